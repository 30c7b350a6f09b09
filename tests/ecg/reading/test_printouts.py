"""Vector PDFs, in the layouts and the ways of drawing that recorders have."""

import io
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from ecg import writers
from ecg.printouts import COLUMNS_3X4, COLUMNS_6X2, grid, page, pdf, stroke, text
from ecg.reading.sample import LEADS, check, noisy, refusal
from ecg.strips import ECTOPIC, sinus_with
from ecglocate.ecg.errors import MissingFieldsError
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.reading import read_recording
from ecglocate.errors import LimitError

RECORDING = noisy(sinus_with({2: ECTOPIC}, interval_ms=690, coupling_ms=450, count=9), 6000, 200)
MILLIVOLTS, LENGTH = RECORDING.samples_mv, 1200
pytestmark = pytest.mark.usefixtures("in_process")


def shown(columns, strips=(), left_out=0):
    """What a printout shows of the recording, with gaps elsewhere."""
    samples_mv, count = np.full_like(MILLIVOLTS, np.nan), LENGTH // len(columns)
    for column, names in enumerate(columns):
        place = [LEADS.index(name) for name in names], slice(column * count, (column + 1) * count - left_out)
        samples_mv[place] = MILLIVOLTS[place]
    rows = [LEADS.index(name) for name in strips]
    samples_mv[rows] = MILLIVOLTS[rows]
    return samples_mv[:, : LENGTH - left_out]


def seconds(start, stop):
    return replace(RECORDING, samples_mv=MILLIVOLTS[:, round(200 * start) : round(200 * stop)])


@pytest.mark.parametrize(
    ("drawing", "document"),
    [
        ({"left_out": 5, "name_at": (2, -7)}, {"turn": 90}),
        ({"joins_rows": True, "has_grid": False}, {"turn": 270, "scale": 0.93}),
        ({"joins_rows": True, "pulses": "right", "name_at": (3, 11)}, {"in_form": True, "scale": 0.8}),
        ({"points_a_path": 2, "gain": 5}, {"turn": 180}),
        ({"points_a_path": 50, "shares_ends": False, "speed": 50, "gain": 20}, {}),
        ({"chest_gain": 5, "footer": "25 mm/sec   Limb: 10 mm/mV   Chest: 5,0 mm/mV"}, {}),
        ({"chest_gain": 5, "footer": "25 mm/s"}, {}),
    ],
)
def test_each_lead_lies_at_its_time_however_it_is_drawn(drawing, document):
    strips = ["V1", "II", "V5"] if "left_out" in drawing else ["II"]
    files = pdf(page(RECORDING, strips=strips, **drawing), **document)
    expected = shown(COLUMNS_3X4, strips, drawing.get("left_out", 0))
    if drawing.get("joins_rows") and "pulses" not in drawing:
        # Lead I opens with two samples of 0 mV, which one line cannot tell from its pulse's foot.
        expected[0, :2] = np.nan
    check(files, expected, atol=1e-3)


@pytest.mark.parametrize(("columns", "name_at"), [(COLUMNS_6X2, (0, 14)), ([LEADS], (-16, 7))])
def test_names_keep_their_order_where_they_stand_nearer_to_the_next_row(columns, name_at):
    check(pdf(page(RECORDING, columns, name_at=name_at)), shown(columns), atol=1e-3)


def test_cabreras_order_is_read_by_its_names():
    leads = tuple(name.replace("aVR", "-aVR") for name in LEADS)
    cabrera = replace(RECORDING, leads=leads, samples_mv=MILLIVOLTS * np.c_[[1, 1, 1, -1, *[1] * 8]])
    columns = [["aVL", "I", "-aVR", "II", "aVF", "III"], LEADS[6:]]
    check(pdf(page(cabrera, columns)), shown(COLUMNS_6X2), atol=1e-3)


