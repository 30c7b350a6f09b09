import contextlib
import functools
import gzip
import io
import zipfile

import numpy as np
import pytest

from ecg import writers
from ecg.reading.sample import refusal
from ecg.strips import NORMAL, strip, with_noise
from ecglocate.ecg import limits
from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording, build_recording
from ecglocate.errors import InputError, LimitError

RECORDING = with_noise(strip([(300, NORMAL)], duration_ms=1000, rate_hz=250), noise_mv=0.005)
each_writer = pytest.mark.parametrize("write", writers.WRITERS)


@functools.cache
def written(write):
    return write(RECORDING)


def npy(array, **options):
    stream = io.BytesIO()
    np.save(stream, array, **options)
    return [("r.npy", stream.getvalue())]


def replaced(files, old, new):
    assert old in files[0][1]
    return [(files[0][0], files[0][1].replace(old, new)), *files[1:]]


@each_writer
def test_reads_back_what_was_written(write):
    files = written(write)
    recording, warnings = read_recording(files if len(files) > 1 else [("no-suffix", files[0][1])])
    assert (recording.sample_rate_hz, recording.leads, warnings) == (250, STANDARD_LEADS, [])
    np.testing.assert_allclose(recording.samples_mv, RECORDING.samples_mv, atol=7e-4)


def test_philips_counts_agree_with_the_library(tmp_path):
    import sierraecg

    theirs = sierraecg.read_file(str(writers.save(written(writers.sierra), tmp_path)))
    ours, _ = read_recording(written(writers.sierra))
    np.testing.assert_allclose(1000 * ours.samples_mv, [lead.samples for lead in theirs.leads])


def test_reads_compressed_matlab_and_gzip():
    packed = [("r.csv.gz", gzip.compress(written(writers.csv)[0][1]))]
    for files in (writers.matlab(RECORDING, do_compression=True), packed):
        np.testing.assert_allclose(read_recording(files)[0].samples_mv, RECORDING.samples_mv, atol=1e-4)


