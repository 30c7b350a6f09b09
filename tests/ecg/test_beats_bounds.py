"""Where complexes start and end: alone, paced, slow to start, and under a shifted ST segment."""

import numpy as np
import pytest
from scipy.signal import butter, chirp, resample_poly, sosfilt

from ecg import strips
from ecg.strips import ECTOPIC, NORMAL, sinus_with, strip, with_noise, with_spikes
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import beat_window, median_beat

BARE_QRS = ECTOPIC[:2]
PACED_MS = 400 + np.cumsum([0, 880, 930, 900, 860, 920, 890, 940, 870, 910])


def paced_strip(onsets_ms=PACED_MS):
    return strip([(at, ECTOPIC) for at in onsets_ms])


@pytest.mark.parametrize("onset_ms", [0, 8, 20, 100])
@pytest.mark.parametrize(("rate_hz", "noise_mv"), [(250, 0), (1000, 0.01)])
def test_a_lone_complex_is_whole_and_ectopic(onset_ms, rate_hz, noise_mv):
    recording = with_noise(strip([(onset_ms, BARE_QRS)], onset_ms + 280, rate_hz), noise_mv=noise_mv)
    (one,) = find_rhythm(recording).complexes
    assert (one.kind, one.whole) == ("ectopic", True)
    assert one.onset_ms == pytest.approx(onset_ms, abs=8)
    assert one.onset_ms + one.width_ms == pytest.approx(onset_ms + 150, abs=8)


def test_half_a_lone_complex_is_not_whole():
    (one,) = find_rhythm(strip([(-55, ECTOPIC)], 400)).complexes
    assert not one.whole


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        (NORMAL, "normal"),
        (NORMAL[1:], "normal"),
        (strips.BUNDLE_BLOCK, "normal"),
        (strips.NARROW_QRS, "ectopic"),
    ],
    ids=["normal", "no P wave", "block", "simulated without P or T"],
)
def test_the_kind_of_a_lone_beat(shape, kind):
    assert [one.kind for one in find_rhythm(strip([(300, shape)], 750)).complexes] == [kind]


def test_a_slow_first_stroke_belongs_to_the_complex():
    times_ms = np.arange(220)
    ramp = np.interp(times_ms, [0, 70, 130, 219], [0, 0.25, 0.25, 0])
    main = np.sin(np.pi * np.clip((times_ms - 70) / 100, 0, 1)) ** 2
    shape = np.outer(strips.AXES @ (-0.3, 1.3, -0.7), ramp + main)
    (one,) = find_rhythm(strip([(200, shape)], 700)).complexes
    assert one.onset_ms == pytest.approx(200, abs=10)


@pytest.mark.parametrize("direction", [(0.1, 0.1, 0.37), (0, 0.6, 0), (-0.35, -0.2, -0.1)])
@pytest.mark.parametrize("climb", [0, 0.8], ids=["level", "climbing"])
def test_an_st_shift_moves_neither_the_j_point_nor_the_kind(direction, climb):
    times_ms = np.arange(400)

    def rise(start_ms, end_ms):
        return np.sin(np.pi / 2 * np.clip((times_ms - start_ms) / (end_ms - start_ms), 0, 1)) ** 2

    shift = np.outer(strips.AXES @ direction, (rise(44, 84) + climb * rise(74, 214)) * (1 - rise(240, 390)))
    beats = sinus_with({})
    complexes = find_rhythm(
        with_noise(strip(beats + [(at, shift) for at, _ in beats]), noise_mv=0.01)
    ).complexes
    assert [one.kind for one in complexes] == ["normal"] * 12
    ends_ms = [one.onset_ms + one.width_ms for one in complexes]
    assert ends_ms == pytest.approx([at + 84 for at, _ in beats], abs=8)


def test_the_median_normal_beat_reaches_past_its_t_wave():
    clean = strip(sinus_with({}))
    recording = with_noise(clean, noise_mv=0.03)
    rhythm = find_rhythm(recording)
    median = median_beat(recording, rhythm, [one.onset_ms for one in rhythm.complexes], after_ms=450)
    assert median.duration_ms == pytest.approx(550, abs=4)
    truth_mv = clean.between(median.start_ms, median.start_ms + median.duration_ms).samples_mv
    assert np.sqrt(np.mean((median.samples_mv - truth_mv) ** 2)) < 0.015


