"""Runs a .tflite through LiteRT, behind the interface of `edge.engine.Engine`."""

import importlib
import threading
import time
from typing import Any

_PACKAGES = ("ai_edge_litert", "tflite_runtime")
_SLICE_S = 0.02
_HUNG_AFTER_S = 120


def describe() -> dict[str, Any]:
    return {"engine": "litert", "kernel": "litert"}


class LiteRtEngine:
    """LiteRT can't stop half way, so it runs in a thread while the firmware goes on sampling."""

    kernel = "litert"

    def __init__(self, body: bytearray) -> None:
        runtime = _runtime()
        # XNNPACK, the default, strays further from the known answer's arithmetic.
        kernels = runtime.OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
        self._interpreter = runtime.Interpreter(
            model_content=bytes(body), experimental_op_resolver_type=kernels
        )
        self._interpreter.allocate_tensors()
        self._inputs = [tensor["index"] for tensor in self._interpreter.get_input_details()]
        self._output = self._interpreter.get_output_details()[0]["index"]
        self.inputs = [self._buffer_for(index) for index in self._inputs]
        self.output = self._buffer_for(self._output)
        self._thread: threading.Thread | None = None
        self._waiting: list[bytes] | None = None
        self._error: Exception | None = None
        self._deadline = 0.0

    def begin(self, continues: bool = False) -> None:
        self._waiting = [bytes(buffer) for buffer in self.inputs]
        self._deadline = time.monotonic() + _HUNG_AFTER_S

    def step(self) -> bool:
        """Wait a little for the result. True when `output` is ready."""
        # An abandoned window may still be running, and has to end first.
        if self._waiting is not None and self._thread is None:
            self._thread = threading.Thread(target=self._invoke, args=[self._waiting], daemon=True)
            self._waiting = None
            self._thread.start()
        if self._thread:
            self._thread.join(_SLICE_S)
            if self._thread.is_alive():
                if time.monotonic() > self._deadline:
                    raise RuntimeError(f"LiteRT gave no answer in {_HUNG_AFTER_S} s")
                return False
            self._thread = None
        if self._error:
            raise self._error
        return self._waiting is None

    def _invoke(self, window: list[bytes]) -> None:
        interpreter = self._interpreter
        try:
            interpreter.reset_all_variables()  # an LSTM would remember the window before
            for index, values in zip(self._inputs, window):
                interpreter.tensor(index)().data.cast("B")[:] = values
            interpreter.invoke()
            self.output[:] = interpreter.get_tensor(self._output).tobytes()
        except Exception as error:
            self._error = error

    def _buffer_for(self, index: int) -> memoryview:
        return memoryview(bytearray(self._interpreter.tensor(index)().nbytes))


def _runtime() -> Any:
    for package in _PACKAGES:
        try:
            return importlib.import_module(f"{package}.interpreter")
        except ImportError:
            continue
    raise ImportError("the unit has no LiteRT; install gaitbelt's litert extra there")
