"""This module holds what the questions about a whole heart share."""

import itertools
from collections.abc import Callable

import numpy as np

from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.posterior.usable_beat import shared_leads, usable_beat
from ecglocate.questions.excerpts import naming_field
from ecglocate.questions.question import Progress, Question, Role
from ecglocate.questions.task import Excerpt, Task
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

# Evaluations of the network by which a typical fit of a whole heart is about two thirds done.
_TYPICAL_EVALUATIONS = 15


class WholeHeartQuestion[OwnTask: Task](Question[OwnTask]):
    """Its model was trained on many bodies, and gives a map of probability over their mean heart."""

    def role(self, card: ModelCard) -> Role:
        return "default" if card.population and card.population.without_name == "fallback" else "by_name"

    def warm_up(self, surrogate: Surrogate) -> None:
        surrogate.posterior.get_inputs()
        even = np.ones(len(surrogate.heart.sites))
        SiteMap(surrogate.heart, even, surrogate.population_calibration.blur_cm).probabilities.sum()


def check_together(card: ModelCard, excerpts: dict[str, Excerpt], field: str) -> None:
    """Raises what the inversion would, if the excerpts share too few leads. Their keys name them."""
    beats = []
    for name, excerpt in excerpts.items():
        with naming_field(name):
            beats.append(usable_beat(card, excerpt.recording(), excerpt.marked_qrs_ms)[0])
    shared_leads(card, beats, field)


def ticker(progress: Progress) -> Callable[[], None]:
    """Returns a function that reports progress when it is called at each evaluation of the network."""
    evaluations = itertools.count(1)
    return lambda: progress(0.95 * float(1 - np.exp(-next(evaluations) / _TYPICAL_EVALUATIONS)))
