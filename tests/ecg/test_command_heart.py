"""`ecglocate invert` with the whole heart, on strips of the mean body's own beats."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ecg import writers
from ecg.strips import printed, sinus_with, strip, tapered, with_noise
from ecglocate.locate.forward import model_ecg

OUTFLOW_CM, LATERAL_CM = np.array([-0.8, -1.6, 4.6]), np.array([2.8, 4.7, -0.5])
# A mapping system's frame: another origin, other axes, and millimetres.
AXES_MM, ORIGIN_MM = 10 * np.array([[0, 1, 0], [0, 0, -1], [1, 0, 0]]), np.array([20, -150, 90])


@pytest.fixture(scope="module")
def beat_at(models):
    def beat_at(site_cm):
        """The nearest site in the muscle, and its ECG at 1 kHz."""
        model = models["stimulus-heart"]
        found = model_ecg(model, dict(zip("xyz", site_cm, strict=True)), with_jacobian=False)
        times_ms = np.arange(found.samples_mv.shape[1]) * 1000 / model.card.sample_rate_hz
        ecg_mv = np.array([np.interp(np.arange(times_ms[-1]), times_ms, row) for row in found.samples_mv])
        return np.array(list(found.parameters.values())), tapered(ecg_mv)

    return beat_at


def noisy(beats, duration_ms=10_000, rate_hz=500):
    return with_noise(strip(beats, duration_ms, rate_hz), noise_mv=0.003)


def answer_of(run, *words):
    status, output, complaint = run(*words, "--json")
    assert status == 0, complaint
    return json.loads(output)


def is_within_radius(result, site_cm):
    error_cm = np.linalg.norm(list(result["parameters"].values()) - site_cm)
    return result["model"] == "stimulus-heart" and error_cm < result["uncertainty"]["radius_95_cm"]


def test_each_shape_has_its_own_place(run, beat_at, tmp_path):
    (outflow_cm, first), (lateral_cm, second) = beat_at(OUTFLOW_CM), beat_at(LATERAL_CM)
    path = writers.save(writers.edf(noisy(sinus_with({2: second, 5: first, 9: first}))), tmp_path)
    lines = [json.loads(line) for line in run(path, "--all-shapes", "--json")[1].splitlines()]
    assert [line["shape"]["count"] for line in lines] == [2, 1]
    assert [
        [is_within_radius(line["result"], site) for site in (outflow_cm, lateral_cm)] for line in lines
    ] == [
        [True, False],
        [False, True],
    ]


@pytest.mark.parametrize("kind", ["table", "zip", "carto"])
def test_references_place_the_beat_in_their_own_frame(run, beat_at, tmp_path, kind):
    site_cm, target = beat_at(LATERAL_CM)
    files = writers.csv(noisy(sinus_with({1: target}, count=3), 3000))
    points = {}
    for number, offset_cm in enumerate(np.random.default_rng(0).normal(0, 0.9, (8, 3))):
        paced_cm, ecg_mv = beat_at(site_cm + offset_cm)
        points[number] = ((paced_cm @ AXES_MM + ORIGIN_MM).round(2), noisy([(300, ecg_mv)], 1000, 1000), 360)
    lab = [(f"{number}.xml", writers.muse(recording)[0][1]) for number, (_, recording, _) in points.items()]
    rows = [f"{number}.xml;{';'.join(map(str, at_mm))}" for number, (at_mm, _, _) in points.items()]
    lab.insert(0, ("points.csv", "\n".join(["file;x (mm);y (mm);z (mm)", *rows]).encode()))
    if kind == "zip":
        words = [writers.save(writers.zipped(files + lab), tmp_path)]
    else:
        first = writers.save(lab if kind == "table" else writers.carto_export(points), tmp_path / "lab")
        words = [writers.save(files, tmp_path), "--references", first if kind == "table" else first.parent]
    referenced = answer_of(run, *words)["referenced"]
    error_cm = np.linalg.norm(referenced["position_cm"] - (site_cm @ AXES_MM + ORIGIN_MM) / 10)
    assert error_cm < min(0.5, referenced["radius_95_cm"])
    assert [match["index"] for match in referenced["matches"]] == list(points)


def test_a_baseline_excuses_a_shift_that_it_has_too(run, tmp_path):
    before = noisy(sinus_with({}))
    st_wave = [(60, 220, (0, 0.45, 0))]
    shift_mv = strip([(onset_ms, st_wave) for onset_ms, _ in sinus_with({})]).samples_mv
    after = replace(before, samples_mv=before.samples_mv + shift_mv)
    now = writers.save(writers.csv(after), tmp_path)
    changed, same = (
        answer_of(run, now, "--model", "ischemia-heart", "--baseline", writers.save(files, tmp_path))[
            "ischemia"
        ]
        for files in (writers.wfdb(before), writers.dicom(after))
    )
    assert (changed["evident"], same["evident"]) == (True, False)
    assert changed["shift_mv"]["aVF"] > 0.1 and abs(same["shift_mv"]["aVF"]) < 0.005


@pytest.mark.parametrize("blank_mv", [np.nan, 0.0])
def test_a_printout_is_located_from_the_leads_that_show_the_beat(run, beat_at, tmp_path, blank_mv):
    site_cm, ecg_mv = beat_at(OUTFLOW_CM)
    paths = [
        writers.save(writers.csv(printed(noisy(sinus_with({at: ecg_mv})), blank_mv)), tmp_path / str(at))
        for at in (8, 5)
    ]
    # In the third column: V1 to V3, and the rhythm strip.
    result = answer_of(run, paths[0])
    assert is_within_radius(result, site_cm)
    assert any(one["message"].startswith("I, III, aVR, aVL, aVF, V4, V5, V6:") for one in result["warnings"])
    status, _, complaint = run(paths[1])
    assert status == 1 and "V1, V2, V3, V4, V5, V6 are flat or empty during this beat" in complaint
