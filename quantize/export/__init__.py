"""From Keras 3 to a full-int8 .tflite.

The layers are translated, calibrated and written here rather than by TensorFlow's converter, which
crashes on Keras 3's recurrent layers and chooses the input's quantization itself.
"""

from quantize.export.exporting import (
    Comparison,
    compare_with_float,
    export_model,
    float_probabilities,
)

__all__ = ["Comparison", "compare_with_float", "export_model", "float_probabilities"]
