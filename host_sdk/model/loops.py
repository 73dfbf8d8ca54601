"""A LOOP is stored as a standard WHILE, which TFLite Micro and LiteRT run as it is.

The WHILE carries (counter, sequence, states...). Its condition is `counter < rows`; its body
gathers row `counter`, steps the states and adds one to the counter.
"""

from __future__ import annotations

from dataclasses import replace

from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.options import integers


def lower_loop(loop: Operator) -> tuple[Operator, Graph, Graph]:
    """The WHILE, its condition and its body."""
    assert loop.body
    row, *states = loop.body.inputs
    carried = (integers(0), *loop.inputs)

    tested = tuple(_like(tensor) for tensor in carried)
    more = Tensor("more", (), "bool")
    less = Operator("LESS", (tested[0], integers(loop.inputs[0].shape[1])), (more,))

    counter, sequence, next_counter = (_like(carried[i]) for i in (0, 1, 0))
    gather = Operator("GATHER", (sequence, counter), (row,), {"axis": 1})
    count = Operator("ADD", (counter, integers(1)), (next_counter,))
    body = Graph(
        (counter, sequence, *states),
        (next_counter, sequence, *loop.body.outputs),
        (gather, *loop.body.operators, count),
    )
    outputs = (_like(counter), _like(sequence), *loop.outputs)
    return Operator("WHILE", carried, outputs), Graph(tested, (more,), (less,)), body


def lift_loop(operator: Operator, condition: Graph, body: Graph) -> Operator | None:
    """The LOOP that a WHILE stands for, or None if it is of any other form."""
    carried = (operator.inputs, operator.outputs, condition.inputs, body.inputs, body.outputs)
    count = len(operator.inputs)
    if count < 3 or any(len(tensors) != count for tensors in carried):
        return None
    if len(condition.operators) != 1 or len(body.operators) < 3:
        return None
    [less], (gather, *steps, add) = condition.operators, body.operators
    start, sequence = operator.inputs[:2]
    counter = body.inputs[0]
    if not (
        len(sequence.shape) == 3
        and _is_integer(start, 0)
        and _applies(less, "LESS", condition.inputs[0], sequence.shape[1], condition.outputs)
        and _applies(add, "ADD", counter, 1, body.outputs[:1])
        and (gather.name, gather.inputs) == ("GATHER", (body.inputs[1], counter))
        and (gather.options["axis"], gather.options["batch_dims"]) == (1, 0)
        and body.outputs[1] is body.inputs[1]
    ):
        return None
    step = Graph((*gather.outputs, *body.inputs[2:]), body.outputs[2:], tuple(steps))
    return Operator("LOOP", operator.inputs[1:], operator.outputs[2:], body=step)


def _like(tensor: Tensor) -> Tensor:
    return replace(tensor, data=None)


def _is_integer(tensor: Tensor, value: int) -> bool:
    return tensor.dtype == "int32" and tensor.data is not None and tensor.data.tolist() == value


def _applies(
    operator: Operator, name: str, first: Tensor, second: int, outputs: tuple[Tensor, ...]
) -> bool:
    return (
        (operator.name, len(operator.inputs), operator.outputs) == (name, 2, outputs)
        and operator.inputs[0] is first
        and _is_integer(operator.inputs[1], second)
        and operator.options.get("activation", "NONE") == "NONE"
    )
