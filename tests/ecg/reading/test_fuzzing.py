"""Every parser, on files with a few bytes changed. Set ECGLOCATE_FUZZ_FACTOR to run longer."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecg import printouts, writers
from ecg.reading.sample import case_files, noisy
from ecg.strips import NORMAL
from ecglocate.ecg.formats.labs.carto_points import read_points
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.study.points_table import points_in
from ecglocate.errors import InputError

FACTOR = int(os.environ.get("ECGLOCATE_FUZZ_FACTOR", 1))
RECORDING = noisy([(300, NORMAL)], 1000, 125)
PIECES = [
    b"-1",
    b"0",
    b"9" * 12,
    b"1e999",
    b"nan",
    b"\n",
    b" ",
    b",",
    b'"',
    b"\xff" * 4,
    b"\xff\x7f",
    b"\0\0",
]


def scp_in_full(recording):
    return writers.scp(recording, 2, "own", marks=[40, 90])


def scp_long_term(recording):
    return writers.scp(recording, version=30, long_term="alone")


def check_mutations(files, example_count, read=read_recording):
    @settings(max_examples=FACTOR * example_count)
    @given(data=st.data())
    def check(data):
        index = data.draw(st.integers(0, len(files) - 1))
        content = bytearray(files[index][1])
        places = st.integers(0, min(len(content), 700)) | st.integers(0, len(content))
        pieces = st.binary(max_size=4) | st.sampled_from(PIECES)
        for place, piece, keeps_length in data.draw(
            st.lists(st.tuples(places, pieces, st.booleans()), max_size=4)
        ):
            content[place : place + (len(piece) if keeps_length else 1)] = piece
        try:
            found = read([*files[:index], (files[index][0], bytes(content)), *files[index + 1 :]])
        except InputError as error:
            assert writers.PATIENT not in error.detail
            return
        if read is read_recording:
            assert not np.isinf(found[0].between(0, 20_000).samples_mv).any()
            found = found[0].leads, found[1]
        assert writers.PATIENT not in str(found)

    check()


@pytest.mark.parametrize("write", [*writers.WRITERS, writers.carto, scp_in_full, scp_long_term])
def test_a_mutated_file_is_read_or_refused_without_naming_the_patient(write):
    # Each HDF5 file starts a process.
    check_mutations(write(RECORDING), 6 if write is writers.hdf5 else 40)


@pytest.mark.parametrize(
    "name",
    [
        "wfdb_flac",
        "wfdb_two_segments",
        "dicom_groups_in_turn",
        "aecg_two_sets",
        "muse_offset",
        "long_table",
        "pandas_rows_named",
        "dated_timestamps",
        "two_word_labels",
        "summary_rows",
        "title_resolution",
    ],
)
def test_a_mutated_layout_is_read_or_refused(name):
    check_mutations(case_files(name), 15)


def test_a_mutated_lab_export_is_read_or_refused():
    check_mutations(writers.ensite(RECORDING), 40, lambda files: read_recording(files, unit="mV"))
    check_mutations(writers.claris(RECORDING, "TXT")[:3], 40)
    check_mutations(writers.cardiosoft(RECORDING, "FullDisclosure", 50), 30)


@pytest.mark.usefixtures("in_process")
def test_a_mutated_printout_is_read_or_refused():
    """Its drawing is changed before it is packed, as well as the file's own bytes."""
    drawing = printouts.page(RECORDING, [["I", "II"], ["V1", "V2"]], ["II"], speed=50, has_grid=False)
    check_mutations(printouts.pdf(drawing), 20)
    check_mutations(
        [("", drawing.encode())],
        60,
        lambda files: read_recording(printouts.pdf(files[0][1].decode("latin-1"))),
    )


def test_a_mutated_table_of_points_is_read_or_refused():
    table = b'file;x (mm);y_mm;z_cm;onset_ms\n"a.csv";1,5;-2;3;\nb.csv;1;2;3;400\n'
    check_mutations([("points.csv", table)], 60, lambda files: points_in(files[0][1]))


@pytest.mark.parametrize("with_car", [True, False])
def test_a_mutated_carto_export_is_read_or_refused(with_car):
    files = writers.carto_export({3: ([1, 2, 3], RECORDING.between(0, 50), 20)}, with_car)
    check_mutations(files, 40, read_points)
