"""The result of an evaluation, by person, by walk and by window."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from host_sdk.errors import UsageError
from host_sdk.model import UNSURE
from quantize.evaluation.judging import Judged
from quantize.evaluation.metrics import Floats, Ints, reliability, score, score_with_intervals

LEVELS = ("person", "walk", "window")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """At the level "person", all of a person's windows of one true class make one verdict."""

    classes: tuple[str, ...]
    repeats: Sequence[Sequence[Judged]]  # the same walks, in the same order, in each
    method: Mapping[str, Any]
    warnings: tuple[str, ...] = ()

    @property
    def precisions(self) -> list[str]:
        return [name for name in ("int8", "float") if name in self.repeats[0][0].windows]

    def figures(self, precision: str = "int8", level: str = "person") -> dict[str, Any]:
        """Means over the repeats. The confusion matrix is their sum, a row a true class."""
        if precision not in self.precisions or level not in LEVELS:
            raise UsageError(
                f"There are no {precision} figures by {level}. Ask for"
                f" {' or '.join(self.precisions)}, by {', '.join(LEVELS)}."
            )
        if level == "window":
            walks = [one for judged in self.repeats for one in judged]
            windows = [one.windows[precision] for one in walks]
            targets = np.repeat([one.target for one in walks], [len(each) for each in windows])
            figures = score(targets, np.concatenate(windows), self.classes)
            return figures | {"cases": len(targets) // len(self.repeats)}
        targets, probabilities, people = self.cases(precision, level)
        return score_with_intervals(targets, probabilities, people, self.classes)

    def cases(self, precision: str, level: str = "person") -> tuple[Ints, Floats, Ints]:
        """Each case's true class, its probabilities in each repeat, and its person."""
        groups = self._groups(level)
        probabilities = [
            [
                judged[group[0]].scoring.pool(
                    np.concatenate([judged[k].windows[precision] for k in group])
                )
                for group in groups
            ]
            for judged in self.repeats
        ]
        firsts = [self.repeats[0][group[0]] for group in groups]
        targets, people = [one.target for one in firsts], [one.person for one in firsts]
        return np.array(targets), np.array(probabilities), np.array(people)

    def to_dict(self) -> dict[str, Any]:
        """All of it, as JSON can hold it."""
        targets, probabilities, people = self.cases(self.precisions[0])
        by_person = [
            {
                "person": str(person),
                "label": self.classes[target],
                "most_likely": self.classes[mean.argmax()],
                "probabilities": dict(zip(self.classes, mean.tolist(), strict=True)),
            }
            for person, target, mean in zip(people, targets, probabilities.mean(0), strict=True)
        ]
        return self.summary() | {"by_person": by_person, "warnings": list(self.warnings)}

    def summary(self) -> dict[str, Any]:
        """The figures alone, naming nobody, as a model's card holds them."""
        walks = self.repeats[0]
        best = self.precisions[0]
        studies = sorted({one.study for one in walks} - {""})
        return {
            **self.method,
            "classes": list(self.classes),
            "people": len({one.person for one in walks}),
            "walks": len(walks),
            **{p: {level: self.figures(p, level) for level in LEVELS} for p in self.precisions},
            "by_study": {s: self._of_study(s).figures(best) for s in studies if len(studies) > 1},
            **(self._verdicts() if best == "int8" else {}),
        }

    def _groups(self, level: str) -> list[list[int]]:
        groups = defaultdict(list)
        for index, one in enumerate(self.repeats[0]):
            groups[(one.person, one.target) if level == "person" else index].append(index)
        return list(groups.values())

    def _of_study(self, study: str) -> Evaluation:
        repeats = [[one for one in judged if one.study == study] for judged in self.repeats]
        return replace(self, repeats=repeats)

    def _verdicts(self) -> dict[str, Any]:
        """How often a walk's verdict is "unsure", and whether its probabilities can be trusted."""
        walks = [one for judged in self.repeats for one in judged]
        verdicts = [verdict for one in walks if (verdict := one.verdict())]
        right = [
            verdict.label == self.classes[one.target]
            for one, verdict in zip(walks, verdicts, strict=True)
            if verdict.label != UNSURE
        ]
        reasons = Counter(verdict.reason for verdict in verdicts if verdict.reason)
        told = np.array([list(verdict.probabilities.values()) for verdict in verdicts])
        told = told.reshape(len(self.repeats), -1, len(self.classes))
        groups = self._groups("person")
        by_person = np.stack([told[:, group].mean(axis=1) for group in groups], axis=1)
        targets = np.array([walks[group[0]].target for group in groups])
        return {
            "verdicts": {
                "unsure": reasons.total() / len(walks),
                "reasons": {reason: count / len(walks) for reason, count in reasons.items()},
                "accuracy_when_sure": float(np.mean(right)) if right else None,
            },
            "calibration": reliability(targets, by_person),
        }
