"""A beat's measurements against values worked out by hand, and the criteria and probabilities beside them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecglocate.ecg.beats import Complex
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.beat import beat_at
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.questions.origin.criteria import disagreement, outflow_criteria
from ecglocate.questions.origin.measurements import MEASURING_TIMES_MS, Qrs, coupling_and_rate, measure
from ecglocate.questions.origin.probabilities import outflow_probabilities, region_probabilities
from ecglocate.results import Outflow
from ecglocate.stored.calibration import Temperatures

# R and S in mV, of I, II and V1 to V6.
ECTOPIC = [(0.5, 0.5), (1.5, 0), (0.1, 1.0), (0.3, 1.2), (0.6, 0.9), (1.0, 0.5), (1.2, 0.2), (1.0, 0)]
SINUS = [(1.0, 0), (0.5, 0), (0.2, 1.0), (0.4, 0.6), (0.8, 0.8), (1.2, 0.4), (1.2, 0.2), (1.0, 0)]


def qrs(waves, width_ms=160, leads=CHANNELS):
    """Two triangles on a level of 0.3 mV: R peaks at a quarter of the width, and S at three quarters."""
    corners_ms = 100 + width_ms * np.linspace(0, 1, 5)
    rows = [0.3 + np.interp(np.arange(0, 400, 4), corners_ms, [0, r, 0, -s, 0]) for r, s in waves]
    recording = Recording(250.0, tuple(leads), np.array(rows)[[CHANNELS.index(name) for name in leads]])
    return Qrs.from_beat(beat_at(recording, 100, width_ms, MEASURING_TIMES_MS), width_ms)


def test_each_measurement_is_the_rulers():
    found = measure(qrs(ECTOPIC), qrs(SINUS, 96))
    assert (found.qrs_ms, found.bundle_pattern, found.transition_lead) == (160, "left", "V4")
    # No net area in I, and some in II.
    assert found.axis_deg == pytest.approx(90, abs=0.5)
    assert found.v2s_v3r == pytest.approx(1.2 / 0.6, abs=0.02)
    assert found.v2_transition_ratio == pytest.approx((0.3 / 1.5) / (0.4 / 1.0), abs=0.01)
    # V4's R, at 40 of 160 ms, is the first largest deflection.
    assert found.max_deflection_index == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize(
    ("first", "second", "axis_deg"), [(1, 0.5, 0), (1, 1, 30), (1, -1, -60), (-1, 0, 150)]
)
def test_the_axis_follows_einthovens_triangle(first, second, axis_deg):
    limbs = [(max(area, 0), max(-area, 0)) for area in (first, second)]
    assert qrs(limbs + ECTOPIC[2:]).axis_deg() == pytest.approx(axis_deg, abs=0.5)


def test_a_dominant_r_in_v1_is_a_right_bundle_pattern_and_a_qs_in_v3_a_large_ratio():
    found = measure(qrs([*ECTOPIC[:2], (1, 0.2), (0.5, 1), (0, 1), *ECTOPIC[5:]]), None)
    assert (found.bundle_pattern, found.transition_lead, found.v2_transition_ratio) == ("right", "V1", None)
    assert found.v2s_v3r == 99


def test_what_a_missing_lead_or_a_normal_beat_cannot_give_is_null():
    found = measure(qrs(ECTOPIC, leads=("II", "V1", "V3", "V4")), qrs(SINUS, 96))
    assert (found.axis_deg, found.transition_lead, found.v2s_v3r, found.v2_transition_ratio) == (None,) * 4
    assert measure(qrs(SINUS, 96), None, is_conducted=True).bundle_pattern is None


def test_a_premature_beat_has_a_coupling_interval_and_a_run_a_rate():
    onsets_ms, families = [0, 800, 1280, 2400, 2900, 3200, 3500, 3800], [0, 0, 1, 0, 1, 1, 1, 1]
    beats = [
        Complex(at, 100, ("normal", "ectopic")[n], n, True) for at, n in zip(onsets_ms, families, strict=True)
    ]
    assert coupling_and_rate(beats, [1280]) == (480, None)
    assert coupling_and_rate(beats, [3200]) == (None, 200)
    assert coupling_and_rate(beats, [1280, 2900, 3200, 3500, 3800]) == (490, 200)


def test_the_criteria_take_their_own_side_and_a_disagreement_is_named():
    own, sinus = qrs(ECTOPIC), qrs(SINUS, 96)
    for right in (0.8, 0.2):
        outflow = Outflow(probability=0.9, right=right, left=1 - right)
        criteria = outflow_criteria(outflow, measure(own, sinus), own, sinus)
        # The transition lies between V3 and V4, and the sinus beat's at V3.
        assert [one.value for one in criteria] == pytest.approx([2, 0.5, 0.5], abs=0.02)
        assert {(one.side, one.agrees) for one in criteria} == {("right", right > 0.5)}
        assert [one.code for one in disagreement(outflow, criteria)] == ["criteria_disagree"] * (right < 0.5)
    swapped = outflow_criteria(outflow, measure(sinus, own), sinus, own)
    assert [one.side for one in swapped] == ["left"] * 3


def test_a_strip_brings_its_sinus_beat_and_a_lone_beat_none(answer, example_of):
    strip = example_of("stimulus-heart")[1]
    result = answer(strip)
    # The example's beats are due 0.62 of a cycle of 830 ms after the last, give or take 12 ms.
    assert result.measurements.coupling_ms == pytest.approx(515, abs=35)
    sinus, recorded = result.sinus_beat, result.comparison.recorded
    assert (sinus.leads, np.shape(sinus.samples)) == (recorded.leads, np.shape(recorded.samples))
    normal_mv = strip.between(400, 600).samples_mv[0]
    assert np.ptp(sinus.samples[0]) == pytest.approx(np.ptp(normal_mv), rel=0.15)
    assert [one.side for one in result.criteria][:1] == ["right"] and result.outflow.right > 0.5
    onset_ms = result.beat.onsets_ms[0]
    lone = answer(replace(strip.between(onset_ms - 100, onset_ms + 400)), assume_ventricular=True)
    assert (lone.sinus_beat, lone.measurements.coupling_ms, len(lone.criteria)) == (None, None, 1)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.5, 4), st.floats(0.5, 4))
def test_the_outflow_is_the_sum_of_its_regions_at_any_temperature(models, seed, region, side):
    heart = models["stimulus-heart"].heart
    site_map = SiteMap(heart, np.random.default_rng(seed).dirichlet(np.full(len(heart.sites), 0.05)), 0)
    regions = region_probabilities(site_map, Temperatures(region=region, side=side))
    outflow, raw = outflow_probabilities(heart, regions), region_probabilities(site_map, Temperatures())
    assert sum(regions.values()) == pytest.approx(1)
    right = regions["RVOT septal"] + regions["RVOT free wall"]
    assert outflow.probability * outflow.right == pytest.approx(right, abs=2e-4)
    raw_left = raw["LVOT and aortic cusps"] + raw["LV summit"] + raw["aortomitral continuity"]
    odds = ((raw["RVOT septal"] + raw["RVOT free wall"]) / raw_left) ** (1 / side)
    assert outflow.right == pytest.approx(odds / (1 + odds), abs=1e-3)
