import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.reading import read_recording
from ecglocate.errors import InputError

LEADS = ("II", "V1", "V2")
SAMPLES_MV = np.random.default_rng(0).normal(0, 0.4, (3, 120)).round(3)


def table(header=("t (ms)", "II (mV)", "V1 (mV)", "V2 (mV)"), step=2.0, scale=1.0):
    columns = np.vstack([step * np.arange(120), scale * SAMPLES_MV])
    return [list(header), *([f"{value:g}" for value in row] for row in columns.T)]


def text_of(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def read(text, encoding="utf-8", **fields):
    return read_recording([("r.csv", text.encode(encoding))], **fields)


def assert_is_the_recording(recording, samples_mv=SAMPLES_MV):
    assert (recording.sample_rate_hz, recording.leads) == (500, LEADS)
    np.testing.assert_allclose(recording.samples_mv, samples_mv, atol=1e-9)


@given(
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "Ruhe-EKG Müller, 12.03.2024\n\n", "# exported 2024-03-12\n", "sep=;\n"]),
    time=st.sampled_from([("Time (s)", 0.002), ("time_ms", 2.0), ("Zeit [ms]", 2.0), ("time", 0.002)]),
    label=st.sampled_from([("{} (µV)", 1000), ("{}_mV", 1), ("Lead {} [V]", 0.001)]),
    in_rows=st.booleans(),
)
@example(";,", "utf-8", "\r\r\n", "", ("Time (s)", 0.002), ("{} (µV)", 1000), True)
def test_reads_a_table_however_it_was_saved(marks, encoding, line_end, title, time, label, in_rows):
    rows = table([time[0], *map(label[0].format, LEADS)], step=time[1], scale=label[1])
    rows = [[cell.replace(".", marks[1]) for cell in row] for row in rows]
    text = title + text_of(zip(*rows, strict=True) if in_rows else rows, marks[0]) + "\n"
    assert_is_the_recording(read(text.replace("\n", line_end), encoding)[0])


def test_empty_cells_and_lost_rows_are_gaps():
    rows, expected = table(), SAMPLES_MV.copy()
    rows[11][2] = ""
    del rows[51]
    expected[1, 10] = expected[:, 50] = np.nan
    recording, warnings = read(text_of(rows))
    assert_is_the_recording(recording, expected)
    assert [notice.code for notice in warnings] == ["missing_rows"]


def test_an_empty_time_does_not_lose_the_rate():
    rows = table()
    rows[1][0] = rows[60][0] = ""
    assert_is_the_recording(read(text_of(rows))[0])


def test_a_spreadsheets_error_in_the_first_column_is_no_comment():
    rows, expected = [row[1:] for row in table(("", "II （mV）", "V1 (mV)", "V2 (mV)"))], SAMPLES_MV.copy()
    rows[31][0], expected[0, 30] = "#N/A", np.nan
    assert_is_the_recording(read(text_of(rows), sample_rate_hz=500)[0], expected)
    rows[31][0] = "#DIV/0!"
    with pytest.raises(InputError, match="line 32, column 1"):
        read(text_of(rows), sample_rate_hz=500)


def test_title_lines_give_the_rate_and_the_gain():
    rows = [row[1:] for row in table(("", *LEADS), scale=2000)]
    assert_is_the_recording(read("Sampling rate: 500 Hz\nGain: 2000 counts/mV\n" + text_of(rows))[0])


def test_a_row_of_units_and_a_column_of_ids():
    rows = [
        ["patient_id", *row] if not index else ["4711", *row]
        for index, row in enumerate(table(("t", *LEADS)))
    ]
    rows.insert(1, ["", "ms", "mV", "mV", "mV"])
    assert_is_the_recording(read(text_of(rows))[0])


@pytest.mark.parametrize(
    ("header", "step", "fields"),
    [
        (("sample", *LEADS), 1, ["sample_rate_hz", "unit"]),
        (("time", *LEADS), 1, ["sample_rate_hz", "unit"]),
        (("0", "1", "2", "3"), 2, ["sample_rate_hz", "unit", "leads"]),
    ],
)
def test_nothing_is_guessed(header, step, fields):
    with pytest.raises(MissingFieldsError) as caught:
        read(text_of(table(header, step)))
    assert caught.value.fields == fields


def test_a_word_among_the_samples_is_named_by_its_place():
    rows = table()
    rows[40][2] = "off"
    with pytest.raises(InputError, match="line 41, column 3: expected a number"):
        read(text_of(rows))
