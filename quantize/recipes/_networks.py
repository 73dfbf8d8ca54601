"""Compact convolutional networks that stream: valid padding, and strides that divide the hop."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from host_sdk.errors import UsageError
from quantize.recipes import Parameters, Shapes

if TYPE_CHECKING:
    import keras

TOTAL_STRIDE = 10  # a hop of a multiple of this many rows streams
FEWEST_ROWS = 30  # that `streaming_cnn` can read

_STRIDE_BINS = 6  # of 0.2 s: long enough to hold one of each event of a stride


def streaming_cnn(shapes: Shapes, class_count: int, parameters: Parameters) -> keras.Model:
    """Three convolutions over time, then the mean over the window."""
    import keras
    from keras import layers

    if shapes[0][0] < FEWEST_ROWS:
        raise UsageError(f"A window needs {FEWEST_ROWS} rows, not {shapes[0][0]}. Lengthen it.")
    filters = parameters.get("filters", 24)
    window = x = keras.Input(shapes[0])
    for kernel, stride in ((4, 2), (5, 5), (3, 1)):
        x = layers.Conv1D(filters, kernel, strides=stride, use_bias=False)(x)
        x = layers.ReLU()(layers.BatchNormalization(momentum=0.9)(x))
    x = layers.Dropout(parameters.get("dropout", 0.1))(layers.GlobalAveragePooling1D()(x))
    return keras.Model(window, layers.Dense(class_count)(x))


def two_feet_cnn(shapes: Shapes, class_count: int, parameters: Parameters) -> keras.Model:
    """Reads each foot with the same filters, so swapping the feet changes nothing.

    It takes rows at 50 Hz, in 0..1, the left foot's columns first. The head sees each filter's
    mean, its peak in a stride, how that peak varies from stride to stride, and how the feet differ.
    """
    import keras
    from keras import layers, ops

    rows, columns = shapes[0]
    filters = parameters["filters"]
    start = keras.initializers.VarianceScaling(0.36)
    window = keras.Input((rows, columns))
    x = layers.Reshape((rows, 2, columns // 2))(layers.Rescaling(7.0, -1.2)(window))
    for width, kernel, stride, dilation in (
        (filters * 3 // 4, 4, 2, 1),
        (filters, 3, 1, 1),
        (filters, 3, 1, 3),
    ):
        x = layers.Conv2D(
            width,
            (kernel, 1),
            strides=(stride, 1),
            dilation_rate=(dilation, 1),
            activation="relu",
            kernel_initializer=start,
        )(x)
    bins = layers.MaxPooling2D((5, 1))(x)
    peaks = layers.MaxPooling2D((_STRIDE_BINS, 1), strides=1)(bins)
    changes = _distance(peaks[:, _STRIDE_BINS:], peaks[:, :-_STRIDE_BINS])
    # A mean gets an int8 range of its own; an average pool would round small changes away.
    levels = layers.Concatenate()([ops.mean(part, axis=1) for part in (bins, peaks)])
    sides = layers.Dense(24, use_bias=False, kernel_initializer=start)(levels)
    heads = (
        ops.mean(levels, axis=1),
        ops.mean(changes, axis=(1, 2)),
        _distance(sides[:, 0], sides[:, 1]),
    )
    votes = [layers.Dense(class_count)(head) for head in heads]
    return keras.Model(window, layers.Add()(votes))


def _distance(a: Any, b: Any) -> Any:
    """|a - b|, for which the unit has no operator."""
    from keras import layers

    return layers.Add()([layers.ReLU()(layers.Subtract()(pair)) for pair in ([a, b], [b, a])])
