"""Muon (Jordan et al., 2024) for convolution kernels, which Keras's own Muon leaves to Adam.

Neighbouring samples of a force are nearly equal, so plain gradients barely move a filter's fine
structure. Making each update orthogonal moves all of its directions alike.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from quantize.recipes import Parameters

if TYPE_CHECKING:
    import keras

_MOMENTUM = 0.9
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
_ITERATIONS = 5
_ADAM_UPDATE_RMS = 0.2
_FEWEST_FILTERS = 8  # the output layer, with a column a class, is better left to Adam


def muon(parameters: Parameters, steps: int) -> keras.optimizers.Optimizer:
    import keras
    from keras import ops

    from quantize.fitting.networks import cosine_schedule

    class Muon(keras.optimizers.AdamW):
        def build(self, variables: list[Any]) -> None:
            super().build(variables)
            self.drifts = self.add_optimizer_variables(variables, "drift")

        def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
            if len(variable.shape) < 2 or variable.shape[-1] < _FEWEST_FILTERS:
                return super().update_step(gradient, variable, learning_rate)
            drift = self.drifts[self._get_variable_index(variable)]
            self.assign(drift, _MOMENTUM * drift + gradient)
            x = ops.reshape(gradient + _MOMENTUM * drift, (-1, variable.shape[-1]))
            x /= ops.sqrt(ops.sum(x * x)) + 1e-9
            a, b, c = _NEWTON_SCHULZ
            for _ in range(_ITERATIONS):
                gram = ops.transpose(x) @ x
                x = a * x + x @ (b * gram + c * gram @ gram)
            size = learning_rate * _ADAM_UPDATE_RMS * max(x.shape) ** 0.5
            self.assign_sub(variable, size * ops.reshape(x, variable.shape))

    schedule = cosine_schedule(parameters["learning_rate"], steps)
    return Muon(schedule, weight_decay=parameters["weight_decay"], beta_2=0.99)
