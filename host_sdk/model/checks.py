"""Whether a unit can run a graph: its operators, types and wiring."""

from __future__ import annotations

import math

from host_sdk.errors import ModelError
from host_sdk.model.graph import Graph, Operator, Tensor
from host_sdk.model.rules import RULES, Inconsistent, need, same_form
from host_sdk.model.schema import LSTM

OPERATORS = frozenset(RULES)
MAX_INPUTS = 4
_MAX_ELEMENTS = 1 << 26
_MAX_TOTAL_ELEMENTS = 1 << 28
_MAX_RANK = 5

_EXPORT = "Export it with `gaitbelt quantize`"
_FULL_INT8 = (
    f"{_EXPORT}, or convert it with a representative data set, TFLITE_BUILTINS_INT8, and"
    " inference_input_type and inference_output_type set to tf.int8."
)
_FIX_BATCH = "Convert the model with a fixed batch_size=1."
_FUSE = "Put the activation straight after a convolution, dense layer or Add, which absorbs it."
_RECURRENT = f"{_EXPORT}, which writes LSTMs fused and GRUs as a loop that units run."
_ADVICE = {
    **dict.fromkeys(("SPACE_TO_BATCH_ND", "BATCH_TO_SPACE_ND", "SHAPE", "FILL"), _FIX_BATCH),
    # On their own, TFLite Micro lacks the second, and ignores the first one's output scale.
    **dict.fromkeys(("RELU6", "RELU_N1_TO_1"), f"{_FUSE} Or use a plain ReLU."),
    **dict.fromkeys(("LEAKY_RELU", "PRELU", "ELU", "GELU", "HARD_SWISH"), "Train with ReLU."),
    **dict.fromkeys(("WHILE", "BIDIRECTIONAL_SEQUENCE_LSTM"), _RECURRENT),
    "SUM": "Take the mean instead.",
    **dict.fromkeys(("PADV2", "MIRROR_PAD"), "Pad with zeros."),
    "TRANSPOSE": "Keep time before channels throughout the network.",
    "ARG_MAX": "End the network at its class scores.",
}


def check_graph(graph: Graph) -> None:
    """Raise ModelError unless the graph is wholly int8, consistent and made of OPERATORS."""
    _refuse_floats(graph)
    _refuse_operators(graph)
    if len(graph.outputs) != 1 or not 1 <= len(graph.inputs) <= MAX_INPUTS:
        raise ModelError(
            f"The model has {len(graph.inputs)} inputs and {len(graph.outputs)} outputs; a unit"
            f" takes up to {MAX_INPUTS} inputs and one output. Export only the class scores."
        )
    if sum(t.size for op in graph.walk() for t in op.outputs + op.inputs) > _MAX_TOTAL_ELEMENTS:
        raise ModelError(
            f"The model is too large: its tensors hold more than {_MAX_TOTAL_ELEMENTS:,} values."
            " Use a shorter window or a narrower network."
        )
    try:
        _check_wiring(graph, in_loop=False)
    except Inconsistent as fault:
        raise ModelError(
            f"The model is corrupt or unsupported: {fault}. Copy or export it again."
        ) from None


def _refuse_floats(graph: Graph) -> None:
    for tensor in (*graph.inputs, *graph.outputs):
        if tensor.dtype != "int8":
            end = "input" if tensor in graph.inputs else "output"
            raise ModelError(
                f"The model's {end} is {tensor.dtype}, and units run only int8. {_FULL_INT8}"
            )
    for operator in graph.walk():
        for tensor in (*operator.inputs, *operator.outputs):
            if tensor.dtype.startswith("float"):
                names = {op.name for op in graph.walk() if op.outputs[:1] and _is_float(op)}
                named = ", ".join(sorted(names - {"DEQUANTIZE"})) or operator.name
                raise ModelError(
                    f"The model computes {named} in {tensor.dtype}, and units run only int8."
                    f" {_FULL_INT8}"
                )


def _is_float(operator: Operator) -> bool:
    return operator.outputs[0].dtype.startswith("float")


def _refuse_operators(graph: Graph) -> None:
    unknown = sorted({operator.name for operator in graph.walk()} - OPERATORS)
    if unknown:
        advice = dict.fromkeys(_ADVICE[name] for name in unknown if name in _ADVICE)
        general = "Rebuild the network from the operators that docs/engine.md lists."
        raise ModelError(
            f"The model uses {', '.join(unknown[:8])}, which units don't run."
            f" {' '.join(advice) or general}"
        )


def _check_wiring(graph: Graph, in_loop: bool) -> None:
    known: set[Tensor] = set()

    def define(tensor: Tensor) -> None:
        need(tensor not in known, f"tensor {tensor.name!r} is written twice")
        need(tensor.data is None and not tensor.variable, f"constant {tensor.name!r} is written")
        need(tensor.dtype == "int8", f"tensor {tensor.name!r} is {tensor.dtype}, not int8")
        need(len(tensor.scales) == 1, f"tensor {tensor.name!r} needs exactly one scale")
        _check_tensor(tensor)
        known.add(tensor)

    for tensor in graph.inputs:
        define(tensor)
    for operator in graph.operators:
        try:
            need(not in_loop or operator.name not in ("LOOP", LSTM), "it is inside a loop")
            for tensor in operator.inputs:
                if tensor.variable:
                    need(operator.name == LSTM and tensor in operator.inputs[-2:], "it has a state")
                    need(tensor not in known and tensor.data is None, "its state is not its own")
                    known.add(tensor)
                need(tensor in known or tensor.data is not None, "an input has no values")
                _check_tensor(tensor)
            for tensor in operator.outputs:
                define(tensor)
            if operator.body:
                _check_wiring(operator.body, in_loop=True)
            RULES[operator.name](operator)
        except Inconsistent as fault:
            raise Inconsistent(f"in a {operator.name}, {fault}") from None
    computed = {tensor for operator in graph.operators for tensor in operator.outputs}
    need(computed.issuperset(graph.outputs), "nothing computes an output")
    if in_loop:
        for state, following in zip(graph.inputs[1:], graph.outputs, strict=False):
            need(same_form(state, following), "a state changes its form")


def _check_tensor(tensor: Tensor) -> None:
    name = f"tensor {tensor.name!r}"
    need(len(tensor.shape) <= _MAX_RANK, f"{name} has more than {_MAX_RANK} axes")
    need(0 < tensor.size <= _MAX_ELEMENTS, f"{name} has {tensor.size:,} values")
    if tensor.dtype == "int32":
        return
    need(0 < len(tensor.scales) == len(tensor.zero_points), f"{name} is not quantized")
    need(all(0 < scale < math.inf for scale in tensor.scales), f"{name} has an impossible scale")
    need(all(-128 <= z <= 127 for z in tensor.zero_points), f"{name} has an impossible zero point")
