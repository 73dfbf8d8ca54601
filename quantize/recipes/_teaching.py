"""A linear teacher on measures of gait, for a network to imitate.

A hundred labelled people are too few to train a network on: it learns to recognise them. They do
suffice for a logistic regression on good measures, and that can label endless made-up walks.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from quantize.recipes import Context, Teacher

if TYPE_CHECKING:
    from quantize.fitting.examples import Examples

Measure = Callable[[NDArray[np.float32]], NDArray[np.float64]]
"""From a batch of windows to a row of measures for each."""

_WINDOWS_A_WALK = 64
_LARGEST_LOGIT = 4.5


def linear_teacher(measure: Measure) -> Callable[[Examples, Context], Teacher]:
    """Fitted to each walk's mean measures, so the mean logit of its windows is the walk's."""

    def fit(examples: Examples, context: Context) -> Teacher:
        from sklearn.linear_model import LogisticRegression

        from quantize.fitting.examples import balanced_weights

        walks, firsts = np.unique(examples.walks, return_index=True)
        means = np.array([_mean_measures(measure, examples, walk) for walk in walks])
        targets, people = examples.targets[firsts], examples.people[firsts]
        centre, spread = means.mean(axis=0), means.std(axis=0) + 1e-4
        weights = balanced_weights(targets, people) * len(np.unique(people))
        line = LogisticRegression(C=1 / context.parameters["teacher_penalty"], max_iter=1000)
        line.fit((means - centre) / spread, targets, weights)

        def teach(inputs: list[NDArray[np.float32]]) -> NDArray[np.float32]:
            logits = (measure(inputs[0]) - centre) / spread @ line.coef_.T + line.intercept_
            if logits.shape[1] == 1:
                logits = np.hstack([0 * logits, logits])
            logits -= logits.mean(axis=1, keepdims=True)
            return np.clip(logits, -_LARGEST_LOGIT, _LARGEST_LOGIT).astype(np.float32)

        return teach

    return fit


def _mean_measures(measure: Measure, examples: Examples, walk: int) -> NDArray[np.float64]:
    rows = np.flatnonzero(examples.walks == walk)
    spaced = rows[:: 1 + len(rows) // _WINDOWS_A_WALK]
    return measure(examples.take(spaced).floats()[0]).mean(axis=0)
