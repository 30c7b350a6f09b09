"""Printouts and dropouts neither invent beats nor lose the ones that show."""

import numpy as np
import pytest

from ecg import strips
from ecg.strips import BUNDLE_BLOCK, ECTOPIC, printed, sinus_with, strip, with_dropout, with_noise
from ecglocate.ecg.beats import find_beats, find_rhythm
from ecglocate.ecg.beats.traces.gaps import gaps_in
from ecglocate.ecg.choice import choose
from ecglocate.ecg.windows import beat_window, median_beat


def ectopic_onsets_ms(recording):
    return [beat.onset_ms for beat in find_beats(recording) if beat.kind != "normal"]


@pytest.mark.parametrize("fill_mv", [np.nan, 0.0])
@pytest.mark.parametrize(("rhythm_lead", "columns"), [("II", 4), (None, 4), ("V1", 2)])
@pytest.mark.parametrize("interval_ms", [690, 705, 760, 810])
def test_a_printout_has_only_its_true_ectopic_beat(fill_mv, rhythm_lead, columns, interval_ms):
    beats = sinus_with({8: ECTOPIC}, interval_ms=interval_ms, coupling_ms=460, count=9600 // interval_ms)
    recording = printed(with_noise(strip(beats), noise_mv=0.01), fill_mv, rhythm_lead, columns)
    assert ectopic_onsets_ms(recording) == pytest.approx([beats[8][0]], abs=15)


def test_a_block_is_not_ectopic_in_any_column():
    recording = printed(with_noise(strip(sinus_with({}, BUNDLE_BLOCK)), noise_mv=0.01), np.nan, None)
    assert {beat.kind for beat in find_beats(recording)} == {"normal"}


@pytest.mark.parametrize("fill_mv", [np.nan, 0.0, None], ids=["empty", "zero", "held"])
@pytest.mark.parametrize("span_ms", [(5900, 6130), (6030, 6500), (5500, 6040), (5700, 7000), (6200, 6320)])
def test_a_dropout_invents_no_beat(fill_mv, span_ms):
    beats = sinus_with({2: ECTOPIC})
    recording = with_dropout(with_noise(strip(beats), noise_mv=0.01, wander_mv=0.1), *span_ms, fill_mv)
    assert ectopic_onsets_ms(recording) == pytest.approx([beats[2][0]], abs=12)


@pytest.mark.parametrize("fill_mv", [np.nan, 0.0])
def test_a_printed_beat_keeps_just_the_leads_that_show_it(fill_mv):
    recording = printed(with_noise(strip(sinus_with({8: ECTOPIC})), noise_mv=0.01), fill_mv)
    rhythm = find_rhythm(recording)
    window = beat_window(recording, rhythm, choose(rhythm.complexes).complexes[0].onset_ms)
    shows = np.isfinite(window.samples_mv).any(axis=1)
    assert np.array(window.leads)[shows].tolist() == ["II", "V1", "V2", "V3"]


def test_printed_bigeminy_gives_a_median_beat_in_all_leads():
    whole = strip(sinus_with(dict.fromkeys(range(1, 12, 2), ECTOPIC), coupling_ms=460))
    recording = printed(with_noise(whole, noise_mv=0.005), np.nan)
    rhythm = find_rhythm(recording)
    median = median_beat(recording, rhythm, [one.onset_ms for one in choose(rhythm.complexes).complexes])
    qrs = median.between(860, 1010)
    np.testing.assert_allclose(qrs.samples_mv, whole.between(860, 1010).samples_mv, atol=0.08)


def test_rest_around_a_simulated_beat_is_no_gap():
    ripple = [(at, 12, (0, 0, 0.02 * sign)) for at, sign in zip(range(0, 150, 10), [1, -1] * 8, strict=False)]
    recording = strip([(400, strips.ECTOPIC[:2] + ripple)], duration_ms=1000, rate_hz=250)
    assert not gaps_in(recording.samples_mv, 250).any()
