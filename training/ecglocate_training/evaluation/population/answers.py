"""The service's answers to simulated recordings, beside their truths."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.locate import prepare, solve
from ecglocate.results import Result
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.population.cases import Case
from ecglocate_training.evaluation.trials import Trials, shown, trials_of


@dataclass(frozen=True)
class Answers:
    name: str
    surrogate: Surrogate
    truths: Floats
    results: list[Result]

    @classmethod
    def to(cls, surrogate: Surrogate, cases: list[Case], name: str) -> "Answers":
        card, results = surrogate.card, []
        for case in shown(cases, name, len(cases)):
            task = prepare(
                case.recording, {card.name: card}, model=card.name, calibrated=False, onset_ms=None
            )
            results.append(solve(task, surrogate))
        return cls(name, surrogate, np.array([case.truth for case in cases]), results)

    @property
    def trials(self) -> Trials:
        return trials_of(self.name, self.surrogate.card, self.truths, self.results)

    def name_is_right(self) -> list[bool]:
        """Whether the likeliest region, or for ischemia the likeliest territory, is the truth's."""
        right = []
        for truth, result in zip(self.truths, self.results, strict=True):
            site = self.surrogate.heart.site_at(truth[:3])
            if result.ischemia is not None:
                right.append(next(iter(result.ischemia.territories)) == site.territory)
            elif result.regions:
                right.append(result.regions[0].name == site.region)
        return right
