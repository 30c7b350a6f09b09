"""What the recording and mapping systems of ablation labs export: single files, folders and zips."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from ecg import writers
from ecg.reading.sample import MILLIVOLTS, RECORDING, check, refusal
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.files.file import File
from ecglocate.ecg.formats.groups import group_recordings
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.reading import read_paths, read_recording
from ecglocate.ecg.study import read_study

DOUBLED = replace(RECORDING, samples_mv=2 * MILLIVOLTS)
CATHETERS = replace(RECORDING, leads=("CS(1-2)_c0", "CS(3-4)_c1"), samples_mv=MILLIVOLTS[:2])
NUMBERS = b"Index\tX\tY\n" + b"1\t2.5\t3.5\n" * 80


@pytest.mark.parametrize("rate_hz", [2000, 2034.5])
def test_ensite_has_its_clocks_rate_and_asks_for_the_unit(rate_hz):
    files = writers.ensite(replace(RECORDING, sample_rate_hz=rate_hz))
    assert refusal(files, MissingFieldsError).fields == ["unit"]
    recording, _ = read_recording(files, unit="mV")
    assert (recording.sample_rate_hz, recording.leads) == (rate_hz, RECORDING.leads)
    np.testing.assert_allclose(recording.samples_mv, MILLIVOLTS, atol=1e-6)


def test_an_ensite_file_that_is_cut_off_or_holds_no_ecg_says_so():
    ((name, content),) = writers.ensite(RECORDING)
    lines = content.splitlines(keepends=True)
    check([(name, b"".join(lines[:-201]))], MILLIVOLTS[:, :400], ["fewer_samples"], unit="mV")
    assert refusal([(name, content[:-100])], unit="mV").code == "truncated_file"
    assert "no surface ECG" in refusal(writers.ensite(CATHETERS, "EPcathBIObipol_RAW")).detail


def test_an_ensite_table_that_went_through_a_spreadsheet():
    ((name, content),) = writers.ensite(RECORDING)
    edited = content.replace(b"t_secs,t_usecs", b"T Secs,T Usecs").replace(b"EOF", b"Total" + b",9" * 39)
    check([(name, edited.replace(b",", b";"))], codes=["lines_skipped"], unit="mV")


def test_of_an_ensite_export_only_the_ecg_is_taken(tmp_path):
    export = [*writers.ensite(RECORDING), *writers.ensite(CATHETERS, "EPcathBIObipol_RAW")]
    export += [("DxL_1.csv", b"St. Jude Medical. File Revision : 5.2\n" + NUMBERS), ("Model.xml", b"<DIF/>")]
    check(writers.zipped(export), unit="mV")
    path = writers.save(export, tmp_path)
    assert [one.paths for one in gather([tmp_path])] == [(path,)]


def test_claris_takes_leads_from_all_pages_and_names_what_it_leaves_out():
    first, second = writers.claris(RECORDING, "TXT"), writers.claris(RECORDING, "TXT", page=2)
    check([*first[:9], *second[9:]])
    check([*first, ("HIS d.Session 12 - Page 2.1.TXT", b"1\n2\n")], codes=["signal_not_read"])
    assert refusal(first[1:], MissingFieldsError).fields == ["sample_rate_hz", "unit"]
    check(first[1:], sample_rate_hz=200, gain=8000)
    assert refusal(first[:1]).code == "missing_signal_file"
    assert "thousands" in refusal([*first[:-1], (first[-1][0], b"1.024\n998\n" * 300)]).detail


def test_each_claris_session_is_a_recording(tmp_path):
    files = [file for session in range(8, 13) for file in writers.claris(DOUBLED, session=session - 5)]
    files += writers.claris(RECORDING)
    error = pickle.loads(pickle.dumps(refusal(writers.zipped(files))))
    assert error.choices == {"record": [f"Session {number}" for number in (3, 4, 5, 6, 7, 12)]}
    check(writers.zipped(files), record=5)
    writers.save(files, tmp_path)
    assert [len(one.paths) for one in gather([tmp_path])] == [13] * 6
    np.testing.assert_allclose(read_paths(tmp_path / files[-1][0])[0].samples_mv, MILLIVOLTS, atol=1e-6)


@pytest.fixture
def carto():
    """Two points, and what else an export has."""
    export = writers.carto_export({1: ([0, 0, 0], RECORDING, 150), 2: ([9, 0, 0], DOUBLED, 420)})
    return [
        *export,
        ("1-Map.mesh", b"[GeneralAttributes]"),
        ("RF_1-Map_1.txt", NUMBERS),
        ("Tags.txt", NUMBERS),
    ]


def test_a_carto_points_annotation_picks_its_beat(carto):
    ecg, point = carto[2:4]
    for files, record in [(carto, 1), ([*writers.zipped(carto), ecg], None), ([ecg, point], None)]:
        assert read_study(files, Fields(record=record)).onset_ms == 420
    assert read_study([ecg], Fields()).onset_ms is None
    other = read_study([*carto, *writers.muse(RECORDING)], Fields(), with_references=False)
    assert (other.onset_ms, other.reference_files) == (None, ["ECG_Export_1.txt", "ECG_Export_2.txt"])


def test_a_carto_folder_gives_its_points_with_their_annotations_and_the_users_own_files(carto, tmp_path):
    writers.save([*carto, *writers.csv(RECORDING)], tmp_path / "export")
    writers.save([("Sites.txt", NUMBERS)], tmp_path / "export" / "VisiTagExport")
    writers.save([("bare.txt", NUMBERS)], tmp_path)
    bare, *points, own = gather([tmp_path])
    assert (bare.paths[0].name, own.paths[0].name) == ("bare.txt", "r.csv")
    assert [read_study(one.read(), Fields()).onset_ms for one in points] == [150, 420]


def test_an_archives_members_are_grouped_by_folder_and_header(carto):
    folders = {"a": writers.wfdb(RECORDING), "b": writers.wfdb(DOUBLED), "c": carto[2:]}
    folders["d"] = [
        *writers.claris(RECORDING)[2::-1],
        ("README", b"a"),
        ("lost.dat", b"\0"),
        ("x.atr", b"\0"),
    ]
    members = [
        File(f"{folder}/{name}", content) for folder, files in folders.items() for name, content in files
    ]
    assert [(group[0].name, len(group)) for group in group_recordings(members)] == [
        *[("a/r.hea", 3), ("b/r.hea", 3), ("c/ECG_Export_2.txt", 2)],
        *[("d/lost.dat", 1), ("d/Session 12 Information.TXT", 3)],
    ]
