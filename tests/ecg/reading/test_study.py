"""Reference beats and baselines, as files."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ecg import writers
from ecg.reading.sample import MICROVOLTS, MILLIVOLTS, RECORDING
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.study import companions_at, read_study
from ecglocate.ecg.study.points_table import points_in
from ecglocate.errors import InputError

SHORT = RECORDING.between(0, 995)


def times(factor):
    return replace(SHORT, samples_mv=factor * SHORT.samples_mv)


def factors(recordings):
    return [round(np.ptp(one.samples_mv) / np.ptp(SHORT.samples_mv), 1) for one in recordings]


def within(folder, files):
    return [(f"{folder}/{name}", content) for name, content in files]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,x_mm,y_mm,z_mm,onset_ms\nä 1.xml,12.5,-40,0,\nb.csv,1,2,3,1500\n", "utf-8"),
        (
            "sep=;\r\nDatei;X (mm);Y (mm);Z (mm);Onset (ms);\r\nä "
            "1.xml;12,5;−40;0;;\r\n;;;;;\r\nb.csv;1;2;3;1500",
            "utf-8-sig",
        ),
        (
            'Lab 2\n\n"","z [cm]","y [cm]","x [cm]","File name","onset_s"\n'
            '"1","0","-4","1,25","ä 1.xml",NA\n"2",.3,.2,.1,"b.csv",1.5',
            "cp1252",
        ),
        (
            "file\tx\ty\tz\tunit\tonset_ms\tnote\n ä 1.xml "
            "\t1.25\t-4\t0\tcm\nb.csv\t1\t2\t3\tMM\t1500\tapex\n",
            "utf-16",
        ),
        ("file,x,y,z,onset\n,[mm],[mm],[cm],s\nä 1.xml,12.5,-40,0,\nb.csv,1,2,.3,1.5\n", "utf-8"),
    ],
)
def test_points_as_spreadsheets_save_them(text, encoding):
    points = points_in(text.encode(encoding))
    assert [(one.file_name, one.onset_ms) for one in points] == [("ä 1.xml", None), ("b.csv", 1500)]
    np.testing.assert_allclose([one.position_cm for one in points], [[1.25, -4, 0], [0.1, 0.2, 0.3]])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("file,x,y,z\na,1,2,3", "does not give x in mm, cm or m"),
        ("file,x_mm,y_mm,z (px)\na,1,2,3", "does not give z in mm, cm or m"),
        ("file,x_mm,y_mm,z_mm,onset\na,1,2,3,4", "write onset_ms"),
        ("file,x_mm,y_mm\na,1,2", "the columns file, x, y and z"),
        ("file,x_mm,y_mm,z_mm\n\na,1,5,2,5,3,5", "line 3 has 7 cells"),
        ("file,x_mm,y_mm,z_mm\na,1,nan,3", "line 2: expected a number for y"),
        ("file;x_mm;y_mm;z_mm;onset_ms\na;1;2;3;1.500", "thousands separator"),
        ("file,x_mm,y_mm,z_mm\n", "no points"),
        ("file,x_mm,y_mm,z_mm\n" + "a,1,2,3\n" * 51, "got 51, expected at most 50"),
    ],
)
def test_a_faulty_table_of_points_names_the_cause(text, reason):
    with pytest.raises(InputError, match=reason):
        points_in(text.encode())


def study_files():
    """Three references: two WFDB records of one name, and bare numbers that need the caller's fields."""
    bare = "\n".join(",".join(map(str, row)) for row in [SHORT.leads, *(3 * MICROVOLTS[:, :200]).T])
    table = "file,x_cm,y_cm,z_cm,onset_ms\nb\\r.dat,1,0,0,\nC:\\lab\\bare.csv,2,0,0,400\na/r,3,0,0,\n"
    return [
        ("sites.csv", table.encode()),
        ("bare.csv", bare.encode()),
        *within("a", writers.wfdb(times(4))),
        *within("b", writers.wfdb(times(2))),
    ]


FIELDS = Fields(sample_rate_hz=200, unit="uV")


def check_references(companions):
    assert factors(one.recording for one in companions.references) == [2, 3, 4]
    assert [(one.position_cm[0], one.onset_ms) for one in companions.references] == [
        (1, None),
        (2, 400),
        (3, None),
    ]
    assert companions.warnings == []