@pytest.mark.parametrize("columns", [COLUMNS_3X4, COLUMNS_6X2])
def test_columns_of_the_same_seconds_are_put_at_the_start(columns):
    expected = MILLIVOLTS.copy()
    expected[np.arange(12) != 1, LENGTH // len(columns) :] = np.nan
    check(
        pdf(page(RECORDING, columns, ["II"], is_simultaneous=True)), expected, ["columns_placed"], atol=1e-3
    )


def test_six_leads_run_on_over_pages_that_repeat_their_edges():
    options = {"columns": [LEADS[:6]], "points_a_path": 128, "footer": ""}
    pages = [
        page(seconds(0, 2.005), **options),
        page(seconds(2, 4.3), pulses=None, has_names=False, **options),
    ]
    cover = text("Enhanced Filter, Scale: 25mm/s, 10mm/mV", 20, 100)
    recording, warnings = read_recording(pdf(cover, *pages, page(seconds(4, 6), **options)))
    assert (list(recording.leads), warnings) == (LEADS[:6], [])
    np.testing.assert_allclose(recording.samples_mv, MILLIVOLTS[:6], atol=1e-3)


def test_a_watch_has_one_lead_over_several_rows():
    x = 20 + np.arange(400) / 8
    rows = [
        stroke(x, 150 - 40 * row + 10 * values) for row, values in enumerate(MILLIVOLTS[0].reshape(3, -1))
    ]
    footer = text("25 mm/s, 10 mm/mV, Lead I, 200Hz, watchOS 9.0", 20, 5)
    recording, _ = read_recording(pdf("\n".join([grid(), *rows, footer])))
    assert (recording.leads, recording.sample_rate_hz) == (("I",), 200)
    # Without a pulse, each row's zero is its median.
    np.testing.assert_allclose(recording.samples_mv[0], MILLIVOLTS[0], atol=0.021)
    unnamed, warnings = read_recording(pdf("\n".join([*rows, footer.replace("Lead I", "")])), leads="I")
    assert np.allclose(unnamed.samples_mv, recording.samples_mv) and not warnings


def test_pages_are_the_halves_of_one_ecg_or_records():
    check(pdf(*(page(RECORDING, [names]) for names in COLUMNS_6X2)), MILLIVOLTS, atol=1e-3)
    files = pdf(page(seconds(0, 3), [LEADS]), page(RECORDING))
    assert refusal(files, MissingFieldsError).fields == ["record"]
    check(files, shown(COLUMNS_3X4), atol=1e-3, record=1)


def test_what_the_page_does_not_say_is_asked_for_or_named():
    bare = pdf(page(RECORDING, COLUMNS_6X2, footer="", has_names=False, pulses=None))
    assert refusal(bare, MissingFieldsError).fields == ["unit", "leads"]
    check(bare, shown(COLUMNS_6X2), ["sample_rate_assumed"], atol=0.03, leads=LEADS, gain=10)
    unnamed = page(RECORDING) + "\n" + stroke(25 + np.arange(LENGTH) / 8, 30 + 10 * MILLIVOLTS[1])
    check(pdf(unnamed), shown(COLUMNS_3X4), ["signal_not_read"], atol=1e-3)


def test_another_programs_pdf_without_the_points_on_straight_lines(monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "path.simplify_threshold", 0.002)
    figure = Figure(figsize=(297 / 25.4, 210 / 25.4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 297), ylim=(0, 210))
    for row, (name, values) in enumerate(zip(LEADS, MILLIVOLTS, strict=True)):
        axes.plot([14, 15, 15, 20, 20, 21], 190 - 15 * row + np.array([0, 0, 10, 10, 0, 0]))
        axes.plot(25 + np.arange(LENGTH) / 8, 190 - 15 * row + 10 * values)
        axes.text(4, 190 - 15 * row, name)
    axes.text(20, 5, "25 mm/s, 10 mm/mV")
    figure.savefig(stream := io.BytesIO(), format="pdf")
    check([("r.pdf", stream.getvalue())], MILLIVOLTS, atol=0.006)


def test_what_holds_no_samples_is_refused_for_its_cause():
    assert "scanned picture" in refusal(pdf("200 0 0 200 0 0 cm /Picture Do")).detail
    assert "no traces" in refusal(pdf(grid(1) + text("Dear colleague", 20, 20))).detail
    assert "several speeds" in refusal(pdf(page(RECORDING, footer="50 mm/s, rhythm 25 mm/s"))).detail
    assert "64 pages" in refusal(pdf(*[""] * 65), LimitError).detail


def test_a_folder_gives_its_printouts_but_no_other_documents_and_no_copies(tmp_path):
    ((_, printout),), ((_, letter),) = pdf(page(seconds(0, 3), [LEADS])), pdf(text("Dear colleague", 9, 9))
    files = [("a.pdf", printout), ("b.pdf", printout), ("b.xml", b"<a/>"), ("letter.pdf", letter)]
    writers.save(files, tmp_path)
    assert [one.paths[0].name for one in gather([tmp_path])] == ["a.pdf", "b.xml"]
    check(writers.zipped([files[0], *writers.csv(RECORDING)]), MILLIVOLTS)


def test_the_library_also_runs_in_a_process_of_its_own(monkeypatch):
    monkeypatch.undo()
    check(pdf(page(RECORDING)), shown(COLUMNS_3X4), atol=1e-3)
