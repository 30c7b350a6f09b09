"""Answers against labels: each row's score, and the figures over all rows.

An answer is right if its estimate lies in the labelled area; for an artery, if that territory is likeliest.
A row without an answer is never dropped: it has a column of its own, and counts as wrong.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecglocate.stored.atlas import HeartMap
from ecglocate.validation.answers import Answer
from ecglocate.validation.areas import Area, Areas
from ecglocate.validation.labels import Label

FAILED, NO_RADIUS, NOT_EVIDENT = "failed", "no radius", "not evident"
# The normal distribution's 97.5th percentile.
_Z = 1.959964


def wilson_interval(hits: int, count: int) -> tuple[float, float]:
    """The 95% score interval of a proportion (Wilson 1927), which holds for few cases and near 0 or 1."""
    middle = (hits + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return max(middle - half, 0.0), min(middle + half, 1.0)


@dataclass(frozen=True)
class Score:
    """`called` is the row's column in the confusion table, and `choice` the likeliest of the user's labels.

    `distance_cm` is to the true point if there is one, and else to the labelled area's nearest site.
    """

    label: Label
    answer: Answer
    called: str
    is_right: bool
    choice: str
    probability: float | None = None
    distance_cm: float | None = None

    @property
    def is_answered(self) -> bool:
        return self.called not in (FAILED, NO_RADIUS)

    @property
    def radius_held(self) -> bool | None:
        if self.distance_cm is None or self.answer.radius_95_cm is None:
            return None
        return self.distance_cm <= self.answer.radius_95_cm


def classes_of(labels: Sequence[Label]) -> list[Area]:
    """The areas that are used, the commonest first."""
    areas = [label.area for label in labels]
    return [area for area, _ in Counter(areas).most_common()]


def is_a_choice(classes: Sequence[Area]) -> bool:
    """Whether "which of these is it?" has a meaning: there are several places, and no two overlap."""
    places = [area for area in classes if area.sites.any()]
    return len(places) > 1 and not any(
        (one.sites & other.sites).any() for one, other in itertools.combinations(places, 2)
    )


def score_of(label: Label, answer: Answer, classes: Sequence[Area], heart: HeartMap, areas: Areas) -> Score:
    if answer.position_cm is None:
        called = FAILED if answer.error_code else NOT_EVIDENT if answer.is_not_evident else NO_RADIUS
        return Score(label, answer, called, called == NOT_EVIDENT and not label.area.sites.any(), called)
    probabilities, truth = np.array(answer.probabilities), label.area
    distances_cm = np.linalg.norm(heart.positions_cm - answer.position_cm, axis=1)
    site = int(distances_cm.argmin())
    if truth.kind == "territory":
        area = max(areas.of_kind("territory"), key=lambda one: probabilities[one.sites].sum())
    elif truth.sites[site]:
        area = truth
    else:
        holders = [one for one in classes if one.sites[site] and one.kind != "territory"]
        around = areas.around(site, truth.kind if truth.sites.any() else None)
        area = min(holders, key=lambda one: one.sites.sum(), default=around)
    distance_cm = None
    if label.position_cm is not None:
        distance_cm = math.dist(label.position_cm, answer.position_cm)
    elif truth.sites.any():
        distance_cm = 0.0 if truth.sites[site] else float(distances_cm[truth.sites].min())
    choice = max(classes, key=lambda one: probabilities[one.sites].sum())
    probability = float(probabilities[truth.sites].sum()) if truth.sites.any() else None
    return Score(label, answer, area.name, area is truth, choice.name, probability, distance_cm)


def confusion(scores: Sequence[Score], classes: Sequence[Area], *, by_choice: bool) -> list[list[str | int]]:
    """A header, and a row for each true label. The columns start in the rows' order."""
    pairs = [(score.label.area.name, score.choice if by_choice else score.called) for score in scores]
    called = {name for _, name in pairs}
    endings = [name for name in (NOT_EVIDENT, NO_RADIUS, FAILED) if name in called]
    places = [area.name for area in classes if area.sites.any()]
    columns = [*places, *sorted(called - {*places, *endings}), *endings]
    counts = Counter(pairs)
    table: list[list[str | int]] = [["true \\ answer", *columns]]
    for area in classes:
        table.append([area.name, *(counts[area.name, name] for name in columns)])
    return table
