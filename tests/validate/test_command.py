"""`ecglocate validate` on folders of simulated recordings."""

import csv
import json
import math
import shutil
from pathlib import Path

import pytest

import ecglocate
from ecglocate.cli import main
from hearts import ISCHEMIA, ORIGIN, as_bytes, beat_from, example_ecg, example_truth, middle_of


@pytest.fixture
def validate(root, models, tmp_path, monkeypatch, capsys):
    """The folder holds the labels and the report too, as it will for many users."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(root / "examples" / "strip.csv", "strip.csv")
    Path("lateral.json").write_bytes(as_bytes(beat_from(middle_of(models[ORIGIN], "LV lateral wall"))))
    Path("ischemic.json").write_bytes(as_bytes(example_ecg(models[ISCHEMIA])))

    def validate(labels, *words):
        Path("labels.csv").write_text(labels)
        status = main(["validate", ".", "--labels", "labels.csv", *words])
        return status, *capsys.readouterr()

    return validate


def saved_rows():
    return list(csv.DictReader(Path("validation/rows.csv").read_text().splitlines()))


def test_a_folder_is_scored_and_nothing_is_dropped_unnamed(validate):
    Path("=SUM(1).xml").write_text("<not an ECG")
    normal_ms = [beat.onset_ms for beat in ecglocate.read("strip.csv").beats if beat.kind == "normal"][1]
    status, printed, told = validate(
        "file,origin,onset_ms\nstrip,RVOT\nlateral.json,LV lateral\n=SUM(1).xml,RVOT\n"
        f"strip.csv,RVOT,{normal_ms}\nabsent.csv,LVOT\nlateral,@atrial,50\n"
    )
    assert status == 1
    assert [(row["file"], row["answer"], row["right"]) for row in saved_rows()] == [
        *[("strip", "RVOT", "1"), ("lateral.json", "LV lateral wall", "1"), ("'=SUM(1).xml", "failed", "0")],
        *[("strip.csv", "no radius", "0"), ("absent.csv", "not scored", ""), ("lateral", "not scored", "")],
    ]
    assert saved_rows()[-1]["label"] == "'@atrial"
    assert printed == Path("validation/report.txt").read_text()
    for words in ("line 4, =SUM(1).xml: failed", "no single origin", "no row names: 1", "2 of 4, 50.0%"):
        assert words in printed
    for words in ("line 6, absent.csv: the folder holds no such", "line 7, lateral: unknown label '@atrial'"):
        assert words in printed and words in told
    summary = json.loads(Path("validation/summary.json").read_text())
    assert [summary[name] for name in ("rows", "placed", "no_radius", "failed", "not_scored")] == [
        4,
        2,
        1,
        1,
        2,
    ]
    table = list(csv.reader(Path("validation/confusion.csv").read_text().splitlines()))
    assert table == [list(map(str, row)) for row in summary["confusion"]]


def test_a_point_is_measured_and_answers_are_kept_until_their_file_changes(validate, models):
    truth_cm = list(example_truth(models[ORIGIN]).values())
    labels = f"file,x,y,z\nstrip.csv,{','.join(map(str, truth_cm))}\n"
    assert validate("file,label\nstrip.csv,left\n")[0] == 0
    status, printed, told = validate(labels)
    assert status == 0 and "1 of 1 answers are kept" in told and "no row names: 2" in printed
    estimate_cm = ecglocate.invert("strip.csv").parameters.values()
    (row,) = saved_rows()
    assert float(row["distance_cm"]) == pytest.approx(math.dist(estimate_cm, truth_cm), abs=1e-4)
    assert row["radius_held"] == "1"

    shutil.copy("lateral.json", "strip.csv")
    assert "kept" not in validate(labels)[2]
    assert [(row["right"], row["radius_held"]) for row in saved_rows()] == [("0", "0")]


def test_ischemia_is_scored_by_artery_with_controls_and_a_baseline(validate, models):
    centre_cm = list(example_truth(models[ISCHEMIA]).values())[:3]
    artery = models[ISCHEMIA].heart.site_at(centre_cm).territory
    status, _, told = validate(f"file,culprit\nischemic,{artery}\n")
    assert (
        status == 1 and f"For ischemia, give --model {ISCHEMIA}" in told and not Path("validation").exists()
    )

    labels = f"file,culprit,baseline\nischemic,{artery},\nstrip,none,\nischemic,{artery},ischemic\n"
    assert validate(labels, "--model", ISCHEMIA)[0] == 0
    assert [(row["answer"], row["right"]) for row in saved_rows()] == [
        (artery, "1"),
        ("not evident", "1"),
        ("not evident", "0"),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "stimulus-3d"], "expected a whole heart"),
        (["--labels", "validation/rows.csv"], "would overwrite the labels"),
        (["--labels", "absent.csv"], "absent.csv"),
        (["--label-column", "culprit"], "the column 'culprit'"),
        (["--workers", "0"], "--workers"),
    ],
)
def test_bad_options_are_refused(validate, words, message):
    status, printed, told = validate("file,label\nstrip.csv,RVOT\n", *words)
    assert (status, printed) == (1, "") and message in told
