"""Sets the threshold, the error bar and the fit's verdicts, on patients and bodies that were held out."""

import tempfile
from pathlib import Path

import numpy as np
import torch

from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.questions.ischemia.baseline import qrs_similarity
from ecglocate.questions.ischemia.measurement import BEAT_TIMES_MS
from ecglocate.questions.ischemia.patterns import (
    ISCHEMIC,
    PatternCalibration,
    class_log_probabilities,
    log_likelihood_ratios,
)
from ecglocate.stored.calibration import Calibration, PopulationCalibration
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import Draft
from ecglocate_training.ischemia.backgrounds import Backgrounds
from ecglocate_training.ischemia.batches import DAILY_CHANGE_MV, Batches
from ecglocate_training.ischemia.changes import Changes
from ecglocate_training.ischemia.people import Person
from ecglocate_training.ischemia.trials import Answers, Carriers
from ecglocate_training.posterior.network import PosteriorNet

_SEED = 1
_VARIED_CASES, _REGIONS_A_STRIP, _MOST_REGIONS = 12_000, 2, 100
# The most false alarms among the tuning patients' beats, varied and made noisy as in training.
_FALSE_ALARMS = {"normal": 0.015, "hypertrophy": 0.1}
# A baseline is doubted if its QRS is less like the ECG's than this share of other people's are.
_STRANGERS_WARNED = 0.8
_STRANGER_PAIRS = 500
# The radius covers this share of simulated centres. Real beds and hearts vary more, hence the least blur.
_COVERAGE, _BLURS_CM = 0.96, np.arange(0.7, 2.01, 0.05)
# A fit is `good` if it is as close as the better half of the simulated ones. It is `poor` if its correlation
# is under this share of that of the worst hundredth, as patients' regions are less like the model than those.
_GOOD_QUANTILE, _POOR_QUANTILE, _POOR_SHARE = 0.5, 0.01, 0.5


@torch.no_grad()
def _prior_log_odds(members: list[PosteriorNet], validation: Batches) -> float:
    """Returns the highest prior, up to even odds, at which no group has too many false alarms."""
    batch = validation.drawn(np.random.default_rng(_SEED), _VARIED_CASES)
    healthy = (batch.classes < ISCHEMIC.start) & ~batch.has_baseline
    features = torch.from_numpy(batch.features[healthy])
    extras = np.stack([member(features)[1].numpy() for member in members], axis=1)
    ratios, groups = log_likelihood_ratios(class_log_probabilities(extras)), batch.groups[healthy]
    limits = [
        np.quantile(ratios[groups == name], 1 - share)
        for name, share in _FALSE_ALARMS.items()
        if name in groups
    ]
    return -round(float(max(0, *limits)), 2)


def calibrate_patterns(
    members: list[PosteriorNet], people: Backgrounds, train: Batches, validation: Batches
) -> PatternCalibration:
    """Takes the normal levels from the training `people`, and the threshold from the tuning ones."""
    normal = np.flatnonzero(people.groups == "normal")
    order = np.random.default_rng(_SEED).permutation(normal)[:_STRANGER_PAIRS]
    pairs = zip(people.medians_mv[order], people.medians_mv[np.roll(order, 1)], strict=True)
    similarities = [qrs_similarity(first, second, BEAT_TIMES_MS) for first, second in pairs]
    return PatternCalibration(
        prior_log_odds=_prior_log_odds(members, validation),
        normal_st_mv=np.median(people.st_mv[normal], axis=0).round(4).tolist(),
        normal_levels_mv=np.median(train.levels_mv[normal], axis=0).round(3).tolist(),
        spread_mv=people.st_mv[normal].std(axis=0).round(4).clip(1e-3).tolist(),
        daily_change_mv=DAILY_CHANGE_MV.round(4).tolist(),
        least_qrs_similarity=round(float(np.quantile(similarities, _STRANGERS_WARNED)), 3),
    )


def _blur_cm(surrogate: Surrogate, answers: Answers) -> float:
    """Returns the least blur that gives the radii their coverage. The answers' maps must have none."""
    cases = [
        (np.array(result.map.probability), np.array(list(result.parameters.values())[:3]), truth[:3])
        for truth, result in zip(*answers.located(), strict=True)
        if result.map
    ]
    for blur_cm in _BLURS_CM.tolist():
        covered = sum(
            np.linalg.norm(centre_cm - truth_cm)
            <= SiteMap(surrogate.heart, sharp, blur_cm).radius_95_cm(centre_cm)
            for sharp, centre_cm, truth_cm in cases
        )
        if covered >= _COVERAGE * len(cases):
            break
    return round(float(blur_cm), 2)


def calibrate_place(draft: Draft, dataset: Dataset, people: list[Person]) -> Calibration:
    """Adds the validation bodies' occlusions, and the second population's, to these people's normal ECGs."""
    errors_mv = draft.validation_errors_mv

    def calibration(**population: float) -> Calibration:
        return Calibration(
            typical_error_mv=np.median(errors_mv),
            largest_error_mv=errors_mv.max(),
            population=PopulationCalibration.model_validate(population),
        )

    with tempfile.TemporaryDirectory() as folder:
        surrogate = draft.write(
            Path(folder), calibration(blur_cm=0, good_correlation=1, lowest_correlation=-1)
        )
    readers = [person.read for person in people if person.group == "normal"]
    carriers, count = Carriers(surrogate, readers, _SEED), min(_REGIONS_A_STRIP * len(readers), _MOST_REGIONS)
    sets = [
        carriers.with_regions(
            bodies.description.name, Changes.load(bodies, "validation", surrogate.heart), count
        )
        for bodies in (dataset, *dataset.mismatches("validation"))
    ]
    correlations = np.concatenate([answers.places(surrogate).correlations for answers in sets])
    good, lowest = np.quantile(correlations, [_GOOD_QUANTILE, _POOR_QUANTILE]).tolist()
    return calibration(
        blur_cm=max(_blur_cm(surrogate, answers) for answers in sets),
        good_correlation=good,
        lowest_correlation=min(lowest, _POOR_SHARE * lowest),
    )
