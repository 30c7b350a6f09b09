"""Widening a population's error bars until they hold on validation bodies that were made in another way."""

import tempfile
from pathlib import Path

import numpy as np

from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.locate import Reference, prepare, solve
from ecglocate.stored.atlas import ATLAS_FILE, Atlas
from ecglocate.stored.calibration import Calibration, PopulationCalibration
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import Draft
from ecglocate_training.evaluation.population.answers import Answers
from ecglocate_training.evaluation.population.cases import AS_SIMULATED, SPOILED, bodies_of, cases_of
from ecglocate_training.evaluation.trials import shown
from ecglocate_training.posterior.batches import healthy_st

_SEED = 1
_CASES = 300
# A little over 95%, since a real heart is stranger than any simulated one.
_HELD_SHARE = 0.96
# The second population shares this simulator's solvers, and the network finds real beats a third vaguer than
# its beats. An origin's map has one narrow peak, so that costs it most, and its radius is made to hold more.
_ORIGINS_HELD_SHARE = 0.99
_BLURS_CM = np.arange(0, 2.01, 0.05)
# A fit is `good` if it is as close as the better half of the simulated ones, and `poor` if it is worse than
# nearly all: the radius was not measured on such beats.
_GOOD_QUANTILE, _POOR_QUANTILE = 0.5, 0.005
# Real beats hold detail that no simulated body has, so they are allowed this many times that misfit.
_REAL_MISFIT_FACTOR = 2.0
_FAR_REFERENCES, _CATHETER_CM = 3, 0.2
# An operator paces where the last estimate lay, which crowds the references and leaves errors with heavier
# tails. Without this factor, 89% of the radii held in benchmarks/references.py, on validation bodies.
_OPERATOR_MARGIN = 1.25
# The outflow tracts hold a ninth of the sites, and start far more of real ectopic beats: an estimated 28% of
# those in routine 10 s strips, and 74% in patients with frequent ones (see docs/whole-heart.md).
_OUTFLOW_SHARE = 0.5


def _region_odds(dataset: Dataset) -> dict[str, float]:
    atlas = Atlas.model_validate_json((dataset.directory / ATLAS_FILE).read_bytes())
    outflow = [region.name for region in atlas.regions if "outflow tract" in region.aliases]
    share = float(np.mean([site.region in outflow for site in atlas.sites]))
    odds = _OUTFLOW_SHARE / (1 - _OUTFLOW_SHARE) * (1 - share) / share if share else 1.0
    return dict.fromkeys(outflow, round(odds, 2))


def _blur_cm(answers: Answers, held_share: float) -> float:
    """The least that makes the radii hold. The answers must come from a bundle with no blur."""
    heart, errors_cm = answers.surrogate.heart, answers.trials.errors_mm / 10
    maps = [np.array(result.map.probability) for result in answers.results if result.map]
    for blur_cm in _BLURS_CM.tolist():
        radii_cm = [
            SiteMap(heart, sharp, blur_cm).radius_95_cm(estimate[:3])
            for sharp, estimate in zip(maps, answers.trials.estimates, strict=True)
        ]
        if np.mean(errors_cm <= radii_cm) >= held_share:
            break
    return round(float(blur_cm), 2)


def _reference_widening(surrogate: Surrogate, dataset: Dataset) -> float:
    """Each body's first beats crowd, so one of them is placed among the others and three far ones."""
    card, generator, ratios = surrogate.card, np.random.default_rng(_SEED), []
    close = 1 + dataset.manifest.settings["runs"]["close_beats"]
    bodies = list(bodies_of(dataset, "validation", SPOILED, _SEED))
    for body in shown(bodies, "references", len(bodies)):
        for index, target in enumerate(body[: min(close, 3)]):
            others = body[:index] + body[index + 1 : close + _FAR_REFERENCES]
            references = [
                Reference(one.recording, generator.normal(one.truth, _CATHETER_CM).tolist()) for one in others
            ]
            options = {"model": card.name, "calibrated": False, "onset_ms": None, "references": references}
            found = solve(prepare(target.recording, {card.name: card}, **options), surrogate).referenced  # type: ignore[arg-type]
            if found and found.position_cm and found.radius_95_cm:
                ratios.append(np.linalg.norm(found.position_cm - target.truth) / found.radius_95_cm)
    return _OPERATOR_MARGIN * (max(float(np.quantile(ratios, _HELD_SHARE)), 1.0) if ratios else 1.0)


def calibrated(draft: Draft, dataset: Dataset) -> Calibration:
    """Without a second population, the radius is widened on the model's own."""
    is_ischemia, errors_mv = dataset.description.geometry.target == "ischemia", draft.validation_errors_mv
    stranger = next(iter(dataset.mismatches("validation")), dataset)
    found = PopulationCalibration(
        blur_cm=0,
        region_odds={} if is_ischemia else _region_odds(dataset),
        good_correlation=1,
        lowest_correlation=-1,
        healthy_st=healthy_st() if is_ischemia else None,
    )
    plain = Calibration(
        typical_error_mv=np.median(errors_mv), largest_error_mv=errors_mv.max(), population=found
    )
    with tempfile.TemporaryDirectory() as folder:
        surrogate = draft.write(Path(folder), plain)
    own = Answers.to(surrogate, cases_of(dataset, "validation", SPOILED, _SEED, _CASES), "own bodies")
    other = Answers.to(
        surrogate, cases_of(stranger, "validation", AS_SIMULATED, _SEED, 2 * _CASES), "other bodies"
    )
    correlations = np.concatenate([own.trials.correlations, other.trials.correlations])
    good, lowest = np.quantile(correlations, [_GOOD_QUANTILE, _POOR_QUANTILE]).tolist()
    changes = {
        "blur_cm": max(
            _blur_cm(own, _HELD_SHARE), _blur_cm(other, _HELD_SHARE if is_ischemia else _ORIGINS_HELD_SHARE)
        ),
        "good_correlation": good,
        "lowest_correlation": max(1 - _REAL_MISFIT_FACTOR * (1 - lowest), lowest / 2),
        "reference_widening": 1.0 if is_ischemia else _reference_widening(surrogate, stranger),
    }
    return plain.model_copy(update={"population": found.model_copy(update=changes)})
