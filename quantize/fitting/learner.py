"""One step of gradient descent, traced once and kept, since tracing can outlast a fold's steps."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from quantize.fitting.frameworks import import_frameworks

if TYPE_CHECKING:
    import keras

_kept = threading.local()


class Learner:
    """Trains a network of its own. With `imitate`, targets are logits rather than probabilities."""

    def __init__(
        self, network: keras.Model, optimizer: keras.optimizers.Optimizer, imitate: bool, xla: bool
    ) -> None:
        self._keras, self._tf = import_frameworks()
        self._network, self._optimizer, self._imitate = network, optimizer, imitate
        optimizer.build(network.trainable_variables)
        self._fresh_state = [variable.numpy() for variable in optimizer.variables]
        self._function = self._tf.function(self._descend, autograph=False, jit_compile=xla)
        self._traced: Any = None

    def start_from(self, network: keras.Model) -> None:
        _assign(self._network.variables, network.variables)  # dropout's seeds are among them
        _assign(self._optimizer.variables, self._fresh_state)

    def copy_to(self, network: keras.Model) -> None:
        _assign(network.variables, self._network.variables)

    def step(self, inputs: list[NDArray[np.float32]], targets: NDArray[np.float32]) -> float:
        """Returns the batch's loss."""
        *tensors, wanted = (
            self._tf.constant(np.asarray(x, np.float32)) for x in (*inputs, targets)
        )
        if self._traced is None:
            self._traced = self._function.get_concrete_function(tensors, wanted)
        return float(self._traced(tensors, wanted))

    def _descend(self, inputs: list[Any], targets: Any) -> Any:
        tf, network = self._tf, self._network
        shaped = [
            tf.reshape(values, (-1, *wanted.shape[1:]))
            for values, wanted in zip(inputs, network.inputs, strict=True)
        ]
        with tf.GradientTape() as tape:
            outputs = network(shaped if len(shaped) > 1 else shaped[0], training=True)
            loss = tf.reduce_mean(self._losses(outputs, targets)) + sum(network.losses)
        variables = network.trainable_variables
        self._optimizer.apply(tape.gradient(loss, variables), variables)
        return loss

    def _losses(self, outputs: Any, targets: Any) -> Any:
        tf, logits = self._tf, not _ends_in_softmax(self._network)
        if not self._imitate:
            return self._keras.losses.categorical_crossentropy(targets, outputs, logits)
        # A smooth absolute error, so that the teacher's outliers don't dominate.
        errors = (outputs if logits else tf.math.log(outputs + 1e-9)) - targets
        if not logits:
            errors -= tf.reduce_mean(errors, axis=1, keepdims=True)
        return tf.sqrt(1 + 2 * tf.reduce_sum(errors**2, axis=1))


def reuse_learner(key: object, make: Callable[[], Learner]) -> Learner:
    """This thread's last learner if `key` is unchanged, or else a new one."""
    if getattr(_kept, "key", None) != key:
        _kept.learner, _kept.key = make(), key
    return _kept.learner


def _assign(variables: list[Any], values: list[Any]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.assign(value)


def _ends_in_softmax(network: keras.Model) -> bool:
    last = network.layers[-1]
    if hasattr(last, "layers"):
        return _ends_in_softmax(last)
    return getattr(last, "activation", type(last)).__name__.lower() == "softmax"
