"""Reference beats, added one at a time or uploaded with the recording."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.signal import resample_poly

import ecglocate
from ecg import writers
from ecglocate.ecg.recording import Recording, build_recording
from hearts import ORIGIN, as_bytes, beat_from, middle_of, sites_around
from web.recordings import as_file
from web.visit import centre, site_in

# The user's own frame is far from the mean heart's.
SHIFT_CM = np.array([20.0, -5.0, 10.0])


@pytest.fixture(scope="module")
def study(models):
    """The beat, and its references as the API takes them."""
    origin_cm = middle_of(models[ORIGIN], "LV lateral wall")
    sites_cm = sites_around(models[ORIGIN], origin_cm)
    return beat_from(origin_cm), [{"ecg": beat_from(at), "position_cm": at + SHIFT_CM} for at in sites_cm]


def origin_in(panel):
    heading = panel.locator(".pacemap:not([inert]) h3")
    expect(heading).to_contain_text("Origin at")
    return list(site_in(heading.inner_text()).values())


def type_position(panel, position_cm):
    for axis, value_cm in zip("xyz", position_cm, strict=True):
        panel.get_by_label(axis, exact=True).fill(f"{10 * value_cm:.2f}")


def check_to_scale(frame, points_cm, cm_in_unit):
    """Seen along z, each mark lies where the axis's numbers say, and at the same scale upward."""
    pixels = np.array([centre(one) for one in frame.locator(".paced circle, .estimate").all()])
    ticks = frame.locator(".across").all()
    ticks_cm = [cm_in_unit * float(one.text_content().replace("−", "-")) for one in ticks]
    scale, zero = np.polyfit(ticks_cm, [centre(one)[0] for one in ticks], 1)
    points_cm = np.array(points_cm)
    np.testing.assert_allclose(pixels[:, 0], zero + scale * points_cm[:, 0], atol=1)
    np.testing.assert_allclose(
        pixels[:, 1] - pixels[0, 1], scale * (points_cm[0, 1] - points_cm[:, 1]), atol=1
    )
    assert np.abs(pixels - centre(frame)).max() < frame.bounding_box()["width"] / 2


def test_references_are_added_edited_and_never_lost(visit, study):
    visit.expected_statuses = {422}
    beat, references = study
    visit.upload("beat.json", as_bytes(beat))
    visit.estimate()
    panel = visit.region("Reference beats")
    rows, unit = panel.locator("tbody tr"), panel.get_by_label("Unit of all positions")

    # Each is typed while the one before is still being fitted, and in the wrong unit.
    unit.select_option("cm")
    with visit.holding_fits():
        for count, one in enumerate(references[:-1], start=1):
            visit.drop(panel.get_by_label("Paced beat's file"), f"<b>{count}.json", as_bytes(one["ecg"]))
            type_position(panel, one["position_cm"])
            visit.button("Add reference").click()
        type_position(panel, references[-1]["position_cm"])
    expect(panel).to_contain_text(re.compile("No position yet.*Is their unit right"))
    unit.select_option("mm")
    origin_in(panel)
    panel.get_by_label("Paced beat's file").set_input_files(
        as_file("<b>6.json", as_bytes(references[-1]["ecg"]))
    )
    visit.button("Add reference").click()
    visit.settle()

    expected = ecglocate.invert(beat, references=references).referenced
    assert origin_in(panel) == pytest.approx(10 * np.array(expected.position_cm), abs=0.1)
    expect(visit.verdict).to_contain_text("Among the references: x")
    expect(panel).to_contain_text("The radius as references came")
    for row, match in zip(rows.all(), expected.matches, strict=True):
        expect(row).to_contain_text(re.compile(f"<b>{match.index + 1}.json.*{match.correlation:.3f}"))
    best = max(expected.matches, key=lambda match: match.correlation).index
    expect(panel).to_contain_text(f"reference {best + 1}, its best match")
    expect(panel.locator(".lead .fitted")).to_have_count(12)
    points_cm = [*(one["position_cm"] for one in references), expected.position_cm]
    check_to_scale(panel.locator(".frame").first, points_cm, 0.1)

    name, content = visit.download("Download with references")
    third = json.loads(content)["referenced"]["matches"][2]
    assert (name, third["number"], third["file"]) == (f"beat-{ORIGIN}-references.json", 3, "<b>3.json")
    assert third["position_cm"] == pytest.approx(references[2]["position_cm"], abs=0.001)

    cell = panel.get_by_label("x of reference 1")
    cell.fill("100000")
    cell.press("Enter")
    expect(panel.locator(".problem")).to_contain_text("Reference 1: its position")
    expect(visit.verdict).to_be_visible()
    visit.button("Remove reference 1").click()
    without_cm = ecglocate.invert(beat, references=references[1:]).referenced.position_cm
    assert origin_in(panel) == pytest.approx(10 * np.array(without_cm), abs=0.1)
    expect(visit.button("Put back <b>1.json")).to_be_visible()
    visit.check_fits_a_phone()

    with visit.page.expect_popup() as docs:
        visit.page.get_by_role("link", name="API").click()
    docs.value.close()
    visit.upload("another patient.json", as_bytes(beat))
    visit.estimate()
    expect(rows).to_have_count(0)
    visit.button("Back to beat.json, with 5 references").click()
    assert origin_in(panel) == pytest.approx(10 * np.array(without_cm), abs=0.1)


