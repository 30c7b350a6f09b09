import numpy as np
import pytest
import torch

import tiny
from ecglocate.cli import main
from ecglocate.inversion.posterior.beat import TIMES_MS, qrs_input
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import NETWORK_FILE, predicted, trained_recipe
from ecglocate_training.ldnet.examples import learnt_cases
from ecglocate_training.optimisers.checkpoint import PosteriorHeader, load_checkpoint
from ecglocate_training.posterior.batches import INPUT_TIMES_MS, OriginBatches
from ecglocate_training.posterior.member import best_member, outflow_sites


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("population")
    scenario, recipe = tiny.population_files(folder, "stimulus-heart")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["simulate", scenario, "--processes", "1"]) == 0
        assert (
            main(["train", "tiny-heart", "--recipe", recipe, "--work-dir", "work", "--processes", "1"]) == 0
        )
        assert main(["evaluate", "tiny-heart", "--cases", "4"]) == 0
    return folder, Dataset(folder / "datasets" / "tiny-heart"), Surrogate(folder / "models" / "tiny-heart")


def test_a_population_goes_from_settings_to_a_measured_bundle(made):
    folder, dataset, surrogate = made
    assert (surrogate.card.format_version, dataset.manifest.format_version) == (3, 2)
    assert surrogate.card.features.name == "centred-qrs" and surrogate.card.headlines
    assert 0 < surrogate.card.accuracy.localisation.median_mm < 100
    assert (folder / "runs" / "tiny-heart" / "tiny-heart.png").read_bytes().startswith(b"\x89PNG")


def test_the_graphs_give_what_torch_gives(made):
    folder, dataset, surrogate = made
    paths = sorted((folder / "work").glob("posterior-*.npz"))
    members = [best_member(dataset, load_checkpoint(path, PosteriorHeader)) for path in paths]
    features = OriginBatches(dataset, "train", None, 0).drawn(np.random.default_rng(0), 24).features
    with torch.no_grad():
        (fine, extras), (coarse, _), (side, _) = (member(features) for member in members)
    probabilities, graph_extras = surrogate.posterior.run(None, {"features": features.numpy()})
    mean, tracts = (fine.softmax(1) + 3 * coarse.softmax(1)).numpy() / 4, outflow_sites(dataset)
    elsewhere, side_sums = ~tracts.any(axis=1), side.softmax(1).numpy() @ tracts
    np.testing.assert_allclose(probabilities[:, elsewhere], mean[:, elsewhere], atol=3e-3)
    by_side = (mean @ tracts).sum(axis=1, keepdims=True) * side_sums / side_sums.sum(axis=1, keepdims=True)
    assert np.abs(by_side - mean @ tracts).max() > 0.02
    np.testing.assert_allclose(probabilities @ tracts, (mean @ tracts + by_side) / 2, atol=3e-3)
    np.testing.assert_allclose(graph_extras, extras[:, None], atol=2e-2)
    card = surrogate.card
    points = np.random.default_rng(0).uniform(0, 2, (3, len(card.parameters) + len(card.trait_names)))
    network = load_checkpoint(surrogate.directory / NETWORK_FILE).best_network()
    np.testing.assert_allclose(surrogate.forward(points), predicted(network, points), atol=1e-4)
    np.testing.assert_allclose(surrogate.forward(points)[..., 0], 0, atol=1e-5)


def test_a_stride_thins_the_training_beats_alone(made):
    _, dataset, surrogate = made
    recipe = trained_recipe(surrogate)
    for split, stride in (("train", 5), ("validation", 1)):
        runs = len(dataset.runs(split))
        whole, thinned = (learnt_cases(dataset, split, recipe.changed({"beat_stride": n})) for n in (1, 5))
        for all_beats, kept in zip(whole, thinned, strict=True):
            by_run = all_beats.reshape(runs, -1, *all_beats.shape[1:])
            np.testing.assert_allclose(kept, np.concatenate(by_run[:, ::stride]), atol=1e-6)


def test_the_networks_input_ignores_gain_baseline_and_onset():
    def beat(shift_ms):
        return np.outer(np.arange(8) - 3, np.exp(-0.5 * ((TIMES_MS - 75 - shift_ms) / 18) ** 2))

    plain, changed = qrs_input(np.array([beat(0), 3 * beat(13) + 0.7]), INPUT_TIMES_MS)
    np.testing.assert_allclose(changed, plain, atol=0.03)
