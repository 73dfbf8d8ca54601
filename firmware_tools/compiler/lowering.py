"""From a checked graph to a program."""

from __future__ import annotations

from collections.abc import Callable

from firmware_tools.compiler import elementwise, recurrent, windows
from firmware_tools.compiler.program import Program
from host_sdk.model import Graph, Operator

_LOWERINGS: dict[str, Callable[[Program, Operator], None]] = {
    "ADD": elementwise.lower_arithmetic,
    "AVERAGE_POOL_2D": windows.lower_sliding,
    "CONCATENATION": elementwise.lower_concatenation,
    "CONV_2D": windows.lower_sliding,
    "DEPTHWISE_CONV_2D": windows.lower_sliding,
    "FULLY_CONNECTED": windows.lower_dense,
    "LOGISTIC": elementwise.lower_table,
    "MAX_POOL_2D": windows.lower_sliding,
    "MEAN": windows.lower_mean,
    "MUL": elementwise.lower_arithmetic,
    "PAD": elementwise.lower_pad,
    "QUANTIZE": elementwise.lower_table,
    "RESHAPE": elementwise.lower_reshape,
    "REVERSE_V2": elementwise.lower_reverse,
    "SOFTMAX": elementwise.lower_softmax,
    "SPLIT": elementwise.lower_split,
    "STRIDED_SLICE": elementwise.lower_slice,
    "SUB": elementwise.lower_arithmetic,
    "TANH": elementwise.lower_table,
}


def lower(graph: Graph, lane_limit: int) -> Program:
    program = Program(lane_limit)
    for tensor in graph.inputs:
        program.allocate(tensor)
    _lower_operators(program, graph)
    [output] = graph.outputs
    program.addresses[output] = elementwise.in_arena(program, output)
    return program


def _lower_operators(program: Program, graph: Graph) -> None:
    for operator in graph.operators:
        if operator.name == "LOOP":
            recurrent.lower_loop(program, operator, _lower_operators)
        elif operator.name == "UNIDIRECTIONAL_SEQUENCE_LSTM":
            recurrent.lower_lstm(program, operator, graph)
        else:
            _LOWERINGS[operator.name](program, operator)
