"""Fits a recipe's network to examples, and turns it into an int8 model."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from host_sdk.errors import DataError
from host_sdk.model import Calibration, Model, ModelInfo
from host_sdk.progress import Progress, no_progress
from quantize.fitting.batches import draw_batches
from quantize.fitting.examples import Examples
from quantize.fitting.frameworks import import_frameworks
from quantize.fitting.learner import Learner, reuse_learner
from quantize.recipes import Context, Parameters, Recipe

if TYPE_CHECKING:
    import keras

_WARM_UP_SHARE = 0.03
_CALIBRATION_WINDOWS = 512
_PREDICTION_BATCH = 256


def fit_network(
    recipe: Recipe,
    examples: Examples,
    parameters: Parameters,
    seed: int = 0,
    progress: Progress = no_progress,
) -> keras.Model:
    """The same arguments give the same weights on the same computer."""
    for number, name in enumerate(examples.classes):
        if number not in examples.targets:
            seconds = examples.front_end.window_frames / (examples.front_end.rate_hz or 100)
            raise DataError(
                f"No window of walking is labelled {name}. Each needs {seconds:.1f} s of walking"
                " with working sensors; record more, or leave the class out with --classes."
            )
    keras, _ = import_frameworks()
    # Layers are numbered per session, and their names end up in the model's file.
    keras.utils.clear_session(free_memory=False)
    keras.utils.set_random_seed(seed)
    context = Context(examples.front_end, examples.classes, parameters)
    shapes = [values.shape[1:] for values in examples.inputs]
    network = recipe.network(shapes, len(examples.classes), parameters)
    teacher = None if recipe.teacher is None else recipe.teacher(examples, context)
    per_epoch = parameters["batches_per_epoch"] or math.ceil(
        len(examples) / parameters["batch_size"]
    )
    steps = parameters["epochs"] * per_epoch
    learner = reuse_learner(
        (recipe, shapes, len(examples.classes), dict(parameters), steps),
        lambda: Learner(
            recipe.network(shapes, len(examples.classes), parameters),
            (recipe.optimizer or _adamw)(parameters, steps),
            imitate=teacher is not None,
            xla=parameters.get("xla", False),
        ),
    )
    learner.start_from(network)
    smoothing, count = parameters["label_smoothing"], len(examples.classes)
    wanted = (np.eye(count) * (1 - smoothing) + smoothing / count).astype(np.float32)
    batches = draw_batches(examples, context, recipe.augment, np.random.default_rng(seed))
    for done in range(1, steps + 1):
        inputs, targets = next(batches)
        loss = learner.step(inputs, wanted[targets] if teacher is None else teacher(inputs))
        if not math.isfinite(loss):
            raise DataError("Training diverged. Lower learning_rate and train again.")
        progress("Training", done, steps)
    learner.copy_to(network)
    return network


def cosine_schedule(rate: float, steps: int) -> keras.optimizers.schedules.LearningRateSchedule:
    keras, _ = import_frameworks()
    warm_up = int(steps * _WARM_UP_SHARE)
    return keras.optimizers.schedules.CosineDecay(
        rate / (warm_up + 1), steps - warm_up, warmup_target=rate, warmup_steps=warm_up
    )


def _adamw(parameters: Parameters, steps: int) -> keras.optimizers.Optimizer:
    keras, _ = import_frameworks()
    schedule = cosine_schedule(parameters["learning_rate"], steps)
    return keras.optimizers.AdamW(schedule, weight_decay=parameters["weight_decay"], beta_2=0.99)


def quantize_network(
    network: keras.Model, examples: Examples, name: str, calibration: Calibration | None = None
) -> Model:
    """`examples` set the int8 ranges, so they must be the training people's."""
    from quantize.export import export_model

    rows = np.random.default_rng(0).choice(
        len(examples), _CALIBRATION_WINDOWS, p=examples.weights()
    )
    info = ModelInfo(
        name, examples.classes, examples.front_end, calibration=calibration or Calibration()
    )
    return export_model(network, examples.take(rows).inputs, info)


def predict_float(network: keras.Model, examples: Examples) -> NDArray[np.float64]:
    from quantize.export import float_probabilities

    return float_probabilities(network, examples.front_end, examples.inputs)


def predict_int8(model: Model, examples: Examples) -> NDArray[np.float64]:
    return model.scoring.probabilities(model.run(examples.inputs))
