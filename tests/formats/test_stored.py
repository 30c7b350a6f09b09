"""`v1/` holds files as the first release wrote them. Never make them again: each release must open them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from ecglocate.ecg.recording import build_recording
from ecglocate.errors import StoredFormatError
from ecglocate.inversion import invert
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import NETWORK_FILE, predicted
from ecglocate_training.evaluation.recorders import exact
from ecglocate_training.evaluation.trials import nrmse
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers.checkpoint import load_checkpoint

V1 = Path(__file__).with_name("v1")
BOTH = pytest.mark.parametrize("name", ["mirror", "wall"])


@BOTH
def test_dataset_network_and_bundle_still_agree(name):
    dataset, surrogate = Dataset(V1 / name / "dataset"), Surrogate(V1 / name / "bundle")
    provenance, (sites, ecgs) = surrogate.card.provenance, dataset.cases("validation")
    assert dataset.sha256() == provenance.dataset_sha256
    network = load_checkpoint(surrogate.directory / NETWORK_FILE).best_network()
    for fitted in (surrogate.forward(sites), predicted(network, sites)):
        assert nrmse(fitted, ecgs) == pytest.approx(provenance.validation_nrmse, rel=1e-3)


def test_a_stored_ventricle_still_inverts_and_keeps_its_mismatch_modes():
    surrogate = Surrogate(V1 / "wall" / "bundle")
    example = json.loads(surrogate.files["example.json"])
    result = invert(surrogate, build_recording(**example["request"]["ecg"]), calibrated=True)
    assert result.parameters == pytest.approx(example["parameters"], abs=0.1)
    assert np.abs(surrogate.mismatch_modes_mv).max() == pytest.approx(
        surrogate.calibration.mismatch.mode_unit_mv
    )


def test_an_unfinished_checkpoint_still_resumes(tmp_path):
    path = shutil.copy(V1 / "mirror" / "unfinished.npz", tmp_path / "checkpoint.npz")
    before = load_checkpoint(path).header
    after = train(Dataset(V1 / "mirror" / "dataset"), before.recipe, path).header
    assert before.step < after.step == before.recipe.total_steps
    assert after.best_validation_mse < before.best_validation_mse


@pytest.mark.parametrize("calibrated", [True, False])
def test_electrodes_on_one_line_give_the_mirror_site_as_an_alternative(calibrated):
    surrogate = Surrogate(V1 / "mirror" / "bundle")
    assert {electrode.position_cm[1] for electrode in surrogate.card.geometry.electrodes} == {0.48}
    cases = [
        case
        for case in zip(*Dataset(V1 / "mirror" / "dataset").cases("test"), strict=True)
        if abs(case[0][1] - 0.48) > 0.1
    ]
    assert len(cases) >= 4
    for (x, y), ecg in cases:
        result = invert(surrogate, exact(surrogate.card, ecg), calibrated=calibrated)
        places = sorted(
            (list(each.parameters.values()) for each in (result, *result.alternatives)),
            key=lambda place: place[1],
        )
        np.testing.assert_allclose(places, [[x, min(y, 0.96 - y)], [x, max(y, 0.96 - y)]], atol=0.03)
        assert result.uncertainty.radius_95_cm > result.alternatives[0].distance_cm


@pytest.mark.parametrize(
    ("kind", "file", "opener"), [("dataset", "dataset.json", Dataset), ("bundle", "card.json", Surrogate)]
)
def test_a_newer_format_is_named_as_such(tmp_path, kind, file, opener):
    (tmp_path / file).write_text('{"format_version": 99}')
    with pytest.raises(StoredFormatError, match=f"{kind} format 99.*upgrade"):
        opener(tmp_path)


def test_a_pickle_or_a_cut_off_file_is_refused(tmp_path):
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], dtype=object))
    (tmp_path / "cut.npz").write_bytes((V1 / "mirror" / "unfinished.npz").read_bytes()[:999])
    for name in ("pickled.npz", "cut.npz"):
        with pytest.raises(StoredFormatError, match="is damaged"):
            load_checkpoint(tmp_path / name)
