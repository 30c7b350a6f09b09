"""A recording's shapes, and the scan of a long one in pieces."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ecg.strips import ECTOPIC, OTHER_ECTOPIC, Looped, sinus_with, strip, with_noise
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.choice import choose, list_shapes
from ecglocate.ecg.windows import median_beat

BEATS = sinus_with({2: OTHER_ECTOPIC, 5: ECTOPIC, 8: ECTOPIC})


def test_shapes_come_commonest_first_with_an_example():
    first, second = list_shapes(find_rhythm(with_noise(strip(BEATS), noise_mv=0.02)).complexes)
    assert [(one.kind, one.count, one.share) for one in (first, second)] == [
        ("ectopic", 2, 2 / 12),
        ("ectopic", 1, 1 / 12),
    ]
    assert min(abs(first.onset_ms - BEATS[index][0]) for index in (5, 8)) < 12
    assert second.onset_ms == pytest.approx(BEATS[2][0], abs=12)


def test_a_normal_rhythm_has_no_shapes():
    assert list_shapes(find_rhythm(strip(sinus_with({}))).complexes) == []


def test_strong_noise_does_not_split_a_shape():
    beats = sinus_with(dict.fromkeys(range(1, 12, 2), ECTOPIC))
    assert [
        one.count for one in list_shapes(find_rhythm(with_noise(strip(beats), noise_mv=0.2)).complexes)
    ] == [6]


# The pieces then part at many different points of the cycle.
@pytest.mark.parametrize("loops", [13, 38, 51])
def test_a_long_recording_is_read_in_pieces_and_keeps_every_beat_once(loops):
    holter = Looped(with_noise(strip(BEATS, 9700, rate_hz=250), noise_mv=0.02), loops * 9700)
    shares = []
    rhythm = find_rhythm(holter, shares.append)
    onsets_ms = (9700 * np.arange(loops)[:, None] + [at for at, _ in BEATS]).ravel()
    np.testing.assert_allclose([one.onset_ms for one in rhythm.complexes], onsets_ms, atol=12)
    assert [one.count for one in list_shapes(rhythm.complexes)] == [2 * loops, loops]
    assert len(shares) > 1 and shares == sorted(shares) and shares[-1] == 1
    median = median_beat(holter, rhythm, [one.onset_ms for one in choose(rhythm.complexes).complexes])
    assert np.ptp(median.samples_mv[1]) == pytest.approx(np.ptp(strip([(0, ECTOPIC)]).samples_mv[1]), rel=0.1)
    assert holter.longest_read_ms < 130_000


def test_progress_can_cancel_a_scan():
    def cancel(share):
        raise InterruptedError(share)

    with pytest.raises(InterruptedError) as stopped:
        find_rhythm(Looped(strip(BEATS, rate_hz=250), 86_400_000), cancel)
    assert stopped.value.args[0] < 0.01


def test_a_stretch_of_moving_electrodes_adds_no_shapes():
    beats = sinus_with({2: ECTOPIC, 70: ECTOPIC}, count=75)
    recording = strip([beat for beat in beats if not 19_000 < beat[0] < 40_000], 60_500, rate_hz=250)
    noise = np.random.default_rng(0).normal(size=(12, 5000))
    recording.samples_mv[:, 5000:10_000] += (
        gaussian_filter1d(noise * (np.sin(np.arange(5000) / 25) > 0.4), 4) * 6
    )
    assert [one.count for one in list_shapes(find_rhythm(recording).complexes)] == [2]