@each_writer
def test_a_cut_off_file_is_refused(write):
    *others, (name, content) = written(write)
    error = refusal([*others, (name, content[: len(content) * 3 // 5])])
    assert "cut off" in error.detail


@pytest.mark.parametrize(
    ("files", "code"),
    [
        ([], "empty_file"),
        ([("a.csv", b"")], "empty_file"),
        ([("a.txt", b"Dear colleague, here is the ECG.")], "unknown_format"),
        ([("a.csv", b"time,I,II,V1\n")], "no_samples"),
        (replaced(written(writers.own_json), b"250.0", b"NaN"), "missing_fields"),
        ([("a.xml", b"<html><p>1</p></html>")], "unknown_format"),
        ([("a.pdf", b"%PDF-1.7\n\x00\x01")], "unsupported_file"),
        (written(writers.wfdb)[:2], "missing_signal_file"),
        (written(writers.wfdb)[1:2], "missing_header"),
        (written(writers.cardiolab)[:1], "missing_signal_file"),
        (written(writers.csv) + written(writers.muse), "several_recordings"),
        (writers.zipped(writers.zipped(written(writers.csv))), "unsupported_file"),
        (npy(np.array([{"a": 1}]), allow_pickle=True), "unsafe_file"),
        (replaced(written(writers.muse), b'SYSTEM "restecg.dtd"', b'[<!ENTITY a "b">]'), "unsafe_file"),
    ],
)
def test_names_the_cause(files, code):
    assert refusal(files).code == code


def test_a_faulty_dicom_file_is_not_quoted_in_warnings_or_the_log(recwarn, caplog):
    with contextlib.suppress(InputError):
        read_recording(replaced(written(writers.dicom), b"1.2.840.10008.1.2\0", b"Quimby".ljust(18, b"x")))
    assert writers.PATIENT not in caplog.text + "".join(str(warning.message) for warning in recwarn)


def test_paths_in_a_header_or_a_zip_are_not_followed(tmp_path, monkeypatch):
    writers.save(written(writers.wfdb), tmp_path)
    monkeypatch.chdir(tmp_path)
    pointing = replaced(written(writers.wfdb), b"r.dat", str(tmp_path / "r.dat").encode())
    assert refusal([pointing[0], pointing[2]]).code == "missing_signal_file"
    read_recording(writers.zipped([(str(tmp_path / "unpacked.csv"), written(writers.csv)[0][1])]))
    assert not (tmp_path / "unpacked.csv").exists()


def test_limits_are_checked_against_what_a_file_promises(monkeypatch):
    assert refusal(npy(np.zeros((300, 300))), LimitError).code == "too_many_channels"
    huge = replaced(npy(np.zeros((12, 250))), b"(12, 250), }     ", b"(12, 25000000), }")
    assert refusal(huge, LimitError).code == "too_many_samples"
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    for packed in (writers.zipped([("a.csv", b"1\n" * 9000)]), [("a.gz", gzip.compress(b"1\n" * 9000))]):
        assert refusal(packed, LimitError).code == "unpacked_too_large"
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 100)
    assert refusal(written(writers.csv), LimitError).code == "upload_too_large"


def test_a_zip_that_understates_its_size_is_refused():
    content = writers.zipped([("a.csv", b"1\n" * 9000)])[0][1]
    understated = content.replace((18000).to_bytes(4, "little"), (180).to_bytes(4, "little"))
    with contextlib.closing(zipfile.ZipFile(io.BytesIO(understated))) as archive:
        assert archive.infolist()[0].file_size == 180
    assert refusal([("a.zip", understated)]).code == "damaged_file"


def test_asks_for_what_the_file_does_not_say():
    files = npy(1000 * RECORDING.samples_mv)
    assert refusal(files, MissingFieldsError).fields == ["sample_rate_hz", "unit", "leads"]
    assert refusal(files, MissingFieldsError, sample_rate_hz=250, unit="uV").fields == ["leads"]
    recording, warnings = read_recording(files, sample_rate_hz=250, unit="uV", leads=STANDARD_LEADS)
    np.testing.assert_allclose(recording.samples_mv, RECORDING.samples_mv)
    assert warnings == []


def test_asks_which_of_several_arrays():
    stream = io.BytesIO()
    np.savez(stream, raw=RECORDING.samples_mv, halved=RECORDING.samples_mv / 2, fs=250)
    files, fields = [("r.npz", stream.getvalue())], {"unit": "mV", "leads": STANDARD_LEADS}
    assert refusal(files, MissingFieldsError, **fields).choices == {"variable": ["raw", "halved"]}
    recording, _ = read_recording(files, variable="halved", **fields)
    np.testing.assert_allclose(recording.samples_mv, RECORDING.samples_mv / 2)
    assert refusal(files, variable="other", **fields).code == "unknown_variable"


def test_a_field_that_contradicts_the_file_wins_with_a_warning():
    swapped = (*STANDARD_LEADS[:10], "V6", "V5")
    recording, warnings = read_recording(written(writers.csv), sample_rate_hz=500, unit="uV", leads=swapped)
    assert recording.sample_rate_hz == 500
    np.testing.assert_allclose(1000 * recording.samples_mv[11], RECORDING.samples_mv[10], atol=1e-4)
    codes = {"sample_rate_overridden", "unit_overridden", "leads_overridden", "implausible_amplitude"}
    assert {notice.code for notice in warnings} == codes


def test_limb_leads_are_derived_and_order_does_not_matter():
    clean = strip([(300, NORMAL)], duration_ms=1000)
    rows = [11, 10, 9, 8, 7, 6, 2, 0]
    stored = Recording(500, tuple(STANDARD_LEADS[row] for row in rows), clean.samples_mv[rows])
    recording, _ = read_recording(writers.own_json(stored))
    assert recording.leads == STANDARD_LEADS
    np.testing.assert_allclose(recording.samples_mv, clean.samples_mv, atol=2e-5)
    assert len(find_beats(recording)) == 1


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("AVR", "aVR"),
        ("Lead II", "II"),
        ("ECG v1", "V1"),
        ("DIII", "III"),
        ("lead 2", "lead 2"),
        ("MLII", "MLII"),
    ],
)
def test_lead_spellings(spelling, name):
    assert standard_name(spelling) == name


def test_a_json_ecg_is_scaled_and_keeps_its_gaps():
    recording = build_recording(500, "uV", ["i", "-aVR"], [[1000, None], [500, 0]])
    assert recording.leads == ("I", "aVR")
    np.testing.assert_array_equal(recording.samples_mv, [[1, np.nan], [-0.5, 0]])


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"samples": [[0, 1], [0]]}, "ragged_samples"),
        ({"samples": [[0, np.nan], [0, 1]]}, "non_finite_samples"),
        ({"samples": [[0, 10_001], [0, 1]]}, "amplitude_out_of_range"),
        ({"samples": [[], []]}, "no_samples"),
        ({"leads": ["I"]}, "lead_count_mismatch"),
        ({"leads": ["I", "lead i"]}, "duplicate_leads"),
        ({"leads": ["I", "\x1b[2J"]}, "invalid_lead_name"),
        ({"unit": "mmHg"}, "unknown_unit"),
        ({"sample_rate_hz": 0}, "invalid_sample_rate"),
    ],
)
def test_a_faulty_json_ecg_is_refused(change, code):
    ecg = {"sample_rate_hz": 500, "unit": "mV", "leads": ["I", "II"], "samples": [[0, 1], [1, 0]]}
    with pytest.raises(InputError) as caught:
        build_recording(**ecg | change)
    assert caught.value.code == code