def test_a_zip_of_a_beat_and_its_references():
    files = writers.zipped(within("study", [*study_files(), *writers.aecg(RECORDING)]))
    study = read_study(files, FIELDS, writers.muse(times(0.5)))
    np.testing.assert_allclose(study.recording.samples_mv, MILLIVOLTS, atol=1e-9)
    check_references(study.companions)
    assert factors([study.companions.baseline]) == [0.5]
    with pytest.raises(InputError, match=r"references\[1\] \(line 3\): the file does not say"):
        read_study(files, Fields())
    with pytest.raises(InputError, match="add the file of the beat"):
        read_study(writers.zipped(study_files()), FIELDS)
    with pytest.raises(InputError, match="this lists reference beats"):
        read_study([("points.csv", study_files()[0][1])], FIELDS)
    with pytest.raises(InputError, match="line 3 names a file, but no such file was given"):
        read_study([file for file in study_files() if file[0] != "bare.csv"], FIELDS)


def test_a_name_is_found_however_its_accent_is_stored():
    table = "file,x_mm,y_mm,z_mm\nh\u00f6he\u00a01.xml,1,2,3".encode()
    files = [("points.csv", table), ("ho\u0308he 1.xml", writers.muse(times(2))[0][1]), *writers.csv(SHORT)]
    assert factors(one.recording for one in read_study(files, Fields()).companions.references) == [2]


def test_references_on_disk(tmp_path):
    for folder in "ab":
        (tmp_path / folder).mkdir()
    check_references(companions_at(writers.save(study_files(), tmp_path), [], FIELDS))
    check_references(companions_at(writers.save(writers.zipped(study_files()), tmp_path), [], FIELDS))


def test_an_upload_cannot_list_a_file_on_the_servers_disk(tmp_path):
    path = writers.save(writers.muse(SHORT), tmp_path)
    with pytest.raises(InputError, match="no such file was given"):
        read_study(
            [("points.csv", f"file,x_mm,y_mm,z_mm\n{path},1,2,3".encode()), *writers.csv(SHORT)], Fields()
        )


def test_one_long_recording_may_hold_the_beat_and_its_references():
    long = replace(RECORDING, samples_mv=np.tile(MILLIVOLTS, 20))
    table = b"file,x_mm,y_mm,z_mm,onset_ms\nr.ecg,1,2,3,1000\nr.ecg,4,5,6,40000\n"
    study = read_study([("points.csv", table), *writers.ishne(long)], Fields())
    spans = [(one.recording.start_ms, one.recording.duration_ms) for one in study.companions.references]
    assert (study.recording.duration_ms, spans) == (59_995, [(0, 16_000), (25_000, 30_000)])


def test_a_carto_export_gives_its_points(tmp_path):
    export = writers.carto_export({number: ([10 * number, 0, 5], times(number), 90) for number in (1, 2, 3)})
    export.append(("1-Map_P1_NAVISTAR_CONNECTOR_Eleclectrode_Positions.txt", b"1 2 3 4\n" * 50))
    references = read_study([*writers.zipped(export), *writers.csv(SHORT)], Fields()).companions.references
    assert [(one.position_cm, one.onset_ms) for one in references] == [((x, 0, 0.5), 90) for x in (1, 2, 3)]
    assert factors(one.recording for one in references) == [1, 2, 3]
    for study in (
        read_study(writers.zipped(export), Fields(record=1)),
        read_study([*writers.zipped(export), export[2]], Fields()),
    ):
        assert factors([study.recording, *(one.recording for one in study.companions.references)]) == [
            2,
            1,
            3,
        ]
    beat = writers.save(export, tmp_path)
    assert factors(one.recording for one in companions_at(tmp_path, [], Fields(), [beat]).references) == [
        2,
        3,
    ]


def test_a_request_body_brings_its_companions():
    ecg = json.loads(writers.own_json(times(2))[0][1])
    options = {"baseline": ecg, "references": [{"ecg": ecg, "position_cm": [1, 2, 3], "onset_ms": 400}]}
    companions = read_study(writers.own_json(SHORT, options=options), Fields()).companions
    ((recording, position_cm, onset_ms),) = companions.references
    assert (factors([recording, companions.baseline]), position_cm, onset_ms) == ([2, 2], (1, 2, 3), 400)
