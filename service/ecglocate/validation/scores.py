"""Scores answers against labels, row by row.

An answer is right if its finding's region is in the labelled area; for an artery, if that territory is
likeliest. A wall or an AHA segment cuts across the regions, and is judged by where the estimate lies.
A row without an answer is never dropped: it has a column of its own, and counts as wrong.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecglocate.stored.atlas import HeartMap
from ecglocate.validation.answers import Answer
from ecglocate.validation.areas import Area, Areas
from ecglocate.validation.labels import Label

FAILED, NO_RADIUS, NOT_EVIDENT = "failed", "no radius", "not evident"
# The normal distribution's 97.5th percentile.
_Z = 1.959964


def wilson_interval(hits: int, count: int) -> tuple[float, float]:
    """Return the 95% score interval of a proportion (Wilson 1927), which holds even for few cases."""
    middle = (hits + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return max(middle - half, 0.0), min(middle + half, 1.0)


@dataclass(frozen=True)
class Share:
    """A share is a proportion with its 95% confidence interval."""

    hits: int
    count: int
    share: float
    interval_95: tuple[float, float]

    @classmethod
    def counted(cls, flags: Iterable[bool | None]) -> Self | None:
        """Count the true flags among those that are known. Return None if none is."""
        known = [flag for flag in flags if flag is not None]
        hits, count = sum(known), len(known)
        return cls(hits, count, hits / count, wilson_interval(hits, count)) if known else None

    def __str__(self) -> str:
        low, high = self.interval_95
        return f"{self.hits} of {self.count}, {self.share:.1%} (95% CI {low:.1%} to {high:.1%})"


@dataclass(frozen=True)
class Score:
    """A score judges one row's answer by its label.

    `called` is the row's column in the confusion table, and `choice` the likeliest of the user's labels.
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
        """Say whether the model claimed something, be it a place or no ischemia."""
        return self.called not in (FAILED, NO_RADIUS)

    @property
    def radius_held(self) -> bool | None:
        """Say whether the truth lay within the 95% radius, if there are both."""
        if self.distance_cm is None or self.answer.radius_95_cm is None:
            return None
        return self.distance_cm <= self.answer.radius_95_cm


def label_classes(labels: Sequence[Label]) -> list[Area]:
    """Return the areas that the labels use, the commonest first."""
    areas = [label.area for label in labels]
    return [area for area, _ in Counter(areas).most_common()]


def is_a_choice(classes: Sequence[Area]) -> bool:
    """Say whether "which of these is it?" has a meaning: there are several places, and no two overlap."""
    places = [area for area in classes if area.sites.any()]
    return len(places) > 1 and not any(
        (one.sites & other.sites).any() for one, other in itertools.combinations(places, 2)
    )


def _claimed_site(answer: Answer, truth: Area, heart: HeartMap, nearest: int) -> int:
    """Return a site that stands for the finding: one of its region, unless the label cuts across regions."""
    regions = np.array([site.region for site in heart.sites])
    is_of_regions = np.array_equal(truth.sites, np.isin(regions, regions[truth.sites]))
    own = np.flatnonzero(regions == answer.region)
    return int(own[0]) if is_of_regions and len(own) and nearest not in own else nearest


def score_answer(
    label: Label, answer: Answer, classes: Sequence[Area], heart: HeartMap, areas: Areas
) -> Score:
    """Score one row. `classes` are the areas of all rows' labels."""
    if answer.position_cm is None:
        called = FAILED if answer.error_code else NOT_EVIDENT if answer.is_not_evident else NO_RADIUS
        return Score(label, answer, called, called == NOT_EVIDENT and not label.area.sites.any(), called)
    probabilities, truth = np.array(answer.probabilities or np.zeros(len(heart.sites))), label.area
    distances_cm = np.linalg.norm(heart.positions_cm - answer.position_cm, axis=1)
    nearest = int(distances_cm.argmin())
    site = _claimed_site(answer, truth, heart, nearest)
    if truth.kind == "territory" or not truth.sites.any():
        area = areas.find(answer.territory) or areas.around(nearest)
    elif truth.sites[site]:
        area = truth
    else:
        holders = [one for one in classes if one.sites[site] and one.kind != "territory"]
        around = areas.around(site, truth.kind)
        area = min(holders, key=lambda one: one.sites.sum(), default=around)
    distance_cm = None
    if label.position_cm is not None:
        distance_cm = math.dist(label.position_cm, answer.position_cm)
    elif truth.sites.any():
        distance_cm = 0.0 if truth.sites[nearest] else float(distances_cm[truth.sites].min())
    choice = max(classes, key=lambda one: probabilities[one.sites].sum())
    probability = float(probabilities[truth.sites].sum()) if truth.sites.any() else None
    return Score(label, answer, area.name, area is truth, choice.name, probability, distance_cm)


def confusion(scores: Sequence[Score], classes: Sequence[Area], *, by_choice: bool) -> list[list[str | int]]:
    """Return a header, and a row for each true label. The columns start in the rows' order."""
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
