import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from ecg import writers
from ecg.strips import sinus_with, strip, tapered
from ecglocate.ecg.formats.paths import gather
from ecglocate.results import Result


@pytest.fixture
def recording(simulated):
    return strip(sinus_with({1: tapered(simulated[1][0])}, coupling_ms=560, count=3), 3000)


def test_summary_json_and_plot(recording, simulated, run, tmp_path):
    header = writers.save(writers.wfdb(recording), tmp_path)
    status, output, _ = run(header.with_suffix(".dat"), "--json", "--plot", tmp_path / "fit.svg")
    result = Result.model_validate_json(output)
    assert status == 0
    assert list(result.parameters.values()) == pytest.approx(simulated[0][0], abs=0.1)
    assert result.place.segment_name in (tmp_path / "fit.svg").read_text()
    _, summary, _ = run(header)
    for expected in (
        f"x = {result.parameters['x']:.2f}",
        result.fit.verdict,
        "The only ectopic beat among 3",
    ):
        assert expected in summary


def test_each_shape_is_located_with_its_count_and_share(simulated, run, tmp_path):
    first, second = (tapered(ecg_mv) for ecg_mv in simulated[1][:2])
    beats = sinus_with({1: second, 3: first, 6: first}, coupling_ms=560, count=8)
    path = writers.save(writers.ishne(strip(beats, 7000)), tmp_path)
    words = [path, "--all-shapes", "--model", "stimulus-3d"]
    status, output, _ = run(*words, "--json", "--csv", tmp_path / "out.csv")
    lines = [json.loads(line) for line in output.splitlines()]
    assert status == 0
    assert [(line["shape"]["count"], line["shape"]["share"]) for line in lines] == [(2, 0.25), (1, 0.125)]
    for line, site_cm in zip(lines, simulated[0], strict=False):
        assert list(line["result"]["parameters"].values()) == pytest.approx(site_cm, abs=0.2)
    with (tmp_path / "out.csv").open() as stream:
        assert [row["shape_count"] for row in csv.DictReader(stream)] == ["2", "1"]
    assert "shape 2 of 2 (1 ectopic beat, 12.5% of all)" in run(*words)[1]


def test_a_gain_and_a_record_and_progress(recording, simulated, run, tmp_path, monkeypatch):
    np.save(tmp_path / "r.npy", np.round(2000 * np.array([-recording.samples_mv, recording.samples_mv])))
    words = [tmp_path / "r.npy", "--sample-rate-hz", 500, "--leads", ",".join(recording.leads), "--json"]
    assert all(option in run(*words)[2] for option in ("--record (", "--gain"))
    monkeypatch.setattr("ecglocate.cli.invert._PATIENCE_S", 0)
    monkeypatch.setattr("ecglocate.ecg.beats.scan._PIECE_MS", 1500)
    _, output, complaint = run(*words, "--gain", 2000, "--record", 1, "--model", "stimulus-3d")
    assert list(json.loads(output)["parameters"].values()) == pytest.approx(simulated[0][0], abs=0.1)
    assert complaint.splitlines() == ["Finding beats: 50%", "Finding beats: 100%"]


def test_a_request_body_brings_its_model_and_options(models, run, tmp_path):
    example = json.loads((models["ischemia-2d"].directory / "example.json").read_text())
    path = tmp_path / "body.json"
    path.write_text(json.dumps(example["request"] | {"options": {"calibrated": True}}))
    result = json.loads(run(path, "--json", "--plot", tmp_path / "fit.png")[1])
    assert (result["model"], result["fit"]["gain"]) == ("ischemia-2d", 1)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    result = json.loads(run(path, "--json", "--no-calibrated", "--model", "ischemia-radius-2d")[1])
    assert result["model"] == "ischemia-radius-2d"
    assert result["fit"]["gain"] != 1


def test_what_is_missing_is_asked_for_as_options(recording, run, tmp_path):
    path = tmp_path / "bare.txt"
    path.write_text("\n".join(" ".join(f"{value:.4f}" for value in row) for row in recording.samples_mv.T))
    status, output, complaint = run(path)
    assert (status, output) == (1, "")
    assert all(option in complaint for option in ("--sample-rate-hz", "--unit", "--leads"))
    assert run(path, "--sample-rate-hz", 500, "--unit", "mV", "--leads", ",".join(recording.leads))[0] == 0


def test_a_folder_on_several_processes_survives_a_bad_file(recording, tmp_path):
    writers.save(writers.cardiolab(recording), tmp_path / "lab")
    writers.save(
        [("=cut\x1b[2J.edf", writers.edf(recording)[0][1][:9000]), *writers.muse(recording)], tmp_path
    )
    (tmp_path / "README.md").write_text("About these files.")
    command = [
        sys.executable,
        "-m",
        "ecglocate",
        "invert",
        ".",
        "--workers",
        "2",
        "--csv",
        "out.csv",
        "--json",
    ]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    with (tmp_path / "out.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [row["file"] for row in rows] == ["'=cut\\x1b[2J.edf", "lab/r.inf", "r.xml"]
    assert [row["error_code"] for row in rows] == ["truncated_file", "", ""]
    lines = [json.loads(line) for line in ended.stdout.splitlines()]
    assert lines[0]["error"]["code"] == "truncated_file"
    assert float(rows[2]["x_cm"]) == pytest.approx(lines[2]["result"]["parameters"]["x"], abs=1e-6)
    assert ended.returncode == 1
    assert "2 located, 1 failed" in ended.stderr
    assert "\x1b" not in ended.stderr
    assert len(gather([tmp_path])) == 3


def test_the_files_of_a_recording_count_once(tmp_path):
    header = writers.save(writers.wfdb(strip([], 100)), tmp_path)
    for paths in ([tmp_path], [tmp_path / "r"], [tmp_path / "r.xyz"], [*sorted(tmp_path.iterdir()), header]):
        assert [[path.name for path in one.paths] for one in gather(paths)] == [["r.hea", "r.dat", "r.xyz"]]


def test_a_header_cannot_point_outside_its_folder(run, tmp_path):
    (_, header), *signals = writers.wfdb(strip([], 100))
    writers.save(signals, tmp_path)
    path = writers.save([("r.hea", header.replace(b"\nr.", b"\n../r."))], tmp_path / "inner")
    status, _, complaint = run(path)
    assert status == 1
    assert "needs its signal file" in complaint


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.edf"], "No such file"),
        (["r.csv", "--model", "other"], "expected one of"),
        (["r.csv", "--plot", "fit.doc"], "expected a .png"),
        (["r.csv", "--all-shapes", "--onset-ms", "5"], "leave out --onset-ms"),
        (["r.csv", "--references", "r.csv"], "--references: expected a short table"),
        (["r.csv", "--baseline", "r.csv", "--model", "stimulus-3d"], "--baseline: stimulus-3d takes none"),
        (["r.csv", "--csv", "r.csv"], "overwritten"),
        (["r.csv", "--csv", "-", "--json"], "standard output"),
        ([".", "--csv", "r.csv"], "overwritten"),
    ],
)
def test_refusals_name_their_cause(run, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    writers.save(writers.csv(strip([], 100)), tmp_path)
    status, _, complaint = run(*words)
    assert status == 1
    assert cause in complaint
