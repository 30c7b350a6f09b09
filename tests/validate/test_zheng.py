"""`--database zheng-2020`, on a stand-in that is laid out as others describe that download."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ecg import writers
from ecglocate.cli import main
from ecglocate.validation.databases import DATABASES
from hearts import ORIGIN, example_ecg

# Each of the database's labels, and what it means.
LABELS = {
    **{("Right", site): "RVOT" for site in ("LC", "RC", "AC", "RVOTOther", None)},
    **{("Right", site): "RVOT septal" for site in ("PosteriorSeptal", "AnteriorSeptal")},
    ("Right", "FreeWall"): "RVOT free wall",
    **{("Left", site): "LVOT and aortic cusps" for site in ("LCC", "RCC", "LCC-RCC Ommisure")},
    **{("Left", "AMC"): "aortomitral continuity", ("Left", "Summit"): "LV summit", ("Left", None): "LVOT"},
}
IDS = range(1000300, 1000300 + len(LABELS))


@pytest.fixture
def download(models, tmp_path, monkeypatch):
    """The table, and a strip of 3 s with a beat from the right outflow tract as the bytes of a recording."""
    monkeypatch.chdir(tmp_path)
    rows = [[number, "PVC", side, site, "female"] for number, (side, site) in zip(IDS, LABELS, strict=True)]
    header = ["HospitalID", "Type", "LeftRight", "Sublocation", "Gender"]
    writers.save([("Diagnosis.xlsx", writers.workbook({"Sheet1": [header, *rows]})[0][1])], Path("zheng"))
    ecg = example_ecg(models[ORIGIN])
    rate_hz, leads = round(ecg["sample_rate_hz"]), sorted(ecg["leads"], key=str.lower)
    samples_mv = np.array([ecg["samples"][ecg["leads"].index(lead)][: 4 * rate_hz] for lead in leads])
    counts = np.round(14_000 * resample_poly(samples_mv, 2000, rate_hz, axis=1, padtype="line")).astype(int)
    return "\n".join(",".join(map(str, row)) for row in [leads, *counts.T.tolist()]).encode()


def test_every_row_is_scored_by_site_and_by_side(download, capsys):
    writers.save(
        [(f"{number}.CSV", download) for number in IDS], Path("zheng/PVCVTRawECGData/PVCVTRawECGData")
    )
    writers.save([(f"{number}.csv", b"denoised") for number in IDS], Path("zheng/PVCVTECGData"))
    assert main(["validate", "zheng", "--database", "zheng-2020", "--workers", "1"]) == 0
    rows = list(csv.DictReader(Path("validation/rows.csv").read_text().splitlines()))
    assert [(row["true_side"], row["read_as"]) for row in rows] == [
        (side.lower(), meaning) for (side, _), meaning in LABELS.items()
    ]
    summary = json.loads(Path("validation/summary.json").read_text())
    assert (summary["placed"], summary["not_scored"], summary["unlabelled"]) == (14, 0, 0)
    assert summary["outflow"] == {"right": {"right": 8, "left": 0}, "left": {"right": 6, "left": 0}}
    assert summary["outflow_scores"]["v2s_v3r"]["accuracy"]["count"] == 14
    assert "V2S/V3R, on the same beats" in capsys.readouterr().out


def test_the_recordings_may_stay_in_their_zip_and_the_denoised_copy_is_refused(download, capsys):
    writers.save([("1000300.csv", download)], Path("zheng/PVCVTECGData"))
    assert main(["validate", "zheng", "--database", "zheng-2020"]) == 1
    assert "no PVCVTRawECGData" in capsys.readouterr().err
    members = [("PVCVTRawECGData/1000300.csv", download), ("PVCVTRawECGData/1000301.csv", b"other")]
    Path("zheng/PVCVTRawECGData.zip").write_bytes(writers.zipped(members)[0][1])
    inputs = DATABASES["zheng-2020"](Path("zheng")).inputs
    assert [[file.content for file in one.read()] for one in inputs] == [[download], [b"other"]]
    assert main(["validate", "zheng", "--database", "zheng-2020"]) == 1
    summary = json.loads(Path("validation/summary.json").read_text())
    assert (summary["placed"], summary["failed"], summary["not_scored"]) == (1, 1, 12)
