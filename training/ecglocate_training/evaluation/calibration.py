"""Calibrates a least-squares model on the validation split, so that its 95% radii have that coverage."""

import io
import tempfile
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.stored.calibration import MISMATCH_MODES_FILE, Calibration, Mismatch
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import Draft
from ecglocate_training.evaluation import mismatch_modes
from ecglocate_training.evaluation.recorders import CLEAN, Recorder
from ecglocate_training.evaluation.trials import Cases, run_trials

_SEED = 1
_MOST_CASES = 200
_MISMATCH_CASES_A_FOLD = 8
# A new site may be harder for the network than any of the validation split's.
_ERROR_MARGIN = 1.3
_HARDEST_CASES = 20


def _some(cases: Cases, count: int) -> Cases:
    chosen = np.random.default_rng(_SEED).permutation(len(cases[0]))[:count]
    return cases[0][chosen], cases[1][chosen]


def _shortfall(surrogate: Surrogate, cases: Cases, recorder: Recorder | None) -> float:
    """Return the factor by which the radii would have to grow to hold 95% of the truths."""
    trials = run_trials(surrogate, cases, recorder, _SEED)
    ratios = (trials.errors_mm / trials.radii_mm)[trials.radii_mm > 0]
    # Mirror images repeat one error, so a sheet's few runs fix the percentile loosely: aim a little higher.
    share = 0.95 if surrogate.card.domain.kind == "wall" else 0.975
    return float(np.quantile(ratios, share, method="higher")) if len(ratios) else 1.0


def _with_modes(
    draft: Draft, calibration: Calibration, modes_mv: Floats, radius_cm: float, correlation: float
) -> Calibration:
    unit_mv, buffer = float(np.abs(modes_mv).max()), io.BytesIO()
    np.save(buffer, (modes_mv / unit_mv).astype(np.float16))
    draft.files[MISMATCH_MODES_FILE] = buffer.getvalue()
    # What lies beyond the last mode is taken to be as strong as that mode.
    floor_mv = float(np.linalg.norm(modes_mv[-1]))
    mismatch = Mismatch(
        mode_unit_mv=unit_mv, floor_mv=floor_mv, radius_95_cm=radius_cm, lowest_correlation=correlation
    )
    return calibration.model_copy(update={"mismatch": mismatch})


def _with_mismatch(draft: Draft, calibration: Calibration, dataset: Dataset, scratch: Path) -> Calibration:
    """Add the mismatch modes and their radius to a calibration, if the dataset has mismatched runs.

    The radius is cross-validated: modes from half of the runs are tried on the other half.
    """
    variants = dataset.mismatches("validation")
    if not variants:
        return calibration
    surrogate = draft.write(scratch, calibration)
    cases = [variant.cases("validation") for variant in variants]
    residuals = [mismatch_modes.residuals(surrogate, each) for each in cases]
    odd = [
        np.arange(len(each)) % len(variant.runs("validation")) % 2 == 1
        for each, variant in zip(residuals, variants, strict=True)
    ]
    trials = []
    for held_out in (False, True):
        learnt = [each[flags != held_out] for each, flags in zip(residuals, odd, strict=True)]
        modes_mv = mismatch_modes.principal_modes(learnt, dataset.lead_weights)
        surrogate = draft.write(scratch, _with_modes(draft, calibration, modes_mv, 0.0, -1.0))
        for variant, (truths, ecgs), flags in zip(variants, cases, odd, strict=True):
            fold = _some((truths[flags == held_out], ecgs[flags == held_out]), _MISMATCH_CASES_A_FOLD)
            trials.append(run_trials(surrogate, fold, CLEAN, _SEED, variant.description.summary))
    radius_cm = float(np.quantile(np.concatenate([each.errors_mm for each in trials]), 0.95)) / 10
    correlation = float(min(each.correlations.min(initial=1.0) for each in trials))
    return _with_modes(
        draft,
        calibration,
        mismatch_modes.principal_modes(residuals, dataset.lead_weights),
        radius_cm,
        correlation,
    )


def calibrated(draft: Draft, dataset: Dataset) -> Calibration:
    """Measure the network's error, and the factors that inflate it and the noise in the error bar."""
    errors_mv = draft.validation_errors_mv
    calibration = Calibration(
        typical_error_mv=np.median(errors_mv), largest_error_mv=_ERROR_MARGIN * errors_mv.max()
    )
    truths, ecgs = dataset.cases("validation")
    cases = _some((truths, ecgs), _MOST_CASES)
    slow_hz = max(dataset.description.sample_rate_hz / 2, 100)
    # Each round adjusts one inflation, and may lower it to this share. A radius grows less than in
    # proportion to it, hence the repeats. Slight noise hides the network's error and does not cover for it.
    rounds: list[tuple[str, Recorder | None, float]] = [
        ("plain_error_inflation", None, 0.0),
        ("plain_error_inflation", None, 0.0),
        ("error_inflation", CLEAN, 0.0),
        *[("error_inflation", Recorder("40 dB", slow_hz, 40), 1.0)] * 2,
        ("noise_inflation", Recorder("10 dB", slow_hz, 10), 1.0),
    ]
    with tempfile.TemporaryDirectory() as folder:
        # A fit takes up much of the network's error. What it leaves at the hardest sites is still `good`.
        hardest = np.argsort(-errors_mv)[:_HARDEST_CASES]
        left = run_trials(
            draft.write(Path(folder), calibration), (truths[hardest], ecgs[hardest]), None, _SEED
        )
        calibration = calibration.model_copy(
            update={"largest_error_mv": _ERROR_MARGIN * float(left.misfits_mv.max())}
        )
        for name, recorder, least in rounds:
            shortfall = max(_shortfall(draft.write(Path(folder), calibration), cases, recorder), least)
            calibration = calibration.model_copy(
                update={name: max(getattr(calibration, name) * shortfall, 1.0)}
            )
        return _with_mismatch(draft, calibration, dataset, Path(folder))
