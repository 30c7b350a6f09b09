"""`v2/` holds two small populations as version 2 of the formats was first written. Never make them again."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
import torch

from ecglocate.ecg.recording import build_recording
from ecglocate.locate import prepare, solve
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import predicted
from ecglocate_training.evaluation.trials import nrmse
from ecglocate_training.ldnet.examples import learnt_cases
from ecglocate_training.optimisers.checkpoint import PosteriorHeader, load_checkpoint
from ecglocate_training.posterior.batches import OriginBatches
from ecglocate_training.posterior.member import best_member


@pytest.fixture(scope="module", params=["origin", "ischemia"])
def folder(request, tmp_path_factory):
    unpacked = tmp_path_factory.mktemp("v2")
    with tarfile.open(Path(__file__).with_name("v2") / "populations.tar.xz") as archive:
        archive.extractall(unpacked, filter="data")
    return unpacked / request.param


def test_dataset_checkpoint_and_bundle_still_agree(folder):
    dataset, surrogate = Dataset(folder / "dataset"), Surrogate(folder / "bundle")
    checkpoint, provenance = load_checkpoint(folder / "checkpoint.npz"), surrogate.card.provenance
    assert dataset.sha256() == provenance.dataset_sha256
    inputs, ecgs_mv = (each[:, 0] for each in learnt_cases(dataset, "validation", checkpoint.header.recipe))
    for fitted in (surrogate.forward(inputs), predicted(checkpoint.best_network(), inputs)):
        assert nrmse(fitted, dataset.lead_weights @ ecgs_mv) == pytest.approx(
            provenance.validation_nrmse, rel=1e-3
        )


@pytest.mark.parametrize("folder", ["origin"], indirect=True)
def test_the_posteriors_checkpoint_still_gives_the_bundles_map(folder):
    dataset, surrogate = Dataset(folder / "dataset"), Surrogate(folder / "bundle")
    member = best_member(dataset, load_checkpoint(folder / "posterior-0.npz", PosteriorHeader))
    features = OriginBatches(dataset, "train", None, 0).drawn(np.random.default_rng(0), 12).features
    with torch.no_grad():
        expected = member(features)[0].softmax(1)
    np.testing.assert_allclose(
        surrogate.posterior.run(None, {"features": features.numpy()})[0], expected, atol=3e-3
    )


def test_the_bundle_still_gives_its_answer(folder):
    surrogate = Surrogate(folder / "bundle")
    card, request = surrogate.card, json.loads(surrogate.files["example.json"])["request"]
    task = prepare(
        build_recording(**request["ecg"]), {card.name: card}, model=card.name, calibrated=False, onset_ms=None
    )
    # As the release that wrote them answered.
    expected = {"origin": [-0.1, -1.6, 3.4], "ischemia": [0.6, -1.7, -0.8, 2.4]}[folder.name]
    assert list(solve(task, surrogate).parameters.values()) == pytest.approx(expected, abs=0.5)