def test_references_that_come_with_the_recording_are_drawn_with_the_one_left_out(visit, study):
    visit.expected_statuses = {422}
    beat, references = study
    references = [*references, references[0] | {"position_cm": references[0]["position_cm"] + [25, 0, 0]}]
    table = ["file,x_cm,y_cm,z_cm"]
    files = {"beat.json": as_bytes(beat)}
    for index, one in enumerate(references):
        table.append(",".join([f"pace{index}.json", *map(str, one["position_cm"])]))
        files[f"pace{index}.json"] = as_bytes(one["ecg"])
    visit.page.get_by_label("Is there ischemia?").check()
    visit.upload_all(files | {"points.csv": "\n".join(table).encode()})
    expect(visit.problem).to_contain_text("These files hold reference beats")
    visit.button("Ask where the beat began").click()

    panel = visit.region("Reference beats")
    expected = ecglocate.invert(beat, references=references).referenced
    assert origin_in(panel) == pytest.approx(expected.position_cm, abs=0.01)
    expect(visit.button("Add reference")).to_have_count(0)
    expect(panel.locator("tr.outlier").last).to_contain_text(re.compile(r"7\. pace6.json.*left out"))
    expect(panel).to_contain_text("Reference 7 contradicts")
    points_cm = [one["position_cm"] for one in references]
    kept_cm = [points_cm[match.index] for match in expected.matches if not match.left_out]
    check_to_scale(panel.locator(".frame").nth(0), [*points_cm, expected.position_cm], 1)
    check_to_scale(panel.locator(".frame").nth(3), [*kept_cm, expected.position_cm], 1)


def test_the_points_of_a_carto_export_are_drawn_to_scale(visit, study):
    beat, references = study
    points = {}
    for number, one in enumerate(references, 1):
        paced = build_recording(**one["ecg"])
        samples_mv = resample_poly(paced.samples_mv, 1000, round(paced.sample_rate_hz), axis=1)
        points[number] = (
            (10 * one["position_cm"]).tolist(),
            Recording(1000.0, paced.leads, samples_mv),
            -10000,
        )
    visit.upload_all({"beat.json": as_bytes(beat)} | dict(writers.zipped(writers.carto_export(points))))

    panel = visit.region("Reference beats")
    origin_cm = origin_in(panel)
    assert origin_cm == pytest.approx(
        ecglocate.invert(beat, references=references).referenced.position_cm, abs=0.2
    )
    check_to_scale(
        panel.locator(".frame").nth(0), [*(one["position_cm"] for one in references), origin_cm], 1
    )
