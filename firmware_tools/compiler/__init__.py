"""Compiles an int8 model to the flat plan that a unit's engine runs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING

from edge.engine import plan as p
from firmware_tools.compiler.arena import Arena, plan_arena
from firmware_tools.compiler.assembler import Layer, Plan, assemble
from firmware_tools.compiler.lowering import lower
from firmware_tools.compiler.program import Address, Program
from firmware_tools.compiler.streaming import stream
from host_sdk.errors import UsageError
from host_sdk.model import Graph, Tensor, check_graph

if TYPE_CHECKING:
    from host_sdk.model import Model

__all__ = ["Layer", "Plan", "compile_graph", "compile_model"]

# Less than TensorFlow Lite Micro's arena holds beside the tensors, for any model.
_SCRATCH_ALLOWANCE = 512


def compile_model(model: Model, hop: int | None = None) -> Plan:
    """The plan streams by the hop in the model's metadata, or by `hop` rows of every input."""
    if hop is not None or model.info is None:
        return compile_graph(model.graph, hop)
    front_end = model.info.front_end
    inputs = zip(model.graph.inputs, front_end.inputs, front_end.input_hops, strict=True)
    return _compile(
        model.graph, [(n or 0) * tensor.size // spec.rows for tensor, spec, n in inputs]
    )


def compile_graph(graph: Graph, hop: int | None = None) -> Plan:
    """`hop` counts rows of each input's first axis that is longer than one."""
    if hop is not None and hop < 1:
        raise UsageError(f"The hop is {hop}. Give a number of rows, 1 or more.")
    check_graph(graph)
    return _compile(graph, [(hop or 0) * _row_bytes(tensor) for tensor in graph.inputs])


def _row_bytes(tensor: Tensor) -> int:
    return tensor.size // next((size for size in tensor.shape if size > 1), 1)


def _compile(graph: Graph, shifts: Sequence[int]) -> Plan:
    program, arena = _arrange(graph, shifts, p.SIZE_LIMIT)
    allowed = _peak_tensor_bytes(graph) + _SCRATCH_ALLOWANCE
    if arena.size > allowed:
        # Trade the largest convolutions' speed for memory, if that is enough to fit.
        lanes = [
            each.fields.get(p.LANES) for each in program.instructions() if each.opcode == p.CONV
        ]
        for size in sorted(
            {at.buffer.size for at in lanes if isinstance(at, Address)}, reverse=True
        ):
            slower, smaller = _arrange(graph, shifts, size - 1)
            if smaller.size <= allowed:
                program, arena = slower, smaller
                break
    ends = [(program.address(tensor), tensor.size) for tensor in (*graph.outputs, *graph.inputs)]
    return assemble(program, arena, ends)


def _arrange(graph: Graph, shifts: Sequence[int], lane_limit: int) -> tuple[Program, Arena]:
    program = lower(graph, lane_limit)
    result, *inputs = (program.address(x).buffer for x in (*graph.outputs, *graph.inputs))
    stream(program, {buffer: n for buffer, n in zip(inputs, shifts, strict=True) if n}, result)
    return program, plan_arena(program, inputs, result)


def _peak_tensor_bytes(graph: Graph) -> int:
    """What an interpreter needs, at the least, to hold each tensor while it is wanted."""
    last = {x: index for index, op in enumerate(graph.operators) for x in op.inputs + op.outputs}
    changes = [0] * (len(graph.operators) + 1)
    for first, tensors in [(0, graph.inputs), *enumerate(op.outputs for op in graph.operators)]:
        for tensor in tensors:
            changes[first] += tensor.size
            changes[last.get(tensor, 0) + 1] -= tensor.size
    return max(accumulate(changes))
