"""Real files, which are not part of the project. The beat times are model-labelled."""

import csv

import numpy as np
import pytest

from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.reading import read_recording

LACKING = {
    "mat/10000301.mat": {"unit": "uV", "leads": STANDARD_LEADS, "variable": "ECG12Lead"},
    "mat/example_ecg.mat": {"sample_rate_hz": 500, "unit": "mV", "leads": STANDARD_LEADS},
    "csv/0000050.ECG.csv": {"sample_rate_hz": 800, "unit": "uV", "leads": STANDARD_LEADS},
}


@pytest.fixture
def read(ecg_samples):
    def finish_recording(name, fields=None):
        (one,) = gather([ecg_samples / name])
        return read_recording(one.read(), **LACKING.get(name, {}) if fields is None else fields)[0]

    return finish_recording


def test_values_match_established_readers(ecg_samples, read):
    with (ecg_samples / "EXPECTED.tsv").open() as stream:
        rows = list(csv.DictReader(stream, delimiter="\t"))
    assert rows
    for row in rows:
        recording = read(row["file"])
        assert set(map(standard_name, row["leads"].split(","))) <= set(recording.leads)
        assert recording.sample_rate_hz == float(row["sample_rate_hz"])
        lead_mv = recording.samples_mv[recording.leads.index(standard_name(row["lead"]))]
        assert len(lead_mv) == int(row["n_samples"])
        expected_mv = [float(value) for value in row["first3_mV"].split(",")]
        np.testing.assert_allclose(lead_mv[:3], expected_mv, rtol=1e-5, err_msg=row["file"])


@pytest.mark.parametrize("name", LACKING)
def test_asks_for_just_what_a_file_lacks(read, name):
    with pytest.raises(MissingFieldsError) as caught:
        read(name, {})
    assert caught.value.fields == list(LACKING[name])


def test_dicom_and_aecg_are_one_recording(read):
    dicom, aecg = read("dicom/Example.dcm"), read("hl7_aecg/Example aECG.xml")
    assert dicom.leads == aecg.leads
    np.testing.assert_allclose(dicom.samples_mv, aecg.samples_mv, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "beat_count", "ectopic_s"),
    [
        ("wfdb_mat/JS20012", 20, [1.05, 4.82, 9.13]),
        ("wfdb_mat/JS20004", 19, [2.70, 7.97, 9.62]),
        ("wfdb_mat/JS20006", 18, [9.53]),
        ("wfdb_mat/HR06000", 12, []),
        ("wfdb_dat/ptbxl/00001_hr", 11, []),
        ("wfdb_dat/ptb/s0010_re", 52, []),
        ("wfdb_dat/mitdb/100", 2273, [1518.87]),
        ("philips_xml/3191723_ZZDEMOPTONLY_1-04_orig.xml", 14, []),
        ("ep_bard/bard-avnrt.txt", 10, []),
        ("csv/0000050.ECG.csv", 97, []),
    ],
)
def test_ectopic_beats(read, name, beat_count, ectopic_s):
    beats = find_beats(read(name))
    assert len(beats) == beat_count
    assert "paced" not in {beat.kind for beat in beats}
    found_s = [beat.onset_ms / 1000 for beat in beats if beat.kind == "ectopic"]
    assert found_s == pytest.approx(ectopic_s, abs=0.15)


@pytest.mark.parametrize(("name", "beat_count"), [("mat/10000301.mat", 10), ("ep_cardiolab/prucka.txt", 9)])
def test_paced_beats(read, name, beat_count):
    assert [beat.kind for beat in find_beats(read(name))] == ["paced"] * beat_count
