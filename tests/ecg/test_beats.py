from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecg import strips
from ecg.strips import (
    BUNDLE_BLOCK,
    ECTOPIC,
    NORMAL,
    OTHER_ECTOPIC,
    sinus_with,
    strip,
    with_noise,
    with_spikes,
)
from ecglocate.ecg.beats import find_beats, find_rhythm, peaks
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording


def scaled(shape, gain):
    return [(start_ms, length_ms, gain * np.array(vector)) for start_ms, length_ms, vector in shape]


def assert_finds(recording, beats, ectopic=(ECTOPIC, OTHER_ECTOPIC), tolerance_ms=12):
    found = find_beats(recording)
    assert [beat.kind for beat in found] == [
        "ectopic" if shape in ectopic else "normal" for _, shape in beats
    ]
    np.testing.assert_allclose([beat.onset_ms for beat in found], [at for at, _ in beats], atol=tolerance_ms)


RHYTHMS = {
    "one ectopic": sinus_with({4: ECTOPIC}),
    "early atrial beat": sinus_with({4: NORMAL}),
    "bigeminy": sinus_with(dict.fromkeys(range(1, 12, 2), ECTOPIC), coupling_ms=430),
    "two shapes": sinus_with({2: ECTOPIC, 6: OTHER_ECTOPIC}),
    "more ectopic than not": [
        (300, NORMAL),
        (1100, NORMAL),
        *((at, ECTOPIC) for at in range(1600, 6000, 450)),
    ],
    "ventricular tachycardia": [(at, ECTOPIC) for at in range(200, 9500, 420)],
    "narrow tachycardia": [(at, strips.NARROW_QRS) for at in range(200, 9800, 280)],
    "bundle branch block": sinus_with({}, BUNDLE_BLOCK),
    "ectopic in bundle branch block": sinus_with({5: ECTOPIC}, BUNDLE_BLOCK),
    "tall T waves": sinus_with({}, scaled(strips.NARROW_QRS, 0.7) + scaled(strips.T_WAVE, 3)),
    "lone ectopic": [(3000, ECTOPIC)],
}


@pytest.mark.parametrize("name", RHYTHMS)
@pytest.mark.parametrize(
    "faults", [{}, {"noise_mv": 0.02, "hum_mv": 0.3, "wander_mv": 0.4}], ids=["clean", "noisy"]
)
def test_rhythms(name, faults):
    assert_finds(with_noise(strip(RHYTHMS[name]), **faults), RHYTHMS[name])


@pytest.mark.parametrize("rate_hz", [100, 257, 977, 4000])
@pytest.mark.parametrize("gain", [0.001, 1, 30])
def test_rate_and_scale_do_not_matter(rate_hz, gain):
    beats = sinus_with({1: ECTOPIC}, count=3)
    recording = strip(beats, duration_ms=2500, rate_hz=rate_hz)
    assert_finds(replace(recording, samples_mv=gain * recording.samples_mv), beats)


@pytest.mark.parametrize("seed", range(4))
def test_noise_on_a_late_t_wave_makes_no_ectopic_beat(seed):
    late_t_wave = [(140, 280, (0.3, 0.2, 0.15)), (260, 160, (0.3, 0.2, 0.15))]
    beats = sinus_with({}, strips.P_WAVE + strips.NARROW_QRS + late_t_wave, interval_ms=1200, count=8)
    assert_finds(with_noise(strip(beats), noise_mv=0.05, seed=seed), beats)


def test_a_small_ectopic_beat_is_found_at_a_fast_rate():
    beats = sinus_with(
        {6: scaled(ECTOPIC, 0.5)}, scaled(NORMAL, 1.3), interval_ms=520, coupling_ms=430, count=15
    )
    assert [beat.kind for beat in find_beats(strip(beats))] == ["normal"] * 6 + ["ectopic"] + ["normal"] * 8


def test_a_small_ectopic_beat_is_found_after_a_blunt_normal_one():
    blunt = [(0, 90, (1.8, 1.4, -0.9)), *strips.T_WAVE]
    beats = sinus_with({4: scaled(ECTOPIC, 0.6)}, blunt, coupling_ms=430)
    assert [beat.kind for beat in find_beats(strip(beats))] == ["normal"] * 4 + ["ectopic"] + ["normal"] * 7


def test_a_small_ectopic_beat_in_bigeminy_is_no_t_wave():
    small = scaled(ECTOPIC, 0.6)
    beats = sinus_with(dict.fromkeys(range(1, 12, 2), small), scaled(NORMAL, 1.2), coupling_ms=430)
    assert [beat.kind for beat in find_beats(strip(beats))] == ["normal", "ectopic"] * 6


@pytest.mark.parametrize("onset_ms", [2, 2340])
def test_an_ectopic_beat_at_the_very_edge(onset_ms):
    beats = sorted([(onset_ms, ECTOPIC), (900, NORMAL), (1700, NORMAL)])
    assert_finds(strip(beats, duration_ms=2500), beats)


@pytest.mark.parametrize("start_ms", range(380, 760, 40))
def test_what_the_edge_leaves_of_a_normal_beat_is_never_ectopic(start_ms):
    found = find_beats(strip(sinus_with({})).between(start_ms, start_ms + 2430))
    assert {beat.kind for beat in found} == {"normal"}
    assert found[0].onset_ms >= start_ms


