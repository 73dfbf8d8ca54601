"""A Keras model, windows to calibrate on and metadata give one int8 .tflite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from host_sdk.errors import DataError, ModelError
from host_sdk.model import Familiarity, FrontEndSpec, Graph, Model, ModelInfo, with_info
from host_sdk.model.model import gives_logits
from host_sdk.model.scoring import to_probabilities
from quantize.export.calibration import Observer
from quantize.export.layers import values
from quantize.export.quantizing import quantize_graph
from quantize.export.sketch import Shape
from quantize.export.translation import input_shapes, translate

Windows = Sequence[NDArray[np.int8]]  # an array for each input, one window a row

_CALIBRATION_WINDOWS = (32, 512)  # fewest and most; large networks get fewer
_CALIBRATION_MULTIPLIES = 2e10
_FAMILIARITY_WINDOWS = 4096
_CHECKED_WINDOWS = 2
_TOLERANCE = 2e-3  # of the largest output
_PREDICTION_VALUES = 1 << 23


@dataclass(frozen=True)
class Comparison:
    """Float against int8, window by window. Accuracies need labels."""

    windows: int
    agreement: float  # the share of windows with the same likeliest class
    largest_difference: float  # in any probability
    float_accuracy: float | None = None
    int8_accuracy: float | None = None


def export_model(network: Any, inputs: Windows, info: ModelInfo) -> Model:
    """`inputs` are int8 windows from `info.front_end`, of training people only."""
    spec = info.front_end
    windows = _as_windows(spec, inputs)
    graph = translate(network, _shapes(network, spec))
    fewest, most = _CALIBRATION_WINDOWS
    count = int(min(max(_CALIBRATION_MULTIPLIES / _multiplies(graph), fewest), most))
    floats = spec.dequantize(_some(windows, count))
    observer = Observer()
    outputs = observer.run(graph, floats)
    quantized = quantize_graph(graph, observer, [part.quantization for part in spec.inputs])
    _check_translation(network, graph, [x[:_CHECKED_WINDOWS] for x in floats], outputs)
    familiarity = info.familiarity or Familiarity.fit(_some(windows, _FAMILIARITY_WINDOWS))
    return with_info(quantized, replace(info, familiarity=familiarity))


def float_probabilities(network: Any, spec: FrontEndSpec, inputs: Windows) -> NDArray[np.float64]:
    """Keras's own answers, (windows, classes)."""
    windows = _as_windows(spec, inputs)
    graph = translate(network, _shapes(network, spec))
    largest = max(tensor.size for op in graph.operators for tensor in (op.inputs[0], *op.outputs))
    batch = max(_PREDICTION_VALUES // largest, 1)
    outputs = []
    for start in range(0, len(windows[0]), batch):
        floats = spec.dequantize([x[start : start + batch] for x in windows])
        outputs.append(values(network.predict_on_batch(_for_keras(network, graph, floats))))
    return to_probabilities(
        np.concatenate(outputs).reshape(len(windows[0]), -1), gives_logits(graph)
    )


def compare_with_float(
    network: Any, model: Model, inputs: Windows, labels: ArrayLike | None = None
) -> Comparison:
    """`labels` are the windows' classes, by their position in the model's."""
    floats = float_probabilities(network, model.described.front_end, inputs)
    integers = model.scoring.probabilities(model.run(inputs))
    chosen = floats.argmax(axis=1), integers.argmax(axis=1)
    accuracies = [] if labels is None else [float(np.mean(each == labels)) for each in chosen]
    agreement = float(np.mean(chosen[0] == chosen[1]))
    return Comparison(len(floats), agreement, float(abs(floats - integers).max()), *accuracies)


def _as_windows(spec: FrontEndSpec, inputs: Windows) -> list[NDArray[np.int8]]:
    arrays = [inputs] if isinstance(inputs, np.ndarray) else list(inputs)
    if not arrays or not len(arrays[0]):
        raise DataError("There are no windows to work on. Give longer recordings of walking.")
    if [(x.dtype, x.size) for x in arrays] != [
        (np.int8, len(arrays[0]) * math.prod(part.shape)) for part in spec.inputs
    ]:
        raise DataError("The windows are not the front end's int8. Make them with cut_windows.")
    return [x.reshape(-1, *part.shape) for x, part in zip(arrays, spec.inputs, strict=True)]


def _some(windows: Windows, most: int) -> list[NDArray[np.int8]]:
    chosen = np.linspace(0, len(windows[0]) - 1, min(most, len(windows[0]))).astype(int)
    return [x[chosen] for x in windows]


def _shapes(network: Any, spec: FrontEndSpec) -> list[Shape]:
    """The network's input shapes, in which the front end settles a length that is left open."""
    declared, shapes = input_shapes(network), []
    for shape, part in zip(declared, spec.inputs, strict=False):
        size = math.prod(part.shape)
        rest = size // math.prod(length or 1 for length in shape)
        if math.prod(settled := tuple(length or rest for length in shape)) == size:
            shapes.append(settled)
    if not len(shapes) == len(declared) == len(spec.inputs):
        raise ModelError(
            f"The Keras model takes {' and '.join(str(shape[1:]) for shape in declared)}, but the"
            f" front end gives {' and '.join(str(p.shape) for p in spec.inputs)}. Make them agree."
        )
    return shapes


def _multiplies(graph: Graph) -> int:
    """Roughly, for one window."""
    if not graph.operators:
        raise ModelError("The Keras model computes nothing. Give one that ends in class scores.")
    total = 1
    for operator in graph.operators:
        output = operator.outputs[0]
        weights = sum(tensor.size for tensor in operator.inputs if tensor.data is not None)
        total += weights * output.size // output.shape[-1]
        total += operator.inputs[0].shape[1] * _multiplies(operator.body) if operator.body else 0
    return total


def _for_keras(network: Any, graph: Graph, floats: Sequence[NDArray[Any]]) -> Any:
    arrays = [x.reshape(-1, *t.shape[1:]) for x, t in zip(floats, graph.inputs, strict=True)]
    structure = getattr(network, "input", None)  # a Sequential may have none
    if isinstance(structure, dict):
        return dict(zip(sorted(structure), arrays, strict=True))
    return arrays if isinstance(structure, list | tuple) else arrays[0]


def _check_translation(
    network: Any, graph: Graph, floats: Sequence[NDArray[Any]], ours: NDArray[Any]
) -> None:
    """A setting or a subclass that the translation doesn't know must not pass silently."""
    theirs = values(network(_for_keras(network, graph, floats), training=False)).ravel()
    found = ours[: len(floats[0])].ravel()
    if found.shape != theirs.shape or abs(found - theirs).max() > _TOLERANCE * max(
        abs(ours).max(), 1
    ):
        raise ModelError(
            "The Keras model doesn't compute what its layers' kinds and settings say, so it can't"
            " be exported faithfully. Use the stock layers that docs/models.md lists, in float32."
        )
