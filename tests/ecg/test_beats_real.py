"""The beat finder, and the default model behind it, on real recordings."""

import csv

import numpy as np
import pytest

from conftest import outside_data
from ecg.junk import repeated
from ecglocate.ecg.beats import find_rhythm, summarise_rhythm
from ecglocate.ecg.choice import list_shapes
from ecglocate.locate import prepare, solve
from ecglocate_training.beats.databases import read_mitdb, read_wfdb
from ecglocate_training.beats.scoring import count_calls, score_ventricular


def read_database_record(name):
    return read_wfdb(next(outside_data("databases").rglob(f"{name}.hea")).with_suffix(""))


def read_real_ecg(name):
    return read_wfdb(outside_data("real-ecgs") / name.removesuffix(".hea"))


def read_table(name):
    with (outside_data("real-ecgs") / name).open() as file:
        return list(csv.DictReader(file))


def locate(recording, models, **options):
    cards = {name: one.card for name, one in models.items()}
    plan = prepare(recording, cards, **{"model": None, "calibrated": False, "onset_ms": None} | options)
    return solve(plan, models[plan.model], models=models)


def test_ectopic_beats_after_fusion_beats_are_found():
    ((_, recording, marks),) = read_mitdb(outside_data("databases").parent, ["208"])
    calls = count_calls(find_rhythm(recording.between(540_000, 660_000)).complexes, marks)
    inside = (marks.times_ms > 540_000) & (marks.times_ms < 660_000)
    marked = np.count_nonzero(np.array(marks.kinds)[inside] == "ectopic")
    found, _, false = score_ventricular(calls)
    assert marked > 50 and found >= marked - 1 and false <= 1


def test_a_ventricular_run_inside_a_narrow_tachycardia_is_listed():
    rhythm = find_rhythm(read_database_record("JS45547"))
    (run,) = summarise_rhythm(rhythm, list_shapes(rhythm.complexes)).runs
    assert (run.beats, run.start_ms) == (5, pytest.approx(1260, abs=100))


def test_a_sustained_tachycardia_is_located_with_its_proviso(models):
    result = locate(read_database_record("JS45545"), models)
    assert result.finding.status == "located"
    assert "rhythm_in_doubt" in [one.code for one in result.warnings]
    assert result.finding.text.startswith("If the rhythm is ventricular")


def test_a_repeated_beat_is_located_near_the_single_one(models):
    recording = read_real_ecg("chapman-JS00086")
    single, fast = locate(recording, models, onset_ms=6047), locate(repeated(recording, 6047, 190), models)
    assert (single.finding.status, fast.finding.status) == ("located", "located")
    move_cm = np.linalg.norm([single.parameters[axis] - fast.parameters[axis] for axis in "xyz"])
    assert move_cm < single.uncertainty.radius_95_cm


@pytest.mark.parametrize(
    "name", ["01063_?r", "00514_?r", "01710_?r"], ids=["anterior STEMI", "STEMI", "block"]
)
def test_st_elevation_and_blocks_stay_normal(name):
    complexes = find_rhythm(read_database_record(name)).complexes
    assert {(one.kind, one.in_doubt) for one in complexes} == {("normal", False)}


def test_kinds_agree_with_the_records_labels():
    rows = read_table("labels.csv")
    for kind, stride in (("paced", 1), ("ectopic", 4)):
        found = [
            any(one.kind == kind for one in find_rhythm(read_real_ecg(row["file"])).complexes)
            for row in [row for row in rows if row[kind] == "yes"][::stride]
        ]
        assert np.mean(found) >= 0.9
    for row in [row for row in rows if row["st"] == "normal"][::10]:
        assert {one.kind for one in find_rhythm(read_real_ecg(row["file"])).complexes} == {"normal"}


def test_qrs_bounds_agree_with_cardiologists_marks():
    rows, errors_ms = read_table("ludb-qrs.csv"), []
    for name in sorted({row["file"] for row in rows})[::8]:
        complexes = find_rhythm(read_real_ecg(name)).complexes
        found_ms = np.array([(one.onset_ms, one.onset_ms + one.width_ms) for one in complexes])
        for row in (row for row in rows if row["file"] == name):
            misses_ms = np.abs(found_ms - [float(row["onset_ms"]), float(row["end_ms"])])
            errors_ms.append(misses_ms[misses_ms[:, 0].argmin()])
    assert np.max(errors_ms) < 150 and (np.median(errors_ms, axis=0) < 10).all()
