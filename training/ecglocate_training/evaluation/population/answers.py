"""This module collects the service's answers to simulated recordings, beside their truths."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.posterior.usable_beat import usable_beat
from ecglocate.locate import Plan, Reference, prepare, solve
from ecglocate.questions.origin.inference import predict_site_map
from ecglocate.questions.origin.measurements import Qrs
from ecglocate.questions.origin.probabilities import (
    outer_probability,
    outflow_probabilities,
    outflow_sides,
    region_probabilities,
)
from ecglocate.results import Result
from ecglocate.stored.atlas import Site
from ecglocate.stored.calibration import Temperatures
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.population.cases import Case
from ecglocate_training.evaluation.trials import Trials, score_results, shown


def prepared(surrogate: Surrogate, case: Case, references: Sequence[Reference] = ()) -> Plan:
    """Prepares a case as ventricular: a lone narrow beat has no normal ones to stand out among."""
    card = surrogate.card
    return prepare(
        case.recording,
        {card.name: card},
        model=card.name,
        calibrated=False,
        onset_ms=None,
        references=references,
        assume_ventricular=True,
    )


@dataclass(frozen=True)
class Answers:
    """These are whole results, with the fit and its verdict."""

    name: str
    surrogate: Surrogate
    truths: Floats
    results: list[Result]

    @classmethod
    def to(cls, surrogate: Surrogate, cases: list[Case], name: str) -> Self:
        """Answers each case."""
        results = [solve(prepared(surrogate, case), surrogate) for case in shown(cases, name, len(cases))]
        return cls(name, surrogate, np.array([case.truth for case in cases]), results)

    @functools.cached_property
    def trials(self) -> Trials:
        """Returns the errors and the radii."""
        return score_results(self.name, self.surrogate.card, self.truths, self.results)

    def name_is_right(self) -> list[bool]:
        """Returns whether each likeliest region is the truth's."""
        return [
            result.regions[0].name == self.surrogate.heart.site_at(truth).region
            for truth, result in zip(self.truths, self.results, strict=True)
            if result.regions
        ]


@dataclass(frozen=True)
class Calls:
    """Each call is the likeliest choice, with its stated probability and the truth."""

    chosen: list[str]
    probabilities: Floats
    truths: list[str]

    @property
    def are_right(self) -> Booleans:
        """Returns whether each choice is the truth."""
        return np.array(
            [one == truth for one, truth in zip(self.chosen, self.truths, strict=True)], dtype=bool
        )


def _two_way_calls(names: tuple[str, str], firsts: list[float], truths: list[str]) -> Calls:
    return Calls([names[p < 0.5] for p in firsts], np.array([max(p, 1 - p) for p in firsts]), truths)


@dataclass(frozen=True)
class Maps:
    """These are the network's maps alone, which cost a fraction of a whole answer."""

    name: str
    truths: Floats
    maps: list[SiteMap]
    v2s_v3r: list[float | None]

    @classmethod
    def to(cls, surrogate: Surrogate, cases: list[Case], name: str) -> Self:
        """Finds each case's beat as the service does, and maps it."""
        maps, ratios = [], []
        for case in shown(cases, name, len(cases)):
            excerpt = prepared(surrogate, case).excerpt
            onset_ms, end_ms = excerpt.marked_qrs_ms
            beat = usable_beat(surrogate.card, excerpt.recording(), (onset_ms, end_ms))[0]
            maps.append(predict_site_map(surrogate, beat))
            ratios.append(Qrs.from_beat(beat, end_ms - onset_ms).v2s_v3r())
        return cls(name, np.array([case.truth for case in cases]), maps, ratios)

    @functools.cached_property
    def sites(self) -> list[Site]:
        """Returns the site nearest to each truth."""
        return [one.heart.site_at(truth) for one, truth in zip(self.maps, self.truths, strict=True)]

    @functools.cached_property
    def sides(self) -> dict[int, str]:
        """Returns the true side of each case that lies in an outflow tract, by its index."""
        sides = outflow_sides(self.maps[0].heart)
        return {index: sides[site.region] for index, site in enumerate(self.sites) if site.region in sides}

    def region_calls(self, temperatures: Temperatures | None) -> Calls:
        """Returns the calls on the region."""
        firsts = [next(iter(region_probabilities(one, temperatures).items())) for one in self.maps]
        names, probabilities = zip(*firsts, strict=True)
        return Calls(list(names), np.array(probabilities), [site.region for site in self.sites])

    def side_calls(self, temperatures: Temperatures | None) -> Calls:
        """Returns the calls on the side, of the beats that do come from an outflow tract."""
        maps = [self.maps[index] for index in self.sides]
        found = [outflow_probabilities(one.heart, region_probabilities(one, temperatures)) for one in maps]
        rights = [one.right if one else 0.5 for one in found]
        return _two_way_calls(("right", "left"), rights, list(self.sides.values()))

    def depth_calls(self, temperatures: Temperatures | None) -> Calls:
        """Returns the calls on the half of the wall."""
        outers = [outer_probability(one, (temperatures or Temperatures()).depth) for one in self.maps]
        truths = ["outer" if site.depth > 0.5 else "inner" for site in self.sites]
        return _two_way_calls(("outer", "inner"), outers, truths)
