"""Walks a Keras model and gives the float graph that computes the same."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from host_sdk.errors import ModelError
from host_sdk.model import Graph, Operator, Tensor
from quantize.export import layers, recurrent
from quantize.export.sketch import Flow, Shape, Sketch, Unsupported, blank, constant, image_shape

_TRANSLATIONS = layers.TRANSLATIONS | recurrent.TRANSLATIONS
_ONLY_IN_TRAINING = {
    *("ActivityRegularization", "AlphaDropout", "Dropout", "GaussianDropout", "GaussianNoise"),
    *("Identity", "InputLayer"),
}
_WEIGHTED = {"CONV_2D": 0, "DEPTHWISE_CONV_2D": 3, "FULLY_CONNECTED": 0, "AFFINE": 0}


def input_shapes(network: Any) -> list[tuple[int | None, ...]]:
    """With a batch of one."""
    try:
        shapes = [(1, *tensor.shape[1:]) for tensor in network.inputs]
    except (AttributeError, TypeError, ValueError):
        raise ModelError(
            "The Keras model has no fixed graph of layers. Build it as a Sequential or functional"
            " model that starts with keras.Input."
        ) from None
    if len(network.outputs) != 1:
        raise ModelError("The Keras model has several outputs. Export only the class scores.")
    return shapes


def translate(network: Any, shapes: Sequence[Shape]) -> Graph:
    sketch = Sketch()
    inputs = [blank(f"input_{index}", shape) for index, shape in enumerate(shapes)]
    result = _apply(sketch, network, [inputs], {})
    if not isinstance(result, Flow):
        raise ModelError("The Keras model must end in class scores. Add a Dense layer.")
    output = sketch.shaped(result)
    operators = _without_affines(_folded(sketch.operators))
    return Graph(tuple(flow.tensor for flow in inputs), (output,), tuple(operators))


def _apply(sketch: Sketch, layer: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    kinds = [kind.__name__ for kind in type(layer).__mro__]
    if "Sequential" in kinds:
        [x] = _leaves(arguments)
        for each in layer.layers:
            x = _apply(sketch, each, [x], {})
        return x
    if "Functional" in kinds:
        return _functional(sketch, layer, _leaves(arguments))
    if "TimeDistributed" in kinds and type(layer.layer).__name__ == "Dense":
        return _apply(sketch, layer.layer, arguments, {})
    if _ONLY_IN_TRAINING.intersection(kinds):
        return arguments[0]
    sketch.name = layer.name
    try:
        kind = next((kind for kind in kinds if kind in _TRANSLATIONS), None)
        if kind is None:
            raise Unsupported("units have nothing like it. docs/models.md lists the layers.")
        if getattr(layer, "data_format", None) == "channels_first":
            raise Unsupported("it has channels first. Put them last.")
        for argument in _leaves(arguments) if kind != "GRU" else ():
            recurrent.stored(argument)
        states = [keywords["initial_state"]] if keywords.get("initial_state") is not None else []
        return _TRANSLATIONS[kind](sketch, layer, *arguments, *states)
    except Unsupported as reason:
        raise ModelError(f"The {kinds[0]} {layer.name!r} can't be exported: {reason}") from None
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        raise ModelError(
            f"The {kinds[0]} {layer.name!r} can't be exported as it is used ({error}). Use the"
            " layers that docs/models.md lists, in their plain form."
        ) from error


def _functional(sketch: Sketch, network: Any, inputs: list[Any]) -> Any:
    known = {id(tensor): flow for tensor, flow in zip(network.inputs, inputs, strict=True)}

    def substituted(argument: Any) -> Any:
        if isinstance(argument, list | tuple):
            return type(argument)(map(substituted, argument))
        if isinstance(argument, dict):
            return {key: substituted(value) for key, value in argument.items()}
        return known.get(id(argument), argument)

    # Keras has no public way to follow a model's connections.
    for _, nodes in sorted(network._nodes_by_depth.items(), reverse=True):
        for node in nodes:
            if node.operation and not node.is_input:
                arguments, keywords = substituted((node.arguments.args, node.arguments.kwargs))
                result = _apply(sketch, node.operation, list(arguments), keywords)
                known |= zip(map(id, node.outputs), _leaves(result), strict=True)
    outputs = substituted(list(network.outputs))
    return outputs[0] if len(outputs) == 1 else outputs


def _leaves(nested: Any) -> list[Any]:
    if isinstance(nested, dict):
        nested = [nested[key] for key in sorted(nested)]
    if isinstance(nested, list | tuple):
        return [leaf for each in nested for leaf in _leaves(each)]
    return [nested]


def _folded(operators: list[Operator]) -> list[Operator]:
    """Normalizations and ReLUs become part of the operator before them, where it allows."""
    readers = Counter(tensor for operator in operators for tensor in operator.inputs)
    result: list[Operator] = []
    position: dict[Tensor, int] = {}
    for operator in operators:
        source = operator.inputs[0]
        at = position.get(source) if operator.name == "AFFINE" and readers[source] == 1 else None
        if at is not None and (merged := _absorb(result[at], operator)):
            result[at] = merged
        else:
            at = len(result)
            result.append(operator)
        position[operator.outputs[0]] = at
    return result


def _absorb(first: Operator, affine: Operator) -> Operator | None:
    if first.options.get("activation") != "NONE":
        return None
    gains, offsets = (tensor.values for tensor in affine.inputs[1:])
    inputs = first.inputs
    if first.name in _WEIGHTED:
        x, weights, bias = inputs
        axis = _WEIGHTED[first.name]
        scaled = np.moveaxis(np.moveaxis(weights.values, axis, -1) * gains, -1, axis)
        inputs = (x, constant(scaled), constant(bias.values * gains + offsets))
    elif offsets.any() or (gains != 1).any():
        return None
    return Operator(first.name, inputs, affine.outputs, {**first.options, **affine.options})


def _without_affines(operators: list[Operator]) -> list[Operator]:
    """One that is left becomes a depthwise filter of one tap, which rounds only once."""
    sketch = Sketch()
    for operator in operators:
        if operator.name != "AFFINE":
            sketch.operators.append(operator)
            continue
        (x, gains, offsets), [y] = operator.inputs, operator.outputs
        shape = image_shape(x.shape)
        taps = constant(gains.values.reshape(1, 1, 1, -1))
        inputs = (sketch.shaped(Flow(x, shape)), taps, offsets)
        image = y if y.shape == shape else replace(y, shape=shape)
        options = {"padding": "VALID", "stride": (1, 1), "dilation": (1, 1), **operator.options}
        sketch.operators.append(Operator("DEPTHWISE_CONV_2D", inputs, (image,), options))
        if image is not y:
            sketch.operators.append(Operator("RESHAPE", (image,), (y,)))
    return sketch.operators
