"""Reference beats, added one at a time or uploaded with the recording."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import ecglocate
from hearts import ORIGIN, as_bytes, beat_from, middle_of, sites_around
from web.recordings import as_file
from web.visit import centre_of, site_in

# The user's own frame is far from the mean heart's.
SHIFT_CM = np.array([20.0, -5.0, 10.0])


@pytest.fixture(scope="module")
def study(models):
    """The beat, and its references as the API takes them."""
    origin_cm = middle_of(models[ORIGIN], "LV lateral wall")
    sites_cm = sites_around(models[ORIGIN], origin_cm)
    return beat_from(origin_cm), [{"ecg": beat_from(at), "position_cm": at + SHIFT_CM} for at in sites_cm]


def origin_in(panel):
    heading = panel.get_by_role("heading", level=3)
    expect(heading).to_contain_text("Origin at")
    return list(site_in(heading.inner_text()).values())


def test_references_are_added_one_at_a_time_and_removed(visit, study):
    visit.expected_statuses = {422}
    beat, references = study
    visit.upload("beat.json", as_bytes(beat))
    visit.estimate()
    panel = visit.page.get_by_role("region", name="Reference beats")
    rows = panel.locator("tbody tr")

    def add(name, content, position_cm):
        panel.get_by_label("Paced beat's file").set_input_files(as_file(name, content))
        for axis, value_cm in zip("xyz", position_cm, strict=True):
            panel.get_by_label(axis, exact=True).fill(f"{10 * value_cm:.2f}")
        panel.get_by_label("Unit of x, y, z").select_option("mm")
        visit.button("Add reference").click()

    for count, one in enumerate(references, start=1):
        add(f"<b>{count}.json", as_bytes(one["ecg"]), one["position_cm"])
        expect(rows).to_have_count(count)
        if count == 2:
            expect(panel).to_contain_text(re.compile("No position yet.*at least 3 references"))
            add("far.json", as_bytes(one["ecg"]), [1e4, 0, 0])
            expect(panel.locator(".problem")).to_contain_text("Reference 3: position_cm")
    expected = ecglocate.invert(beat, references=references).referenced
    assert origin_in(panel) == pytest.approx(10 * np.array(expected.position_cm), abs=0.1)
    expect(panel).to_contain_text("The radius as references came")
    for row, match in zip(rows.all(), expected.matches, strict=True):
        expect(row).to_contain_text(re.compile(f"<b>{match.index + 1}.json.*{match.correlation:.3f}"))
    best = max(expected.matches, key=lambda match: match.correlation).index
    expect(panel).to_contain_text(f"reference {best + 1}, its best match")
    expect(panel.locator(".lead .fitted")).to_have_count(12)

    # Seen along z, the estimate lies among the references as it does in space.
    frame = panel.locator(".frame").first
    pixels = np.array(
        [centre_of(one) for one in [*frame.locator(".paced circle").all(), frame.locator(".estimate")]]
    )
    points_cm = np.array([*(one["position_cm"] for one in references), expected.position_cm])[:, :2] * [1, -1]
    scale = np.ptp(pixels[:, 0]) / np.ptp(points_cm[:, 0])
    np.testing.assert_allclose((pixels - pixels[0]) / scale, points_cm - points_cm[0], atol=0.03)

    visit.button("Remove reference 1").click()
    without_cm = ecglocate.invert(beat, references=references[1:]).referenced.position_cm
    assert origin_in(panel) == pytest.approx(10 * np.array(without_cm), abs=0.1)
    visit.check_fits_a_phone()
    visit.upload("another patient.json", as_bytes(beat))
    visit.estimate()
    expect(rows).to_have_count(0)


def test_references_that_come_with_the_recording_are_shown(visit, study):
    beat, references = study
    table = ["file,x_cm,y_cm,z_cm"]
    files = [as_file("beat.json", as_bytes(beat))]
    for index, one in enumerate(references):
        table.append(",".join([f"{index}.json", *map(str, one["position_cm"])]))
        files.append(as_file(f"{index}.json", as_bytes(one["ecg"])))
    expect(visit.example_button(ORIGIN)).to_be_visible()
    visit.page.set_input_files("#files", [*files, as_file("points.csv", "\n".join(table).encode())])
    expected_cm = ecglocate.invert(beat, references=references).referenced.position_cm
    assert origin_in(visit.page.get_by_role("region", name="Reference beats")) == pytest.approx(
        expected_cm, abs=0.01
    )
    expect(visit.button("Add reference")).to_have_count(0)
