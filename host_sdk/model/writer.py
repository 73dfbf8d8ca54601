"""From a Graph to the bytes of a .tflite file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import flatbuffers
import numpy as np

from host_sdk.model import schema
from host_sdk.model.arithmetic import GATE_SCALE
from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.loops import lower_loop
from host_sdk.model.options import store

_OFFSET = "offset"
_ADDERS = {
    "b": "PrependInt8Slot",
    "B": "PrependUint8Slot",
    "i": "PrependInt32Slot",
    "f": "PrependFloat32Slot",
    _OFFSET: "PrependUOffsetTRelativeSlot",
}
_TYPE_CODES = {dtype: code for code, dtype in schema.DTYPES.items()}
_DATA_ALIGNMENT = 16


def write_graph(graph: Graph, metadata: Mapping[str, bytes] | None = None) -> bytes:
    return _Writer().model(graph, metadata or {})


class _Writer:
    def __init__(self) -> None:
        self._builder = flatbuffers.Builder()
        self._buffers = [self._table()]  # by convention the first is empty
        self._names: list[str] = []
        self._graphs: list[Graph] = []

    def model(self, graph: Graph, metadata: Mapping[str, bytes]) -> bytes:
        self._graphs.append(graph)
        subgraphs = [self._subgraph(each) for each in self._graphs]  # a loop appends two more
        entries = [
            self._table((0, _OFFSET, self._text(name)), (1, "i", self._buffer(content)))
            for name, content in metadata.items()
        ]
        codes = [
            self._table((0, "b", builtin.code), (2, "i", builtin.version), (3, "i", builtin.code))
            for builtin in (schema.BUILTINS[name] for name in self._names)
        ]
        root = self._table(
            (0, "i", schema.SCHEMA_VERSION),
            (1, _OFFSET, self._tables(codes)),
            (2, _OFFSET, self._tables(subgraphs)),
            (3, _OFFSET, self._text("gaitbelt")),
            (4, _OFFSET, self._tables(self._buffers)),
            (6, _OFFSET, self._tables(entries)),
        )
        self._builder.Finish(root, schema.IDENTIFIER)
        return bytes(self._builder.Output())

    def _subgraph(self, graph: Graph) -> int:
        numbering: dict[Tensor, int] = {}

        def numbers(tensors: Iterable[Tensor | None]) -> int:
            found = [numbering.setdefault(t, len(numbering)) if t else -1 for t in tensors]
            return self._array(found, "<i4")

        inputs = numbers(graph.inputs)
        operators = []
        for operator in map(self._without_loop, graph.operators):
            arguments, options = store(operator)
            if operator.name not in self._names:
                self._names.append(operator.name)
            fields = [
                (0, "i", self._names.index(operator.name)),
                (1, _OFFSET, numbers(arguments)),
                (2, _OFFSET, numbers(operator.outputs)),
                *self._options(operator.name, options),
            ]
            if operator.name == schema.LSTM:
                fields.append((8, _OFFSET, numbers(_lstm_intermediates(operator))))
            operators.append(self._table(*fields))
        outputs = numbers(graph.outputs)
        return self._table(
            (0, _OFFSET, self._tables([self._tensor(tensor) for tensor in numbering])),
            (1, _OFFSET, inputs),
            (2, _OFFSET, outputs),
            (3, _OFFSET, self._tables(operators)),
        )

    def _without_loop(self, operator: Operator) -> Operator:
        if operator.name != "LOOP":
            return operator
        loop, condition, body = lower_loop(operator)
        first = len(self._graphs)
        self._graphs += [condition, body]
        return replace(loop, options={"condition": first, "body": first + 1})

    def _options(self, name: str, options: Mapping[str, Any]) -> list[tuple[int, str, Any]]:
        fields = [
            (slot, kind, options.get(field, default))
            for slot, field, kind, default in schema.option_fields(name)
        ]
        if not fields:
            return []
        return [(3, "B", schema.BUILTINS[name].options_type), (4, _OFFSET, self._table(*fields))]

    def _tensor(self, tensor: Tensor) -> int:
        fields = [
            (0, _OFFSET, self._array(tensor.shape, "<i4")),
            (1, "b", _TYPE_CODES[tensor.dtype]),
            (3, _OFFSET, self._text(tensor.name)),
            (5, "B", tensor.variable),
        ]
        if tensor.data is not None:
            data = tensor.data.astype(np.dtype(tensor.dtype).newbyteorder("<"))
            fields.append((2, "i", self._buffer(data.tobytes())))
        if tensor.scales:
            quantization = self._table(
                (2, _OFFSET, self._array(tensor.scales, "<f4")),
                (3, _OFFSET, self._array(tensor.zero_points, "<i8")),
                (6, "i", tensor.quantized_axis),
            )
            fields.append((4, _OFFSET, quantization))
        return self._table(*fields)

    def _buffer(self, content: bytes) -> int:
        self._builder.Prep(_DATA_ALIGNMENT, len(content))
        self._buffers.append(self._table((0, _OFFSET, self._builder.CreateByteVector(content))))
        return len(self._buffers) - 1

    def _table(self, *fields: tuple[int, str, Any]) -> int:
        self._builder.StartObject(max((field[0] + 1 for field in fields), default=0))
        for slot, kind, value in fields:
            getattr(self._builder, _ADDERS[kind])(slot, value, None)
        return int(self._builder.EndObject())

    def _tables(self, offsets: list[int]) -> int:
        self._builder.StartVector(4, len(offsets), 4)
        for offset in reversed(offsets):
            self._builder.PrependUOffsetTRelative(offset)
        return int(self._builder.EndVector())

    def _array(self, values: Any, dtype: str) -> int:
        return int(self._builder.CreateNumpyVector(np.array(values, dtype)))

    def _text(self, text: str) -> int:
        return int(self._builder.CreateString(text))


def _lstm_intermediates(lstm: Operator) -> list[Tensor]:
    """LiteRT knows an integer LSTM by these five, and takes the hidden scale from the last."""
    gates = [Tensor("gate", (0,), "int16", (GATE_SCALE,), (0,)) for _ in range(4)]
    hidden = lstm.inputs[-2]
    return [*gates, Tensor("hidden", (0,), "int8", hidden.scales, hidden.zero_points)]
