"""A model is one .tflite file: a checked int8 network and, if it is ours, metadata."""

from __future__ import annotations

import hashlib
import math
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import ModelError
from host_sdk.model.checks import check_graph
from host_sdk.model.executor import Executor, Inputs
from host_sdk.model.graph import Graph
from host_sdk.model.info import KnownAnswer, ModelInfo
from host_sdk.model.reader import MAX_MODEL_BYTES, check_size, read_graph, read_metadata
from host_sdk.model.scoring import Scoring
from host_sdk.model.writer import write_graph

SHIPPED = Path(__file__).parent / "shipped"

_INFO_ENTRY = "gaitbelt"
_CHECKSUM_ENTRY = "gaitbelt_sha256"
_CHECKSUM_PLACE = b"the SHA-256 of this file is here"  # in its place while the file is hashed
_KEEP_MEANING = ("RESHAPE", "QUANTIZE", "STRIDED_SLICE", "MEAN", "AVERAGE_POOL_2D")
_TRIAL_SPREADS = (4, 16, 40, 80)  # int8 steps


@dataclass(frozen=True, eq=False)
class Model:
    content: bytes = field(repr=False)
    graph: Graph = field(repr=False)
    info: ModelInfo | None = field(repr=False)  # None for a .tflite from elsewhere

    @classmethod
    def from_bytes(cls, content: bytes) -> Model:
        content = bytes(content)
        stored, checksum = (read_metadata(content, name) for name in (_INFO_ENTRY, _CHECKSUM_ENTRY))
        if stored is not None or checksum is not None:
            intact = checksum and _digest(content.replace(checksum, _CHECKSUM_PLACE, 1)) == checksum
            if not stored or not intact:
                raise ModelError(
                    "The model is truncated or corrupt: its checksum doesn't match. Copy or"
                    " export it again."
                )
        info = ModelInfo.decode(stored) if stored else None
        graph = read_graph(content)
        check_graph(graph)
        if info:
            _check_fit(graph, info)
        return cls(content, graph, info)

    @cached_property
    def sha256(self) -> str:
        return _digest(self.content).hex()

    @property
    def described(self) -> ModelInfo:
        """`info`, where there must be some."""
        if self.info is None:
            raise ModelError(
                "The model doesn't say which channels it reads or what its classes are. Give"
                " --channels and --classes, or call host_sdk.describe."
            )
        return self.info

    @cached_property
    def scoring(self) -> Scoring:
        info, [output] = self.described, self.graph.outputs
        logits, single = gives_logits(self.graph), output.size == 1
        return Scoring(
            info.classes, output.scale, output.zero_point, logits, single, info.calibration
        )

    def run(self, inputs: Inputs) -> NDArray[np.int8]:
        """The int8 outputs for int8 windows: an array for each input, one window a row."""
        return self._executor.run(inputs)

    def save(self, path: str | os.PathLike[str]) -> None:
        partial = Path(f"{path}.{os.getpid()}.partial")
        try:
            partial.write_bytes(self.content)
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise ModelError(f"{path}: {error.strerror}. Choose another place.") from None

    @cached_property
    def _executor(self) -> Executor:
        return Executor(self.graph)

    def __reduce__(self) -> tuple[object, ...]:
        return Model.from_bytes, (self.content,)


def shipped_models() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.tflite"))


def load_model(source: str | os.PathLike[str] | Model) -> Model:
    """From a file, or by the name of a shipped model."""
    if isinstance(source, Model):
        return source
    path = Path(source)
    if not os.path.isfile(path) and str(source) in shipped_models():  # noqa: PTH113 (never raises)
        path = SHIPPED / f"{source}.tflite"
    try:
        with path.open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            return Model.from_bytes(file.read(MAX_MODEL_BYTES + 1))
    except OSError as error:
        raise ModelError(
            f"{source}: {error.strerror}. Give a .tflite file or a shipped model's name"
            f" ({', '.join(shipped_models())})."
        ) from None
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from None


def with_info(model: Model | Graph, info: ModelInfo) -> Model:
    """The same network in a file that carries `info` and a fresh known answer."""
    graph = read_graph(write_graph(model)) if isinstance(model, Graph) else model.graph
    check_graph(graph)
    _check_fit(graph, replace(info, known_answer=None))
    info = replace(info, known_answer=_known_answer(graph))
    content = write_graph(graph, {_INFO_ENTRY: info.encode(), _CHECKSUM_ENTRY: _CHECKSUM_PLACE})
    return Model.from_bytes(content.replace(_CHECKSUM_PLACE, _digest(content), 1))


def gives_logits(graph: Graph) -> bool:
    [tensor] = graph.outputs
    for operator in reversed(graph.operators):
        if tensor in operator.outputs:
            if operator.name not in _KEEP_MEANING:
                return operator.name not in ("SOFTMAX", "LOGISTIC")
            tensor = operator.inputs[0]
    return True


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _check_fit(graph: Graph, info: ModelInfo) -> None:
    parts, [output] = info.front_end.inputs, graph.outputs
    if [math.prod(part.shape) for part in parts] != [tensor.size for tensor in graph.inputs]:
        raise ModelError(
            f"The network takes {' and '.join(str(t.shape[1:]) for t in graph.inputs)}, but its"
            f" front end gives {' and '.join(str(p.shape) for p in parts)}. Make them agree."
        )
    for part, tensor in zip(parts, graph.inputs, strict=True):
        scale, zero_point = part.quantization
        if not math.isclose(scale, tensor.scale, rel_tol=1e-6) or zero_point != tensor.zero_point:
            raise ModelError(
                "The network's input is not quantized as its front end's output. Export it again."
            )
    if len(info.classes) != max(output.size, 2):
        raise ModelError(
            f"The model has {output.size} output{'s' * (output.size != 1)}, but"
            f" {len(info.classes)} classes are named. Name {max(output.size, 2)}, in their order."
        )
    if known := info.known_answer:
        sizes = [tensor.size for tensor in (*graph.inputs, output)]
        if [len(values) for values in (*known.inputs, known.output)] != sizes:
            raise ModelError("The model's known answer is of the wrong size. Export it again.")


def _known_answer(graph: Graph) -> KnownAnswer:
    """From noise, so that no one's data is in the file. Saturated outputs would prove little."""
    random = np.random.default_rng(0)
    spreads = np.array(_TRIAL_SPREADS)[:, None]
    trials = []
    for tensor in graph.inputs:
        noise = spreads * random.standard_normal((len(spreads), tensor.size))
        trials.append(np.clip(noise + tensor.zero_point, -128, 127).astype(np.int8))
    outputs = Executor(graph).run(trials).reshape(len(spreads), -1)
    unsaturated = ((outputs > -128) & (outputs < 127)).sum(axis=1)
    best = len(spreads) - 1 - unsaturated[::-1].argmax()
    return KnownAnswer(tuple(trial[best].tobytes() for trial in trials), outputs[best].tobytes())
