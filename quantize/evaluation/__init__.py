"""Accuracy means unseen people: every split here is by person or by study."""

from quantize.evaluation.result import Evaluation
from quantize.evaluation.splits import TooFewPeopleError, person_folds, shuffle_labels
from quantize.evaluation.validation import cross_validate, evaluate_model

__all__ = [
    "Evaluation",
    "TooFewPeopleError",
    "cross_validate",
    "evaluate_model",
    "person_folds",
    "shuffle_labels",
]
