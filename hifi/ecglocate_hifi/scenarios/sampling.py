"""Chooses the parameters of a dataset's runs.

Each split is its own Sobol sequence, so asking for more runs keeps those already made.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ecglocate.arrays import Floats
from ecglocate.stored.dataset import SPLITS, SplitName
from ecglocate.stored.domain import build_chart
from ecglocate_hifi.scenarios.description import describe
from ecglocate_hifi.scenarios.settings import AnyScenario, Scenario
from ecglocate_hifi.scenarios.symmetry import mirror_axes

# Training points are drawn from a box this much wider and then clipped, which puts some on each edge.
_OVERHANG = 0.03


@dataclass(frozen=True)
class Order:
    """An order names one run to simulate.

    `seed` draws the recorder's errors or, in a population, the whole body.
    """

    split: SplitName
    index: int
    parameters: list[float]
    seed: int

    @property
    def name(self) -> str:
        """Return the run's name, such as `train-000012`."""
        return f"{self.split}-{self.index:06d}"


def sites(scenario: Scenario, split: SplitName, count: int) -> Floats:
    """Return the (count, d) parameters of a split's first runs, spread evenly over the domain."""
    description = describe(scenario)
    chart = build_chart(description)
    mirrored = mirror_axes(scenario, description) if split == "train" else []
    dimension = len(chart.periodic)
    generator = np.random.default_rng([scenario.runs.seed, SPLITS.index(split)])
    drawn = qmc.Sobol(dimension + len(mirrored), rng=generator).random_base2(count.bit_length())[:count]
    points = drawn[:, :dimension]
    # Spread evenly over one half and then flipped at random, runs and their mirror images never crowd.
    for axis, coin in zip(mirrored, drawn[:, dimension:].T, strict=True):
        points[:, axis] = np.where(coin < 0.5, points[:, axis] / 2, 1 - points[:, axis] / 2)
    if split == "train":
        widened = np.clip(points * (1 + 2 * _OVERHANG) - _OVERHANG, 0, 1)
        points = np.where(chart.periodic, points, widened)
    return chart.parameters(points)


def orders(scenario: AnyScenario, split: SplitName) -> list[Order]:
    """List all the runs of a split."""
    count, first_seed = getattr(scenario.runs, split), (scenario.runs.seed * 3 + SPLITS.index(split)) * 10**6
    points = sites(scenario, split, count) if isinstance(scenario, Scenario) else np.empty((count, 0))
    return [Order(split, index, site.tolist(), first_seed + index) for index, site in enumerate(points)]
