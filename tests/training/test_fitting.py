import pytest
import torch

from ecglocate.cli import main
from ecglocate.errors import InputError
from ecglocate_training.ldnet.examples import examples
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers import loop
from ecglocate_training.optimisers.bfgs import Bfgs
from ecglocate_training.optimisers.checkpoint import load_checkpoint
from ecglocate_training.optimisers.recipe import load_recipe
from ecglocate_training.optimisers.soap import Soap

BATCHES = {"learning_rate": 0.01, "anneal": True, "batch_runs": 16, "batch_samples": 10}


@pytest.mark.parametrize("optimiser", ["adam", "soap"])
def test_an_interrupted_training_ends_as_an_unbroken_one(
    datasets, small_recipe, tmp_path, monkeypatch, optimiser
):
    dataset = datasets["mirror"]
    recipe = small_recipe(
        dataset, [{"optimiser": "bfgs", "steps": 10}, {"optimiser": optimiser, "steps": 50} | BATCHES]
    )
    monkeypatch.setattr(loop, "STEPS_PER_CHECK", 25)
    unbroken = train(dataset, recipe, tmp_path / "unbroken.npz")
    write = loop.write_atomically

    def write_and_stop(path, content):
        write(path, content)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "write_atomically", write_and_stop)
        train(dataset, recipe, tmp_path / "broken.npz")
    assert load_checkpoint(tmp_path / "broken.npz").header.step == 25
    torch.testing.assert_close(
        train(dataset, recipe, tmp_path / "broken.npz").weights, unbroken.weights, rtol=0, atol=0
    )
    with pytest.raises(InputError, match="another recipe or dataset"):
        train(dataset, recipe.changed({"seed": 1}), tmp_path / "broken.npz")


def test_soap_and_bfgs_solve_an_ill_conditioned_problem_that_adam_cannot():
    generator = torch.Generator().manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(8, 8, generator=generator))[0]
    mixing, answer = torch.logspace(0, -2.5, 8)[:, None] * rotation, torch.randn(8, 6, generator=generator)

    def distance_after(make_step):
        layer = torch.nn.ParameterList([torch.zeros(8, 6)])
        step = make_step(layer, lambda: (mixing @ (layer[0] - answer)).square().sum())
        for _ in range(400):
            step()
        return ((layer[0] - answer).norm() / answer.norm()).item()

    def by_gradient(kind):
        def make_step(layer, loss):
            optimiser = kind(layer.parameters(), 0.03)
            return lambda: (optimiser.zero_grad(), loss().backward(), optimiser.step())

        return make_step

    adam = distance_after(by_gradient(torch.optim.Adam))
    assert distance_after(by_gradient(Soap)) < adam / 5
    assert distance_after(lambda layer, loss: Bfgs(layer, loss).step) < adam / 5


def test_the_best_weights_on_the_validation_split_are_kept(datasets, small_recipe, tmp_path, monkeypatch):
    dataset = datasets["mirror"]
    stages = [
        {"optimiser": "soap", "steps": 25} | BATCHES,
        {"optimiser": "adam", "steps": 5, "learning_rate": 10},
    ]
    monkeypatch.setattr(loop, "STEPS_PER_CHECK", 25)
    recipe = small_recipe(dataset, stages)
    checkpoint = train(dataset, recipe, tmp_path / "checkpoint.npz")
    validation, network = (
        examples(dataset, "validation", recipe, checkpoint.header.blueprint.scaling),
        checkpoint.best_network(),
    )
    assert validation.mse(network) == checkpoint.header.best_validation_mse
    network.load_state_dict(checkpoint.weights)
    assert validation.mse(network) > 10 * checkpoint.header.best_validation_mse


def test_the_paper_recipe_follows_the_scenario(models):
    recipes = {
        name: load_recipe("paper", model.card) for name, model in models.items() if not model.card.population
    }
    assert {
        name: (recipe.architecture.latent_states, recipe.total_steps, recipe.loss.fft_weight)
        for name, recipe in recipes.items()
    } == {
        "stimulus-2d": (20, 10_600, 0),
        "ischemia-2d": (24, 15_600, 0),
        "ischemia-radius-2d": (16, 10_600, 1e-3),
        "stimulus-3d": (20, 22_500, 0),
    }


def test_a_sweep_prints_a_row_for_each_latent_size(datasets, tmp_path, capsys):
    words = ["train", str(datasets["mirror"].directory), "--work-dir", str(tmp_path), "--steps", "5"]
    assert main([*words, "--latent-sizes", "2", "3"]) == 0
    rows = capsys.readouterr().out.splitlines()[2:]
    assert [row.split(" | ")[0] for row in rows] == ["| 2", "| 3"]
    assert load_checkpoint(tmp_path / "latent-3.npz").best_weights["reconstruction.0"].shape[0] == 4
