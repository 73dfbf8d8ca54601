"""The part of TFLite's schema that the reader and the writer share."""

from dataclasses import dataclass

IDENTIFIER = b"TFL3"
SCHEMA_VERSION = 3

DTYPES = {
    0: "float32",
    1: "float16",
    2: "int32",
    3: "uint8",
    4: "int64",
    6: "bool",
    7: "int16",
    9: "int8",
    10: "float64",
}
PADDINGS = ("SAME", "VALID")
ACTIVATIONS = ("NONE", "RELU", "RELU_N1_TO_1", "RELU6", "TANH", "SIGN_BIT")

LSTM = "UNIDIRECTIONAL_SEQUENCE_LSTM"
# Of its 24 inputs, those of a plain cell; the rest are peepholes, projection and layer norm.
LSTM_INPUTS = (*range(9), *range(12, 16), 18, 19)
LSTM_INPUT_COUNT = 24


@dataclass(frozen=True)
class Builtin:
    code: int
    version: int  # the first that takes int8
    options_type: int = 0
    fields: str = ""  # "name:struct code" in slot order


_SLIDING = "padding:b stride_w:i stride_h:i"
_DILATION = "activation:b dilation_w:i dilation_h:i"
_POOL = f"{_SLIDING} kernel_w:i kernel_h:i activation:b"

BUILTINS = {
    "ADD": Builtin(0, 2, 11, "activation:b"),
    "AVERAGE_POOL_2D": Builtin(1, 2, 5, _POOL),
    "CONCATENATION": Builtin(2, 2, 10, "axis:i activation:b"),
    "CONV_2D": Builtin(3, 3, 1, f"{_SLIDING} {_DILATION}"),
    "DEPTHWISE_CONV_2D": Builtin(4, 3, 2, f"{_SLIDING} depth_multiplier:i {_DILATION}"),
    "FULLY_CONNECTED": Builtin(9, 5, 8, "activation:b weights_format:b keep_num_dims:B"),
    "LOGISTIC": Builtin(14, 2),
    "MAX_POOL_2D": Builtin(17, 2, 5, _POOL),
    "MUL": Builtin(18, 2, 21, "activation:b"),
    "RELU": Builtin(19, 2),
    "RESHAPE": Builtin(22, 1),
    "SOFTMAX": Builtin(25, 2, 9, "beta:f"),
    "TANH": Builtin(28, 2),
    "PAD": Builtin(34, 2),
    "GATHER": Builtin(36, 2, 23, "axis:i batch_dims:i"),
    "TRANSPOSE": Builtin(39, 2),
    "MEAN": Builtin(40, 2, 27, "keep_dims:B"),
    "SUB": Builtin(41, 2, 28, "activation:b"),
    "SQUEEZE": Builtin(43, 1),
    LSTM: Builtin(44, 1, 71, "activation:b cell_clip:f proj_clip:f time_major:B _:B diagonal:B"),
    "STRIDED_SLICE": Builtin(
        45, 2, 32, "begin_mask:i end_mask:i ellipsis_mask:i new_axis_mask:i shrink_mask:i offset:B"
    ),
    "SPLIT": Builtin(49, 2, 35, "num_splits:i"),
    "LESS": Builtin(58, 1),
    "EXPAND_DIMS": Builtin(70, 1),
    "REDUCE_MAX": Builtin(82, 2),
    "PACK": Builtin(83, 2, 59, "values_count:i axis:i"),
    "UNPACK": Builtin(88, 2, 64, "num:i axis:i"),
    "SPLIT_V": Builtin(102, 2),
    "REVERSE_V2": Builtin(105, 3),
    "QUANTIZE": Builtin(114, 2),
    "WHILE": Builtin(119, 1, 93, "condition:i body:i"),
}


def option_fields(name: str) -> list[tuple[int, str, str, int]]:
    """An operator's options as (slot, name, struct code, default)."""
    fields = (field.split(":") for field in BUILTINS[name].fields.split())
    return [
        (slot, field, kind, int(field.startswith("dilation")))
        for slot, (field, kind) in enumerate(fields)
    ]
