"""A model between its graph and its plan: instructions whose addresses are not yet known."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from host_sdk.errors import ModelError
from host_sdk.model import Tensor

_LARGEST_BATCH = 512


@dataclass(eq=False)
class Buffer:
    size: int
    data: bytes | None = None  # a constant, which lives in the plan
    kept: bool = False  # from one window to the next


@dataclass(frozen=True)
class Address:
    buffer: Buffer
    offset: int = 0

    def __add__(self, count: int) -> Address:
        return Address(self.buffer, self.offset + count)


@dataclass(eq=False)
class Instruction:
    """`fields` maps a word's index to its value; a REPEAT's BODY is an instruction."""

    opcode: int
    rows: int
    cost: int  # of a row, in Cortex-M4 instructions
    fields: dict[int, int | Address | Instruction]
    # Where its rows lie among the lines of its step's output.
    first_line: int = 0
    rows_per_line: int = 1
    skipped: tuple[int, int] = (0, 0)
    only_continuing: bool = False

    def buffers(self) -> Iterator[Buffer]:
        return (value.buffer for value in self.fields.values() if isinstance(value, Address))


@dataclass(frozen=True)
class Reach:
    """Line n of an output depends on `span` bytes of `buffer` from `start + n * stride` on.

    Bytes outside the buffer are padding.
    """

    buffer: Buffer
    start: int
    stride: int
    span: int


@dataclass(eq=False)
class Step:
    """The instructions that make one tensor, which is `lines` lines long: as a rule, in time."""

    name: str
    shape: tuple[int, ...]
    instructions: list[Instruction]
    output: Buffer
    lines: int = 1
    reaches: list[Reach] = field(default_factory=list)  # empty if a line may depend on anything
    macs: int = 0
    hop_share: float = 1.0  # of its lines, those computed when a window continues the last

    @property
    def line_bytes(self) -> int:
        return self.output.size // self.lines


class Program:
    def __init__(self, lane_limit: int) -> None:
        self.lane_limit = lane_limit  # the most scratch that a convolution may take for speed
        self.steps: list[Step] = []
        self.addresses: dict[Tensor, Address] = {}
        self._constants: dict[bytes, Buffer] = {}

    def instructions(self) -> list[Instruction]:
        return [instruction for step in self.steps for instruction in step.instructions]

    def constant(self, data: bytes) -> Address:
        return Address(self._constants.setdefault(data, Buffer(len(data), data)))

    def address(self, tensor: Tensor) -> Address:
        if tensor in self.addresses:
            return self.addresses[tensor]
        return self.constant(tensor.values.tobytes())

    def allocate(self, tensor: Tensor) -> Address:
        self.addresses[tensor] = Address(Buffer(tensor.size))
        return self.addresses[tensor]


def batch_items(name: str, count: int) -> range:
    """Each image or sequence of a batch gets instructions of its own."""
    if count > _LARGEST_BATCH:
        raise ModelError(
            f"The model has a {name} over a batch of {count:,}, and the engine's limit is"
            f" {_LARGEST_BATCH}. Convert the model with a fixed batch_size=1."
        )
    return range(count)


def scale_words(factor: tuple[int, int]) -> tuple[int, int]:
    """A multiplier and a shift to the right. The kernel's multipliers are never zero."""
    multiplier, shift = map(int, factor)
    return (multiplier, -shift) if multiplier else (1 << 30, 31)


def scale_fields(at: int, factor: tuple[int, int]) -> dict[int, int]:
    return dict(enumerate(scale_words(factor), at))