@pytest.mark.parametrize(("height_mv", "hum_mv"), [(3, 0), (0.2, 0), (1.5, 0.3)])
def test_paced_beats(height_mv, hum_mv):
    onsets_ms = np.arange(400, 9500, 900)
    recording = with_spikes(strip([(at, ECTOPIC) for at in onsets_ms]), onsets_ms - 12, height_mv)
    rhythm = find_rhythm(with_noise(recording, noise_mv=0.003, hum_mv=hum_mv, mains_hz=60))
    assert [one.kind for one in rhythm.complexes] == ["paced"] * len(onsets_ms)
    np.testing.assert_allclose([one.onset_ms for one in rhythm.complexes], onsets_ms, atol=12)
    np.testing.assert_allclose(np.mean(rhythm.spikes_ms, axis=1), onsets_ms - 12, atol=5)


def test_atrial_pacing_leaves_the_beats_normal():
    beats = sinus_with({})
    assert_finds(with_spikes(strip(beats), [at - 170 for at, _ in beats], height_mv=4), beats)


def test_a_muscle_twitch_does_not_make_a_beat_paced():
    beats = sinus_with({4: ECTOPIC})
    recording = with_spikes(strip(beats), [beats[4][0] - 30], height_mv=0.2)
    assert_finds(recording, beats)
    assert find_rhythm(recording).spikes_ms == []


def test_calibration_pulses_jumps_and_a_loose_electrode_are_no_beats():
    beats = sinus_with({4: ECTOPIC}, count=11)
    recording = strip(beats)
    recording.samples_mv[:, 4600:4700] += 1
    recording.samples_mv[:6, 1250:] += 2
    recording.samples_mv[8, 2870:2930] += 4 * np.hanning(60)
    assert_finds(recording, beats)


def test_gaps_flat_leads_and_other_channels_are_passed_over():
    beats = sinus_with({4: ECTOPIC})
    samples_mv = np.vstack([strip(beats).samples_mv, 9 * np.sin(np.arange(5000) / 9) ** 99])
    samples_mv[7], samples_mv[9], samples_mv[:, 3300:3600] = 0, np.nan, np.nan
    assert_finds(Recording(500, (*STANDARD_LEADS, "HIS d"), samples_mv), beats[:8] + beats[9:])


@pytest.mark.parametrize("faults", [{}, {"noise_mv": 0.1}, {"noise_mv": 0.01, "hum_mv": 1}])
def test_no_beats_in_silence_noise_or_hum(faults):
    assert find_beats(with_noise(strip([]), **faults)) == []


def test_peaks_are_scipys():
    from scipy.signal import find_peaks

    values = np.random.default_rng(0).normal(size=2000).cumsum()
    assert (
        peaks.find_peaks(values, height=-30, distance=25).tolist()
        == find_peaks(values, -30, None, 25)[0].tolist()
    )
    assert peaks.prominent_peaks(values, 3) == find_peaks(values, prominence=3)[0].tolist()


def test_beats_of_one_shape_are_aligned_within_a_sample():
    onsets_ms = np.array([500.0, 1733.3, 2871.1, 4002.7])
    recording = with_noise(strip([(at, ECTOPIC) for at in onsets_ms]), noise_mv=0.02)
    assert np.ptp([beat.onset_ms for beat in find_beats(recording)] - onsets_ms) < 1


@given(
    seed=st.integers(0, 999),
    shape=st.tuples(st.integers(1, 12), st.integers(2, 1500)),
    rate_hz=st.sampled_from([50, 200, 500, 1000, 20_000]),
    gap_share=st.sampled_from([0, 0.1, 0.99]),
)
@pytest.mark.filterwarnings("error")
def test_any_samples_give_ordered_beats_inside_the_recording(seed, shape, rate_hz, gap_share):
    random = np.random.default_rng(seed)
    samples_mv = random.standard_cauchy(shape).cumsum(axis=1) if seed % 2 else random.standard_cauchy(shape)
    samples_mv[random.random(shape) < gap_share] = np.nan
    recording = Recording(rate_hz, STANDARD_LEADS[: shape[0]], samples_mv, start_ms=700)
    onsets_ms = [700, *(beat.onset_ms for beat in find_beats(recording)), 700.1 + recording.duration_ms]
    assert onsets_ms == sorted(onsets_ms)


def test_a_narrow_early_beat_of_another_shape_is_ectopic():
    fascicular = [(0, 55, (-0.3, -0.9, 0.6)), (35, 55, (0.4, -0.7, 0.7)), (170, 200, (0, 0.3, -0.2))]
    beats = sinus_with({4: fascicular})
    assert_finds(with_noise(strip(beats), noise_mv=0.01), beats, ectopic=[fascicular])


def test_a_block_in_atrial_fibrillation_is_not_a_ventricular_rhythm():
    beats = [(at, BUNDLE_BLOCK[1:]) for at in np.cumsum(np.random.default_rng(0).uniform(450, 750, 15))]
    assert_finds(with_noise(strip(beats), noise_mv=0.01), beats)


@pytest.mark.parametrize("at_ms", [60, 3380, 9780])
def test_a_slow_wave_that_leaves_the_rhythm_alone_is_no_beat(at_ms):
    beats = [(at + 300, shape) for at, shape in sinus_with({}, interval_ms=1050, count=9)]
    assert_finds(with_noise(strip([*beats, (at_ms, [(0, 200, (0.3, -0.6, 0.4))])]), noise_mv=0.01), beats)
