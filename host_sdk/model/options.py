"""Between an operator's arguments as a file stores them and as `Operator` gives them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from host_sdk.errors import ModelError
from host_sdk.model import schema
from host_sdk.model.flatbuffer import Damaged
from host_sdk.model.graph import Operator, Tensor

Arguments = Sequence[Tensor | None]

_RESHAPES = ("RESHAPE", "EXPAND_DIMS", "SQUEEZE")
_ON_SHAPES = ("STRIDED_SLICE", "PACK", "UNPACK", "SPLIT_V", "REDUCE_MAX", "TRANSPOSE")
_PAIRS = ("stride", "dilation", "kernel")
_ENUMS = {"padding": schema.PADDINGS, "activation": schema.ACTIVATIONS}
_KEPT = ("beta", "cell_clip", "time_major", "axis", "batch_dims", "condition", "body")
_UNSUPPORTED = ("weights_format", "proj_clip", "diagonal", "ellipsis_mask", "offset")
_MAX_INDICES = 16


def resolve(
    name: str, arguments: Arguments, outputs: tuple[Tensor, ...], stored: dict[str, Any]
) -> Operator:
    inputs = tuple(tensor for tensor in arguments if tensor is not None)
    if name not in schema.BUILTINS or (name in _ON_SHAPES and outputs[0].dtype == "int32"):
        return Operator(name, inputs, outputs)
    if not arguments or arguments[0] is None:
        raise Damaged(f"a {name} has no input")
    options = _plain_options(name, stored)
    rank = len(inputs[0].shape)
    if name in _RESHAPES:
        return Operator("RESHAPE", inputs[:1], outputs)
    if name in ("MEAN", "REDUCE_MAX", "REVERSE_V2"):
        axes = {_axis(axis, rank) for axis in _indices(name, arguments, 1)}
        return Operator(name, inputs[:1], outputs, {"axes": tuple(sorted(axes))})
    if name == "TRANSPOSE":
        order = [_axis(axis, rank) for axis in _indices(name, arguments, 1, rank)]
        return Operator(name, inputs[:1], outputs, {"order": tuple(order)})
    if name == "PAD":
        sizes = _indices(name, arguments, 1, 2 * rank)
        paddings = tuple(zip(sizes[::2], sizes[1::2], strict=True))
        return Operator(name, inputs[:1], outputs, {"paddings": paddings})
    if name == "STRIDED_SLICE":
        return Operator(name, inputs[:1], outputs, {"ranges": _ranges(arguments, stored)})
    if name == "SPLIT":
        [axis] = _indices(name, arguments, 0, 1)
        return Operator(name, inputs[1:], outputs, {"axis": _axis(axis, len(inputs[-1].shape))})
    if name == "SPLIT_V":
        [axis] = _indices(name, arguments, 2, 1)
        return Operator(name, inputs[:1], outputs, {"axis": _axis(axis, rank)})
    if name in ("CONCATENATION", "PACK", "UNPACK"):
        options["axis"] = _axis(options["axis"], len(outputs[0].shape) if name == "PACK" else rank)
    if name == schema.LSTM:
        present = tuple(i for i, tensor in enumerate(arguments) if tensor is not None)
        if present != schema.LSTM_INPUTS or options.pop("activation") != "TANH":
            raise ModelError(
                f"The model's {name} has peepholes, a projection, layer normalization, coupled"
                " gates or an activation other than tanh. Use a plain LSTM."
            )
    return Operator(name, inputs, outputs, options)


def _plain_options(name: str, stored: dict[str, Any]) -> dict[str, Any]:
    for key in _UNSUPPORTED:
        if stored.get(key):
            raise ModelError(
                f"The model's {name} uses the option {key}, which units don't support."
                " Export it with `gaitbelt quantize`."
            )
    options = {key: stored[key] for key in _KEPT if key in stored}
    for key in _PAIRS:
        if f"{key}_h" in stored:
            options[key] = (stored[f"{key}_h"], stored[f"{key}_w"])
    for key, names in _ENUMS.items():
        if key in stored:
            if not 0 <= stored[key] < len(names):
                raise Damaged(f"a {name} has an unknown {key}")
            options[key] = names[stored[key]]
    return options


def _indices(name: str, arguments: Arguments, position: int, count: int | None = None) -> list[int]:
    tensor = arguments[position] if position < len(arguments) else None
    if tensor is None or tensor.dtype not in ("int32", "int64") or tensor.size > _MAX_INDICES:
        raise Damaged(f"a {name} lacks its axes or sizes")
    if tensor.data is None:
        raise ModelError(
            f"The model works out the axes or sizes of a {name} while it runs. Export it with"
            " fixed shapes and batch_size=1."
        )
    if count is not None and tensor.size != count:
        raise Damaged(f"a {name} has the wrong number of axes or sizes")
    return list(tensor.data.ravel().tolist())


def _axis(axis: int, rank: int) -> int:
    if not -rank <= axis < rank:
        raise Damaged(f"a tensor of {rank} axes has no axis {axis}")
    return axis % rank


def _ranges(arguments: Arguments, masks: dict[str, int]) -> tuple[range, ...]:
    assert arguments[0] is not None
    shape = arguments[0].shape
    if masks["new_axis_mask"]:
        raise ModelError("The model's STRIDED_SLICE adds an axis. Use a Reshape layer for that.")
    begins, ends, steps = (_indices("STRIDED_SLICE", arguments, i, len(shape)) for i in (1, 2, 3))
    if 0 in steps:
        raise Damaged("a STRIDED_SLICE has a stride of 0")
    ranges = []
    for axis, size in enumerate(shape):
        begin = None if masks["begin_mask"] >> axis & 1 else begins[axis]
        end = None if masks["end_mask"] >> axis & 1 else ends[axis]
        if masks["shrink_mask"] >> axis & 1:
            ranges.append(range(size)[begin :: steps[axis]][:1])
        else:
            ranges.append(range(size)[begin : end : steps[axis]])
    return tuple(ranges)


def store(operator: Operator) -> tuple[Arguments, dict[str, Any]]:
    """The reverse of `resolve`: arguments and options for the file."""
    name, inputs, options = operator.name, operator.inputs, operator.options
    stored = {key: options[key] for key in _KEPT if key in options}
    stored |= {key: names.index(options[key]) for key, names in _ENUMS.items() if key in options}
    for key in _PAIRS:
        if key in options:
            stored[f"{key}_h"], stored[f"{key}_w"] = options[key]
    shape, output_shape = inputs[0].shape, operator.outputs[0].shape
    if name == "RESHAPE":
        return (*inputs, integers(output_shape)), stored
    if name in ("MEAN", "REVERSE_V2"):
        return (*inputs, integers(options["axes"])), {"keep_dims": len(output_shape) == len(shape)}
    if name == "PAD":
        return (*inputs, integers(options["paddings"])), stored
    if name == "SPLIT":
        return (integers(options["axis"]), *inputs), {"num_splits": len(operator.outputs)}
    if name == "STRIDED_SLICE":
        return _store_slice(inputs[0], options["ranges"], output_shape)
    if name == schema.LSTM:
        placed = dict(zip(schema.LSTM_INPUTS, inputs, strict=True))
        stored["activation"] = schema.ACTIVATIONS.index("TANH")
        return [placed.get(i) for i in range(schema.LSTM_INPUT_COUNT)], stored
    if name in ("CONV_2D", "DEPTHWISE_CONV_2D", "FULLY_CONNECTED"):
        stored["depth_multiplier"] = output_shape[-1] // shape[-1]
        stored["keep_num_dims"] = len(output_shape) != 2
        return (*inputs, None)[:3], stored
    return inputs, stored


def _store_slice(
    source: Tensor, ranges: Sequence[range], output_shape: tuple[int, ...]
) -> tuple[Arguments, dict[str, int]]:
    masks = {"end_mask": 0, "shrink_mask": 0}
    remaining = list(output_shape)
    ends, steps = [], []
    for axis, taken in enumerate(ranges):
        if remaining and remaining[0] == len(taken):
            remaining.pop(0)
        else:
            masks["shrink_mask"] |= 1 << axis
        steps.append(taken.step if len(taken) > 1 else 1)
        ends.append(taken[-1] + (1 if steps[-1] > 0 else -1))
        masks["end_mask"] |= (ends[-1] < 0) << axis  # -1 would count from the end
    return (source, integers([r.start for r in ranges]), integers(ends), integers(steps)), masks


def integers(values: Any) -> Tensor:
    data = np.array(values, np.int32)
    return Tensor("", data.shape, "int32", data=data)
