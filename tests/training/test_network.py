import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from ecglocate.stored.calibration import Calibration
from ecglocate.stored.domain import build_chart
from ecglocate_training.bundle import Draft, predicted
from ecglocate_training.ldnet import features
from ecglocate_training.ldnet.losses import fft_term, weight_penalty
from ecglocate_training.ldnet.training import train

unit = st.floats(0, 1)


@pytest.fixture(scope="module", params=[("mirror", 0), ("wall", 0), ("wall", 3)], ids=str)
def exported(request, datasets, small_recipe, tmp_path_factory):
    name, harmonics = request.param
    folder, dataset = tmp_path_factory.mktemp("exported"), datasets[name]
    recipe = small_recipe(
        dataset, [{"optimiser": "adam", "steps": 20, "learning_rate": 0.02}], harmonics=harmonics
    )
    checkpoint = train(dataset, recipe, folder / "checkpoint.npz")
    surrogate = Draft(checkpoint, dataset).write(folder, Calibration(typical_error_mv=1, largest_error_mv=1))
    return checkpoint.best_network(), surrogate, dataset.cases("validation")[0][:5]


def assert_close(found, expected, share):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


def test_onnx_gives_what_torch_gives(exported):
    network, surrogate, sites = exported
    assert_close(surrogate.forward(sites), predicted(network, sites), 2e-5)


def test_the_jvp_graph_matches_torch_and_finite_differences(exported):
    network, surrogate, sites = exported
    tangents = np.random.default_rng(0).standard_normal((len(sites), 2, sites.shape[1]))
    ecgs, derivatives = surrogate.jvp(sites, tangents)
    assert_close(ecgs, surrogate.forward(sites), 1e-6)
    for direction in range(2):
        along = tangents[:, direction]
        exact = torch.func.jvp(network, (torch.tensor(sites).float(),), (torch.tensor(along).float(),))[1]
        assert_close(derivatives[:, direction], exact.detach().numpy(), 1e-4)
        differences = (
            surrogate.forward(sites + 1e-3 * along) - surrogate.forward(sites - 1e-3 * along)
        ) / 2e-3
        assert_close(derivatives[:, direction], differences, 5e-3)


def test_the_network_is_forward_euler_from_zero(datasets, small_recipe, tmp_path):
    dataset = datasets["mirror"]
    recipe = small_recipe(
        dataset, [{"optimiser": "adam", "steps": 3}], step=0.25, rate=1.0, adaptive_clock=False
    )
    network = train(dataset, recipe, tmp_path / "checkpoint.npz").best_network()

    def through(layers, values):
        for index, layer in enumerate(layers):
            values = np.append(np.tanh(values) if index else values, 1) @ layer.detach().numpy()
        return values

    state, scaling = np.zeros(5), network.blueprint.scaling
    for _ in range(4):
        state = state + 0.25 * through(network.dynamics, np.append(state, [1, -1]))
    last = through(network.reconstruction, state) * scaling.ecg_scale_mv + scaling.ecg_offset_mv
    corner = np.array([[dataset.description.parameters[0].upper, dataset.description.parameters[1].lower]])
    assert_close(predicted(network, corner)[0, :, -1], last, 1e-4)
    weights = [
        [(layer[:-1] ** 2).mean().item() for layer in layers]
        for layers in (network.dynamics, network.reconstruction)
    ]
    assert weight_penalty(network).item() == pytest.approx(sum(map(np.mean, weights)))


@given(unit, unit, unit)
def test_the_walls_chart_and_features_find_the_depth(models, latitude, depth, azimuth):
    card = models["stimulus-3d"].card
    chart, coordinates = build_chart(card), np.array([latitude, depth, azimuth])
    site = chart.parameters(coordinates)
    np.testing.assert_allclose(chart.parameters(chart.coordinates(site)), site, atol=1e-9)
    steps = chart.parameters(coordinates + 1e-6 * np.eye(3)) - site
    np.testing.assert_allclose(chart.jacobian(coordinates), steps / 1e-6, atol=1e-3)
    assert features.meridional(list(torch.tensor(site)), card.domain)[0].item() == pytest.approx(
        2 * depth - 1, abs=2e-3
    )


@given(st.integers(2, 401), st.integers(0, 100))
def test_the_papers_fft_term_is_the_mse_times_a_constant(samples, seed):
    errors = torch.tensor(np.random.default_rng(seed).standard_normal((3, 2, samples, 8)))
    assert fft_term(errors, 1000).item() == pytest.approx(samples**2 * errors.square().mean().item())


def test_a_corner_frequency_makes_the_fft_term_differ_from_the_mse():
    slow, fast = (torch.sin(2 * torch.pi * hz * torch.arange(400)[:, None] / 1000) for hz in (5, 200))
    assert fft_term(fast, 1000, 50) / fft_term(slow, 1000, 50) == pytest.approx(
        (16 / 17) / (1 / 101), rel=1e-3
    )