@pytest.mark.parametrize(
    "pulse", [np.ones(26), 3 * np.exp(-np.arange(40) / 7)], ids=["held square", "slow to decay"]
)
def test_a_drawn_out_spike_is_cut_from_its_beat(pulse):
    spike = np.outer(strips.AXES @ (0.3, -0.6, 0.3), pulse)
    recording = strip([beat for at in PACED_MS for beat in ((at - 20, spike), (at, ECTOPIC))])
    rhythm = find_rhythm(with_noise(recording, noise_mv=0.003))
    assert [one.kind for one in rhythm.complexes] == ["paced"] * len(PACED_MS)
    assert [one.onset_ms for one in rhythm.complexes] == pytest.approx(PACED_MS, abs=12)
    window = beat_window(recording, rhythm, rhythm.complexes[0].onset_ms)
    left_mv = window.samples_mv - paced_strip().between(window.start_ms, window.time_at(215)).samples_mv
    assert np.nanmax(np.abs(left_mv)) < 0.15 * np.abs(spike).max()


def test_spikes_too_faint_for_one_beat_show_in_the_median():
    recording = with_noise(with_spikes(paced_strip(), PACED_MS - 8, height_mv=0.12), noise_mv=0.015)
    assert {one.kind for one in find_rhythm(recording).complexes} == {"paced"}


@pytest.mark.parametrize("rate_hz", [100, 500])
def test_blurred_spikes_still_pace(rate_hz):
    sharp_mv = with_spikes(paced_strip(), PACED_MS - 12, height_mv=6).samples_mv
    samples_mv = resample_poly(sosfilt(butter(2, 40, fs=500, output="sos"), sharp_mv), rate_hz, 500, axis=1)
    complexes = find_rhythm(Recording(rate_hz, strips.STANDARD_LEADS, samples_mv)).complexes
    assert [one.kind for one in complexes] == ["paced"] * len(PACED_MS)
    assert [one.onset_ms for one in complexes] == pytest.approx(PACED_MS, abs=15)


@pytest.mark.parametrize(("jitter_ms", "kind"), [(0, "paced"), (10, "ectopic")])
def test_without_spikes_only_a_crystal_rhythm_is_paced(jitter_ms, kind):
    onsets_ms = np.arange(400, 9500, 857) + jitter_ms * (np.arange(11) % 2)
    assert {one.kind for one in find_rhythm(paced_strip(onsets_ms)).complexes} == {kind}


def test_a_pacemaker_is_known_by_habit_and_not_by_stray_spikes():
    beats = sinus_with({})
    assert find_rhythm(with_spikes(strip(beats), [at - 170 for at, _ in beats])).has_pacemaker
    stray = find_rhythm(with_spikes(strip(beats), [1700, 5000, 8100]))
    assert len(stray.spikes_ms) == 3
    assert not stray.has_pacemaker


def test_a_wave_whose_onset_and_end_meet_is_no_complex():
    random = np.random.default_rng(31)
    waves = [chirp(np.arange(1250) / 500, 1, 2.5, 12, phi=phase_deg) for phase_deg in (0, 90)]
    samples_mv = random.normal(0, 0.3, (8, 2)) @ waves + random.normal(0, 0.02, (8, 1250))
    complexes = find_rhythm(Recording(500.0, ("I", "II", *strips.STANDARD_LEADS[6:]), samples_mv)).complexes
    assert [one for one in complexes if one.width_ms < 10] == []


def test_an_ectopic_beat_is_cut_out_without_the_wander_under_it():
    """A cubic baseline, which moves by up to 0.3 mV under the beat, is one that four knots give exactly."""
    clean, seconds = strip(sinus_with({5: ECTOPIC})), np.arange(5000) / 500 - 4.1
    wander_mv = np.outer(strips.AXES @ (0.5, 0.7, -0.3), seconds + 0.1 * seconds**2 - 0.03 * seconds**3)
    recording = Recording(500.0, clean.leads, clean.samples_mv + wander_mv)
    rhythm = find_rhythm(recording)
    onset_ms = rhythm.complexes[5].onset_ms
    truth = clean.between(onset_ms - 100, onset_ms + 330)
    left_mv = beat_window(recording, rhythm, onset_ms).samples_mv - truth.samples_mv
    assert np.ptp(left_mv, axis=1).max() < 0.01
