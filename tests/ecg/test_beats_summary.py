"""The rate, couplets, runs and hourly burden of a recording."""

import pytest

from ecg.strips import ECTOPIC, NORMAL, OTHER_ECTOPIC, strip
from ecglocate.ecg.beats import Complex, Rhythm, find_rhythm, summarise_rhythm
from ecglocate.ecg.choice import list_shapes


def test_a_couplet_and_a_run_are_told_apart_and_the_run_names_its_shape():
    beats = [(at, NORMAL) for at in (400, 1200, 3200, 4000, 7200, 8000, 8800)]
    beats += [(at, OTHER_ECTOPIC) for at in (1700, 2150)] + [(at, ECTOPIC) for at in range(4500, 6200, 400)]
    rhythm = find_rhythm(strip(beats))
    shapes = list_shapes(rhythm.complexes)
    summary = summarise_rhythm(rhythm, shapes)
    (run,) = summary.runs
    assert (summary.couplets, run.beats, run.shape) == (1, 5, 0)
    assert (run.start_ms, run.rate_bpm) == (pytest.approx(4500, abs=12), pytest.approx(150, abs=1))
    assert summary.rate_bpm == pytest.approx(13 * 60 / 8.4, abs=0.2)
    assert [(hour.beats, hour.ectopic) for hour in summary.hours] == [(14, 7)]
    assert summarise_rhythm(rhythm, shapes[1:]).runs[0].shape is None


def test_lost_signal_ends_a_run_and_leaves_the_rate_alone_and_empty_hours_are_listed():
    onsets_ms = [990, 1490, 7_300_000, 7_300_500]
    complexes = [Complex(at, 140, "ectopic", 0, True) for at in onsets_ms]
    summary = summarise_rhythm(Rhythm(complexes, [], start_ms=1000, duration_ms=4 * 3_600_000), [])
    assert (summary.couplets, summary.runs, summary.rate_bpm) == (2, [], 120)
    assert [hour.ectopic for hour in summary.hours] == [2, 0, 2, 0]


@pytest.mark.parametrize("count", [0, 1])
def test_fewer_than_two_beats_have_no_rate(count):
    summary = summarise_rhythm(Rhythm([Complex(5, 90, "normal", 0, True)] * count, []), [])
    assert (summary.rate_bpm, [hour.beats for hour in summary.hours]) == (None, [count])
