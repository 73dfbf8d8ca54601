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
    from keras import layers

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
    mean = _over_time(layers.AveragePooling2D((5, 1))(x))
    peaks = layers.MaxPooling2D((_STRIDE_BINS, 1), strides=1)(layers.MaxPooling2D((5, 1))(x))
    now = layers.Cropping2D(((_STRIDE_BINS, 0), (0, 0)))(peaks)
    before = layers.Cropping2D(((0, _STRIDE_BINS), (0, 0)))(peaks)
    peak = _over_time(peaks)
    means = [mean, peak, *(_over_time(part) for part in _differences(now, before))]
    sides = layers.Add()([layers.Conv2D(24, 1, kernel_initializer=start)(h) for h in (mean, peak)])
    left, right = (layers.Cropping2D(((0, 0), crop))(sides) for crop in ((0, 1), (1, 0)))
    heads = [layers.AveragePooling2D((1, 2))(part) for part in means]
    heads = [*heads[:2], layers.Add()(heads[2:]), layers.Add()(_differences(left, right))]
    votes = [layers.Dense(class_count)(layers.Flatten()(head)) for head in heads]
    return keras.Model(window, layers.Add()(votes))


def _over_time(x: Any) -> Any:
    from keras import layers

    return layers.AveragePooling2D((x.shape[1], 1))(x)


def _differences(a: Any, b: Any) -> list[Any]:
    """Two parts whose sum is |a - b|, for which the unit has no operator."""
    from keras import layers

    return [layers.ReLU()(layers.Subtract()(pair)) for pair in ([a, b], [b, a])]
