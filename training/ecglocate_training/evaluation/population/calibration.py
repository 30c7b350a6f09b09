"""This module fits an origin's error bar and probabilities to validation bodies, its own and others."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.optimize

from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.locate import Reference, solve
from ecglocate.questions.origin.probabilities import outflow_sides
from ecglocate.stored.atlas import HeartMap
from ecglocate.stored.calibration import Calibration, PopulationCalibration, Temperatures
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import Draft
from ecglocate_training.evaluation.population.answers import Answers, Calls, Maps, prepared
from ecglocate_training.evaluation.population.cases import AS_SIMULATED, AUGMENTED, cases_by_body, draw_cases
from ecglocate_training.evaluation.trials import shown

_SEED = 1
_MAPS, _FITS, _REFERENCE_BODIES = 600, 120, 30
# A little over 95%, since a real heart differs more than any simulated one.
_COVERAGE = 0.96
# The second population shares this simulator's solvers, so the radius is made to cover more of it.
_OTHERS_COVERAGE = 0.98
_BLURS_CM = np.arange(0, 2.01, 0.05)
# No simulated population has a real heart's shape, so the blur is at least about the sites' spacing.
_LEAST_BLUR_CM = 0.5
_TEMPERATURES = (0.5, 4.0)
# A fit is `good` if it is as close as the better half of the simulated ones, and `poor` if it is worse than
# nearly all: the radius was not measured on such beats.
_GOOD_QUANTILE, _POOR_QUANTILE = 0.5, 0.005
# Real beats hold detail that no simulated body has, so they are allowed this many times that misfit.
_REAL_MISFIT_FACTOR = 2.0
_FAR_REFERENCES, _CATHETER_CM = 3, 0.2
# An operator paces where the last estimate lay, which crowds the references and leaves errors with heavier
# tails. Without this factor, 89% of the radii held in benchmarks/references.py, on validation bodies.
_OPERATOR_MARGIN = 1.25
# The outflow tracts start an estimated 28% of the ectopic beats in routine 10 s strips, and 74% in patients
# with frequent ones (see docs/whole-heart.md).
_OUTFLOW_SHARE = 0.4


def _region_odds(heart: HeartMap, dataset: Dataset) -> dict[str, float]:
    """Returns the factors that take the outflow tracts from their share in training to that in patients."""
    outflow, origins_cm = outflow_sides(heart), np.concatenate(dataset.runs("train").parameters)[:, :3]
    some_cm = origins_cm[:: len(origins_cm) // 5000 + 1]
    share = float(np.mean([heart.site_at(point_cm).region in outflow for point_cm in some_cm]))
    odds = _OUTFLOW_SHARE / (1 - _OUTFLOW_SHARE) * (1 - share) / share if 0 < share < 1 else 1.0
    return dict.fromkeys(outflow, round(odds, 2))


def _blur_cm(maps: Maps, coverage: float) -> float:
    """Returns the least blur that gives the radii this coverage."""
    errors_cm = np.linalg.norm([one.estimate_cm for one in maps.maps] - maps.truths, axis=1)
    for blur_cm in _BLURS_CM.tolist():
        radii_cm = [SiteMap(one.heart, one.sharp, blur_cm).radius_95_cm(one.estimate_cm) for one in maps.maps]
        if np.mean(errors_cm <= radii_cm) >= coverage:
            break
    return round(float(blur_cm), 2)


def _temperature(calls_at: Callable[[float], list[Calls]]) -> float:
    """Returns the temperature at which the stated probabilities best predict which calls are right."""

    def log_loss(temperature: float) -> float:
        chances = [
            np.where(one.are_right, one.probabilities, 1 - one.probabilities) for one in calls_at(temperature)
        ]
        return -float(np.log(np.concatenate(chances).clip(1e-3)).sum())

    # With a handful of calls, the best fit would be a chance extreme.
    if sum(len(one.chosen) for one in calls_at(1.0)) < 30:
        return 1.0
    found = scipy.optimize.minimize_scalar(log_loss, bounds=_TEMPERATURES, options={"xatol": 0.03})
    return round(float(found.x), 2)


def _temperatures(sets: list[Maps]) -> Temperatures:
    side = _temperature(lambda value: [one.side_calls(Temperatures(side=value)) for one in sets])
    return Temperatures(
        side=side,
        region=_temperature(
            lambda value: [one.region_calls(Temperatures(region=value, side=side)) for one in sets]
        ),
        depth=_temperature(lambda value: [one.depth_calls(Temperatures(depth=value)) for one in sets]),
    )


def _reference_widening(surrogate: Surrogate, dataset: Dataset) -> float:
    """Places each of a body's first beats, which crowd, among the others and three far ones."""
    generator, ratios = np.random.default_rng(_SEED), []
    close = 1 + dataset.manifest.settings["runs"]["close_beats"]
    bodies = list(cases_by_body(dataset, "validation", AUGMENTED, _SEED))[:_REFERENCE_BODIES]
    for body in shown(bodies, "references", len(bodies)):
        for index, target in enumerate(body[: min(close, 3)]):
            others = body[:index] + body[index + 1 : close + _FAR_REFERENCES]
            references = [
                Reference(one.recording, generator.normal(one.truth, _CATHETER_CM).tolist()) for one in others
            ]
            found = solve(prepared(surrogate, target, references), surrogate).referenced
            if found and found.position_cm and found.radius_95_cm:
                ratios.append(np.linalg.norm(found.position_cm - target.truth) / found.radius_95_cm)
    return _OPERATOR_MARGIN * (max(float(np.quantile(ratios, _COVERAGE)), 1.0) if ratios else 1.0)


