"""The shipped models on a part of their test split; `ecglocate evaluate` runs all of it."""

import numpy as np
import pytest

from ecglocate.stored.dataset import Dataset
from ecglocate_training.evaluation.recorders import CLEAN, RECORDERS, TYPICAL
from ecglocate_training.evaluation.trials import nrmse, run_trials

# NRMSE; the calibrated fit's median and 95th percentile in mm; the default fit's median with noise.
GOALS = {
    "stimulus-2d": (2e-3, 0.03, 0.1, 0.15),
    "ischemia-2d": (2.9e-3, 0.1, 0.3, 0.25),
    "ischemia-radius-2d": (4e-3, 0.1, 0.4, 0.25),
    "stimulus-3d": (2e-3, 0.2, 0.6, 0.5),
}
each_model = pytest.mark.parametrize("name", GOALS)


def first(cases, count):
    return cases[0][:count], cases[1][:count]


@each_model
def test_the_card_states_the_true_error_of_the_committed_dataset(root, models, simulated, name):
    card, (sites, ecgs) = models[name].card, simulated[name]
    assert card.provenance.dataset_sha256 == Dataset(root / "datasets" / name).sha256()
    assert nrmse(models[name].forward(sites), ecgs) == pytest.approx(card.accuracy.nrmse, rel=0.01)
    assert card.accuracy.nrmse < GOALS[name][0]


@each_model
def test_the_calibrated_fit(models, simulated, name):
    trials = run_trials(models[name], first(simulated[name], 40), None, seed=0)
    assert np.median(trials.errors_mm) < GOALS[name][1]
    assert np.quantile(trials.errors_mm, 0.95) < GOALS[name][2]
    assert set(trials.verdicts) == {"good"}


@each_model
def test_the_default_fit_on_typical_recordings(models, simulated, name):
    trials = run_trials(models[name], first(simulated[name], 32), TYPICAL, seed=0)
    assert np.median(trials.errors_mm) < GOALS[name][3]
    assert trials.errors_mm.max() < 5
    assert sum(trials.held) >= 27
    assert np.nanmedian(trials.radii_mm) < 4 * np.median(trials.errors_mm)


@pytest.mark.parametrize("recorder", RECORDERS, ids=lambda recorder: recorder.name)
@pytest.mark.parametrize("name", ["stimulus-2d", "stimulus-3d"])
def test_every_recorder_gives_good_fits_near_the_truth(models, simulated, name, recorder):
    trials = run_trials(models[name], first(simulated[name], 3), recorder, seed=0)
    assert set(trials.verdicts) == {"good"}
    assert (trials.errors_mm < 2 * trials.radii_mm).all()


def test_a_finer_mesh_is_located_within_its_radius(root, models):
    cases = Dataset(root / "datasets" / "stimulus-3d" / "mismatch" / "finer-mesh").cases("test")
    trials = run_trials(models["stimulus-3d"], cases, CLEAN, seed=0)
    assert np.median(trials.errors_mm) < 2
    assert set(trials.verdicts) == {"approximate"}
    assert all(trials.held)
