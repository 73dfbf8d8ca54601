"""From the bytes of a .tflite file to a Graph."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from host_sdk.errors import ModelError
from host_sdk.model import schema
from host_sdk.model.batches import Batches
from host_sdk.model.equivalents import respelt
from host_sdk.model.flatbuffer import Damaged, Table
from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.loops import lift_loop
from host_sdk.model.options import resolve

MAX_MODEL_BYTES = 64 << 20
_MAX_TENSORS = 8192
_MAX_OPERATORS = 2048
_MAX_SUBGRAPHS = 64
_MAX_ARGUMENTS = 256
_MAX_RANK = 8
_MAX_SCALES = 1 << 20
_CUSTOM = 32
_NAMES = {builtin.code: name for name, builtin in schema.BUILTINS.items()}


def read_graph(content: bytes) -> Graph:
    """The network of a .tflite file. `check_graph` says whether a unit can run it."""
    with _opened(content) as root:
        return _Reader(root).subgraph(0, may_loop=True)


def read_metadata(content: bytes, name: str) -> bytes | None:
    with _opened(content) as root:
        for entry in root.tables(6, _MAX_ARGUMENTS):
            if entry.text(0) == name:
                buffer = _item(root.tables(4, 2 * _MAX_TENSORS), entry.number(1, "I"))
                return bytes(buffer.array(0, "B"))
    return None


def check_size(size: int) -> None:
    if size > MAX_MODEL_BYTES:
        raise ModelError(
            f"The model is too large: {size / 2**20:.1f} MiB, and the limit is"
            f" {MAX_MODEL_BYTES >> 20} MiB. Train a narrower network."
        )


@contextmanager
def _opened(content: bytes) -> Iterator[Table]:
    check_size(len(content))
    if content[4:8] != schema.IDENTIFIER:
        raise ModelError(
            f"The file is {'not a TFLite model' if content else 'empty'}. Give an int8 .tflite"
            " file; `gaitbelt quantize` makes one from a Keras model."
        )
    try:
        root = Table(bytes(content))
        if root.number(0, "I") != schema.SCHEMA_VERSION:
            raise Damaged("its schema version is unknown")
        yield root
    except Damaged as damage:
        raise ModelError(
            f"The model is truncated or corrupt: {damage}. Copy or export it again."
        ) from None


@dataclass
class _Allowance:
    """Lists can be shared within a file, so only totals bound the time that reading takes."""

    what: str
    most: int
    used: int = 0

    def spend(self, count: int) -> None:
        self.used += count
        if self.used > self.most:
            raise ModelError(
                f"The model is too large: it has more than {self.most} {self.what}. Use fewer"
                " or narrower layers, and don't unroll recurrent ones."
            )


class _Reader:
    def __init__(self, root: Table) -> None:
        self._codes = root.tables(1, _MAX_ARGUMENTS)
        self._subgraphs = root.tables(2, _MAX_SUBGRAPHS)
        self._buffers = root.tables(4, 2 * _MAX_TENSORS)
        self._tensors = _Allowance("tensors", _MAX_TENSORS)
        self._operators = _Allowance("operators", _MAX_OPERATORS)
        self._scales = _Allowance("quantization scales", _MAX_SCALES)

    def subgraph(self, index: int, may_loop: bool) -> Graph:
        table = _item(self._subgraphs, index)
        self._tensors.spend(len(table.array(0, "I")))
        self._operators.spend(len(table.array(3, "I")))
        entries = table.tables(0, _MAX_TENSORS)
        tensors = [self._tensor(entry) for entry in entries]
        batches = Batches({t: _open_axes(t, e) for t, e in zip(tensors, entries, strict=True)})
        inputs, outputs = (
            tuple(_item(tensors, i) for i in table.numbers(slot, "i", _MAX_ARGUMENTS))
            for slot in (1, 2)
        )
        operators: list[Operator] = []
        for entry in table.tables(3, _MAX_OPERATORS):
            spelt = respelt(batches.operator(self._operator(entry, tensors, may_loop)))
            self._operators.spend(len(spelt) - 1)
            operators += spelt
        outputs = tuple(map(batches.tensor, outputs))
        return Graph(inputs, outputs, _needed(operators, outputs))

    def _tensor(self, table: Table) -> Tensor:
        name = table.text(3)
        shape = table.numbers(0, "i", _MAX_RANK)
        if any(size < 0 for size in shape):
            raise Damaged(f"tensor {name!r} has a negative size")
        dtype = schema.DTYPES.get(table.number(1, "b"), "of an unknown type")
        fields: dict[str, Any] = {"variable": bool(table.number(5, "B"))}
        if quantization := table.table(4):
            self._scales.spend(
                max(len(quantization.array(2, "f")), len(quantization.array(3, "q")))
            )
            fields["scales"] = quantization.numbers(2, "f", _MAX_SCALES)
            fields["zero_points"] = quantization.numbers(3, "q", _MAX_SCALES)
            fields["quantized_axis"] = quantization.number(6, "i")
        stored = _item(self._buffers, table.number(2, "I")).array(0, "B")
        if table.table(6):
            raise ModelError(f"Tensor {name!r} is sparse. Export the model without sparsity.")
        if len(stored) and dtype in schema.DTYPES.values():
            item = np.dtype(dtype).newbyteorder("<")
            if len(stored) != Tensor(name, shape).size * item.itemsize:
                raise Damaged(f"the data of tensor {name!r} doesn't match its shape")
            fields["data"] = stored.view(item).reshape(shape)
        return Tensor(name, shape, dtype, **fields)

    def _operator(self, table: Table, tensors: list[Tensor], may_loop: bool) -> Operator:
        name = self._operator_name(table.number(0, "I"))
        for slot in (1, 2):
            _Allowance(f"tensors at one {name}", _MAX_ARGUMENTS).spend(len(table.array(slot, "i")))
        arguments = [
            None if i == -1 else _item(tensors, i) for i in table.numbers(1, "i", _MAX_ARGUMENTS)
        ]
        outputs = tuple(_item(tensors, i) for i in table.numbers(2, "i", _MAX_ARGUMENTS))
        if not outputs and name in schema.BUILTINS:
            raise Damaged(f"a {name} has no output")
        operator = resolve(name, arguments, outputs, _options(name, table))
        if name == "WHILE" and may_loop:
            condition, body = (
                self.subgraph(operator.options[key], may_loop=False)
                for key in ("condition", "body")
            )
            return lift_loop(operator, condition, body) or operator
        return operator

    def _operator_name(self, index: int) -> str:
        entry = _item(self._codes, index)
        code = max(entry.number(0, "b"), entry.number(3, "i"))
        if code in _NAMES:
            return _NAMES[code]
        if code == _CUSTOM:
            return f"the custom operator {entry.text(1)!r}"
        from tflite.utils import BUILTIN_OPCODE2NAME  # slow to import, and rarely needed

        return str(BUILTIN_OPCODE2NAME.get(code, f"operator number {code}"))


def _open_axes(tensor: Tensor, table: Table) -> list[int]:
    signature = table.numbers(7, "i", _MAX_RANK)[: len(tensor.shape)]
    return [axis for axis, size in enumerate(signature) if size < 0]


def _options(name: str, operator: Table) -> dict[str, Any]:
    if name not in schema.BUILTINS:
        return {}
    table = operator.table(4)
    fields = schema.option_fields(name)
    if fields and table and operator.number(3, "B") != schema.BUILTINS[name].options_type:
        raise Damaged(f"a {name} has another operator's options")
    return {
        field: table.number(slot, kind, default) if table else default
        for slot, field, kind, default in fields
    }


def _item(items: list[Any], index: int) -> Any:
    if not 0 <= index < len(items):
        raise Damaged("it refers to a part that it doesn't have")
    return items[index]


def _needed(operators: list[Operator], outputs: tuple[Tensor, ...]) -> tuple[Operator, ...]:
    """Without the integer arithmetic that works out a RESHAPE's shape, which the file states."""
    wanted = set(outputs)
    kept = []
    for operator in reversed(operators):
        on_shapes = operator.outputs and all(t.dtype == "int32" for t in operator.outputs)
        if not on_shapes or wanted.intersection(operator.outputs):
            wanted.update(operator.inputs)
            kept.append(operator)
    return tuple(reversed(kept))
