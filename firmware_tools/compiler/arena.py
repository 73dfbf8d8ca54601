"""Places buffers in the arena by lifetime. An output may overwrite input that it has passed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.engine import plan as p
from firmware_tools.compiler.program import Buffer, Instruction, Program

Lifetimes = dict[Buffer, tuple[int, int]]  # the first and the last instruction that need each
# For each buffer and another: the open range of (its offset - the other's) in which they clash.
_Clashes = dict[Buffer, dict[Buffer, tuple[int, int]]]


@dataclass(frozen=True)
class Arena:
    size: int
    offsets: dict[Buffer, int]
    lifetimes: Lifetimes

    def bytes_in_use(self, index: int) -> int:
        """While the instruction with this index runs."""
        live = [b for b, (first, last) in self.lifetimes.items() if first <= index <= last]
        total = end = 0
        for start, stop in sorted((self.offsets[b], self.offsets[b] + b.size) for b in live):
            total += max(stop - max(start, end), 0)
            end = max(end, stop)
        return total


def plan_arena(program: Program, inputs: Sequence[Buffer], result: Buffer) -> Arena:
    lifetimes = _lifetimes(program.instructions(), inputs, result)
    clashes = _clashes(program, lifetimes)
    # Placing the last first lets each input sit just above the output that overwrites it.
    orders = (
        sorted(lifetimes, key=lambda b: (not b.kept, -b.size)),
        sorted(lifetimes, key=lambda b: (not b.kept, -lifetimes[b][1], -b.size)),
        sorted(lifetimes, key=lambda b: (not b.kept, lifetimes[b][0] - lifetimes[b][1], -b.size)),
    )
    arenas = []
    for order in orders:
        offsets = _first_fit(order, clashes)
        end = max(offset + buffer.size for buffer, offset in offsets.items())
        arenas.append(Arena(_aligned(end + p.OVERREAD), offsets, lifetimes))
    return min(arenas, key=lambda arena: arena.size)


def _lifetimes(code: Sequence[Instruction], inputs: Sequence[Buffer], result: Buffer) -> Lifetimes:
    lifetimes = dict.fromkeys(inputs, (-1, -1))
    for index, instruction in enumerate(code):
        for buffer in instruction.buffers():
            if buffer.kept:
                lifetimes[buffer] = (-1, len(code))
            elif buffer.data is None:
                lifetimes[buffer] = (lifetimes.get(buffer, (index,))[0], index)
    lifetimes[result] = (lifetimes[result][0], len(code))
    for end, instruction in enumerate(code):
        if instruction.opcode == p.REPEAT:
            start = code.index(instruction.fields[p.BODY])
            # What enters or leaves a loop is needed on every turn.
            for buffer, (first, last) in lifetimes.items():
                if first < start <= last or first <= end < last:
                    lifetimes[buffer] = (min(first, start), max(last, end))
    return lifetimes


def _clashes(program: Program, lifetimes: Lifetimes) -> _Clashes:
    leads = _leads(program, lifetimes)
    clashes: _Clashes = defaultdict(dict)
    live: list[Buffer] = []
    for buffer in sorted(lifetimes, key=lambda b: lifetimes[b][0]):
        live = [other for other in live if lifetimes[other][1] >= lifetimes[buffer][0]]
        for other in live:
            lead = leads.get((buffer, other), buffer.size)
            clashes[buffer][other] = (-lead, other.size)
            clashes[other][buffer] = (-other.size, lead)
        live.append(buffer)
    return clashes


def _leads(program: Program, lifetimes: Lifetimes) -> dict[tuple[Buffer, Buffer], int]:
    """How far below an input that nothing else needs an output must start, never to catch it up."""
    leads: dict[tuple[Buffer, Buffer], int] = {}
    index = 0
    for step in program.steps:
        # A second instruction that reads the input, for other channels, would come too late.
        for reach in step.reaches:
            if lifetimes.get(reach.buffer, (0, -1))[1] == index == lifetimes[step.output][0]:
                lines = np.arange(step.lines)
                unread = np.maximum(reach.start + lines * reach.stride, 0)
                lead = int(((lines + 1) * step.line_bytes - unread).max())
                pair = (step.output, reach.buffer)
                leads[pair] = max(lead, leads.get(pair, 0))
        index += len(step.instructions)
    return leads


def _first_fit(order: Sequence[Buffer], clashes: _Clashes) -> dict[Buffer, int]:
    offsets: dict[Buffer, int] = {}
    for buffer in order:
        offset = 0
        for low, high in sorted(
            (offsets[other] + low, offsets[other] + high)
            for other, (low, high) in clashes[buffer].items()
            if other in offsets
        ):
            if low < offset < high:
                offset = _aligned(high)
        offsets[buffer] = offset
    return offsets


def _aligned(size: int) -> int:
    return size + 3 & -4