def _calibrating_population(dataset: Dataset) -> Dataset:
    """Returns the population that the settings name as `stranger`, or else the dataset's own bodies."""
    name = dataset.manifest.settings.get("stranger")
    others = dataset.mismatches("validation")
    only_testing = dataset.manifest.settings.get("more_strangers", [])
    others = [one for one in others if one.description.name not in only_testing]
    return min(others, key=lambda one: one.description.name != name, default=dataset)


def calibrated(draft: Draft, dataset: Dataset) -> Calibration:
    """Returns the calibration of a trained model. Without a second population, it is set on its own."""
    errors_mv, others = draft.validation_errors_mv, _calibrating_population(dataset)

    def calibration(population: PopulationCalibration) -> Calibration:
        return Calibration(
            typical_error_mv=np.median(errors_mv), largest_error_mv=errors_mv.max(), population=population
        )

    found = PopulationCalibration(blur_cm=0, good_correlation=1, lowest_correlation=-1)
    with tempfile.TemporaryDirectory() as folder:
        odds = _region_odds(draft.write(Path(folder), calibration(found)).heart, dataset)
        found = found.model_copy(update={"region_odds": odds})
        surrogate = draft.write(Path(folder), calibration(found))
    sets = {
        "own bodies": draw_cases(dataset, "validation", AUGMENTED, _SEED, _MAPS),
        "other bodies": draw_cases(others, "validation", AS_SIMULATED, _SEED, _MAPS),
    }
    own, other = (Maps.to(surrogate, cases, name) for name, cases in sets.items())
    fits = [Answers.to(surrogate, cases[:_FITS], name).trials.correlations for name, cases in sets.items()]
    good, lowest = np.quantile(np.concatenate(fits), [_GOOD_QUANTILE, _POOR_QUANTILE]).tolist()
    least_cm = 0.0 if others is dataset else _LEAST_BLUR_CM
    changes = {
        "blur_cm": max(_blur_cm(own, _COVERAGE), _blur_cm(other, _OTHERS_COVERAGE), least_cm),
        "temperatures": _temperatures([own, other]),
        "good_correlation": good,
        "lowest_correlation": max(1 - _REAL_MISFIT_FACTOR * (1 - lowest), lowest / 2),
        "reference_widening": _reference_widening(surrogate, others),
    }
    return calibration(found.model_copy(update=changes))
