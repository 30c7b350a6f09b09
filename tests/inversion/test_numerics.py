import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion import invert
from ecglocate.inversion.background import Background, Projector
from ecglocate.inversion.noise import measure_noise
from ecglocate.inversion.resampling import Sampler
from ecglocate.inversion.uncertainty import radius_95
from ecglocate.results import Result

seeds = st.integers(0, 2**32 - 1)


@given(st.floats(1, 18))
def test_the_sampler_is_exact_on_a_parabola(position):
    sampler, parabola = Sampler(np.array([position]), 20), (np.arange(20.0) - 7) ** 2
    assert sampler.values(parabola)[0] == pytest.approx((position - 7) ** 2, abs=1e-9)
    if position < 18:
        assert sampler.slopes(parabola)[0] == pytest.approx(2 * (position - 7), abs=1e-9)


@given(seeds, st.sampled_from([100.0, 120.0, 250.0, 977.0]))
def test_the_projector_removes_any_background_around_any_gaps(seed, rate_hz):
    generator, times_ms = np.random.default_rng(seed), np.arange(0, 400, 1000 / rate_hz)
    wander = np.polyval(generator.standard_normal(3), times_ms / 400)
    signal = wander + np.sin(0.1 * np.pi * times_ms + generator.uniform(0, 6))
    known = generator.random((3, len(times_ms))) > 0.2
    left = Projector(Background.widest(400), times_ms, known)(np.where(known, signal, np.nan)[:, None])
    np.testing.assert_allclose(left, 0, atol=1e-6)


@given(seeds, st.sampled_from([1.0, 2.0, 4.0]))
def test_noise_is_told_from_a_smooth_misfit_half_its_size(seed, interval_ms):
    times_ms = np.arange(0, 400, interval_ms)
    noise = np.random.default_rng(seed).standard_normal((8, len(times_ms)))
    assert measure_noise(noise, interval_ms, 0).unexplained == 0
    measured = measure_noise(
        noise + 0.5 * interval_ms**0.5 * np.sqrt(2) * np.sin(times_ms / 20), interval_ms, 0
    )
    assert measured.variance == pytest.approx(1, rel=0.35)
    assert measured.unexplained > 0


@given(seeds, st.integers(1, 3))
def test_the_radius_holds_95_percent_of_any_gaussian(seed, dimension):
    generator = np.random.default_rng(seed)
    factor = generator.standard_normal((dimension, dimension)) * 10 ** generator.uniform(-3, 0, dimension)
    lengths = np.linalg.norm(factor @ generator.standard_normal((dimension, 20_000)), axis=0)
    assert np.mean(lengths < radius_95(factor @ factor.T)) == pytest.approx(0.95, abs=0.007)


@given(seeds, st.sampled_from(["stimulus-2d", "ischemia-radius-2d", "stimulus-3d"]), st.booleans())
def test_any_recording_gets_a_finite_result_or_a_clear_refusal(models, simulated, seed, name, calibrated):
    generator, card = np.random.default_rng(seed), models[name].card
    rate_hz = generator.choice([100.0, 128.0, 360.0, 1000.0, 2500.0])
    shape = len(card.leads), int(generator.uniform(40, 600) * rate_hz / 1000)
    samples = [
        generator.standard_normal(shape),
        generator.standard_normal(shape).cumsum(axis=1),
        np.broadcast_to(np.arange(shape[1], dtype=float), shape),
        1.0 * (generator.random(shape) < 0.02),
        simulated[name][1][0][:, (np.arange(shape[1]) * 1000 / rate_hz).astype(int) % card.sample_count],
    ][generator.integers(5)] * 10 ** generator.uniform(-7, 3)
    samples[generator.random(shape) < generator.choice([0, 0.1, 0.7])] = np.nan
    samples[:, generator.integers(shape[1]) :][:, : generator.choice([0, 20, 300])] = np.nan
    rows = generator.permutation(shape[0])[: generator.integers(3, shape[0] + 1)]
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            result = invert(
                models[name],
                Recording(rate_hz, tuple(card.leads[row] for row in rows), samples[rows]),
                calibrated=calibrated,
            )
    except InputError as error:
        assert error.code in {"recording_too_short", "wrong_leads", "too_few_leads"}
    else:
        Result.model_validate_json(result.model_dump_json())
        models[name].chart.checked(result.parameters)
