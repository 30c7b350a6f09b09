"""This module tabulates how often a model's calls on the region, the outflow side and the depth are right."""

import itertools

import numpy as np

from ecglocate.arrays import Booleans
from ecglocate.stored.calibration import Temperatures
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.population.answers import Calls, Maps

_BINS = (0.0, 0.4, 0.6, 0.8, 1.0)
# Yoshida et al. (2014): at most this points to the left side.
_V2S_V3R_LIMIT = 1.5


def share(flags: Booleans | list[bool]) -> str:
    """Returns the share of true flags with their count, as in "85% of 120"."""
    return f"{np.mean(flags):.0%} of {len(flags)}" if len(flags) else "none"


def _side_row(maps: Maps, temperatures: Temperatures | None) -> list[object]:
    calls = maps.side_calls(temperatures)
    is_left = np.array(calls.truths) == "left"
    says_left = np.array([(maps.v2s_v3r[index] or 0) <= _V2S_V3R_LIMIT for index in maps.sides], dtype=bool)
    right = calls.are_right
    return [
        maps.name,
        *map(share, (right, right[is_left], right[~is_left], says_left[is_left], ~says_left[~is_left])),
    ]


def _reliability_row(name: str, calls: Calls) -> list[object]:
    cells = []
    for low, high in itertools.pairwise(_BINS):
        inside = (calls.probabilities > low) & (calls.probabilities <= high)
        said = f"said {calls.probabilities[inside].mean():.0%}, " if inside.any() else ""
        cells.append(said + share(calls.are_right[inside]))
    return [name, share(calls.are_right), *cells]


def _region_rows(calls: Calls) -> list[list[object]]:
    truths, chosen = np.array(calls.truths), np.array(calls.chosen)
    return [
        [name, share(calls.are_right[truths == name]), share(calls.are_right[chosen == name])]
        for name in sorted(set(calls.truths))
    ]


def call_tables(sets: list[Maps], temperatures: Temperatures | None) -> str:
    """Returns Markdown tables of the side, each probability's reliability, and the first set's regions."""
    sides = ["Side right", "Of left beats", "Of right beats", "V2S/V3R: sensitivity", "Specificity"]
    bins = [f"{low:.0%} to {high:.0%}" for low, high in itertools.pairwise(_BINS)]
    kinds = {"Region": Maps.region_calls, "Side": Maps.side_calls, "Depth": Maps.depth_calls}
    reliabilities = [
        _reliability_row(f"{kind}, {maps.name}", calls(maps, temperatures))
        for kind, calls in kinds.items()
        for maps in sets
    ]
    regions = _region_rows(sets[0].region_calls(temperatures))
    return "\n".join(
        [
            markdown(["Outflow beats", *sides], [_side_row(maps, temperatures) for maps in sets]),
            markdown(["Call", "Right", *bins], reliabilities),
            markdown(
                [f"Region, {sets[0].name}", "Its beats are named so", "Beats named so are its"], regions
            ),
        ]
    )
