"""Where a beat began: the whole heart, Explore, shapes, and what a file does not say."""

import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import ecglocate
from ecg.strips import ECTOPIC, OTHER_ECTOPIC, sinus_with, strip
from hearts import ORIGIN, example_ecg, example_truth
from web.recordings import as_csv, as_json
from web.visit import centre_of, distance_cm, drawn_ecg, explore, page_count, shown_site

# The mean place, on the screen, of the pixels that have the colour of the likeliest muscle.
HOTTEST = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const box = canvas.getBoundingClientRect(), scale = box.width / canvas.width;
    let [x, y, count] = [0, 0, 0];
    for (let at = 0; at < data.length / 4; at++) {
        if (data[4 * at + 3] === 0 || data[4 * at] < 2.5 * data[4 * at + 1] + 1) continue;
        [x, y, count] = [x + at % canvas.width, y + Math.floor(at / canvas.width), count + 1];
    }
    return count ? [box.x + scale * x / count, box.y + scale * y / count] : null;
}"""


def test_a_strip_shows_the_heart_coloured_round_the_estimate_and_it_turns(visit, root, models):
    path = root / "examples" / "strip.csv"
    result = ecglocate.invert(path)
    visit.upload("strip.csv", path.read_bytes())
    assert distance_cm(visit.estimate(), result.parameters) < 0.1
    expect(visit.verdict).to_contain_text(re.compile(f"{result.place.region}.*on simulated bodies"))
    name, share = next(iter(visit.odds("Region").items()))
    assert (name, share) == (result.regions[0].name, pytest.approx(result.regions[0].probability, abs=0.011))
    assert sum(visit.odds("Region").values()) == pytest.approx(1, abs=0.04)

    whole, canvas = visit.answer.locator(".heart.whole"), visit.answer.locator("canvas").first
    mark = whole.locator(".mark.estimate")
    visit.viewpoint("AP").click()
    radius_pixels = whole.locator(".region").bounding_box()["width"] / 2
    assert np.linalg.norm(canvas.evaluate(HOTTEST) - centre_of(mark)) < radius_pixels
    # From the front, the patient's left is to the right and the head is up; and the circle is to scale.
    sites_cm = models[ORIGIN].heart.positions_cm
    x, _, z = list(result.parameters.values()) - (sites_cm.min(axis=0) + sites_cm.max(axis=0)) / 2
    pixels_per_cm = radius_pixels / result.uncertainty.radius_95_cm
    assert (centre_of(mark) - centre_of(whole)) / pixels_per_cm == pytest.approx([x, -z], abs=0.2)

    before, picture = centre_of(mark), canvas.evaluate("canvas => canvas.toDataURL()")
    visit.drag(centre_of(whole), centre_of(whole) + np.array([-60, 0]))
    expect(visit.viewpoint("AP")).to_have_attribute("aria-pressed", "false")
    assert centre_of(mark)[0] < before[0] - 5 and canvas.evaluate("canvas => canvas.toDataURL()") != picture
    visit.viewpoint("INF").click()
    expect(whole).to_contain_text("out of sight")

    assert page_count(visit, "A4") == 1
    visit.check_fits_a_phone()


def test_an_example_has_its_truth_and_a_normal_beat_has_no_place(visit, models):
    visit.example_button(ORIGIN).click()
    assert distance_cm(visit.estimate(), example_truth(models[ORIGIN])) < 3
    assert "inside the 95% region" in visit.fact("Actual error")
    expect(visit.answer.locator(".heart .mark.truth")).to_have_count(2)

    visit.button("Normal beat").nth(1).click()
    expect(visit.verdict).to_contain_text("No location: this is a normal beat")
    expect(visit.answer.locator(".heart, .odds")).to_have_count(0)
    expect(visit.page.get_by_role("region", name="Reference beats")).to_have_count(0)
    assert not re.search(r"onset_ms|place given", visit.answer.inner_text())


def test_a_click_on_the_heart_shows_that_sites_ecg(visit, models):
    explore(visit, ORIGIN)
    whole = visit.view.locator(".heart.whole")
    visit.viewpoint("AP").click()
    clicked = centre_of(whole) + np.array([-40, 20])
    visit.page.mouse.click(*clicked)
    expect(visit.view.get_by_role("combobox", name="Region")).to_have_value("RV free wall")
    site = shown_site(visit)
    assert centre_of(whole.locator(".mark.site")) == pytest.approx(clicked, abs=2)
    assert (
        np.corrcoef(drawn_ecg(visit).ravel(), ecglocate.forward(ORIGIN, **site).samples.ravel())[0, 1] > 0.998
    )

    # Neither a turn nor a click beside the heart moves the site.
    visit.drag(centre_of(whole), centre_of(whole) + np.array([40, 0]))
    whole.click(position={"x": 10, "y": 40})
    assert shown_site(visit) == site
    visit.view.get_by_role("combobox", name="Region").select_option("LV lateral wall")
    site = shown_site(visit)
    assert models[ORIGIN].heart.site_at(list(site.values())).region == "LV lateral wall"
    visit.button("Add noise and locate").click()
    assert distance_cm(visit.estimate(), site) < 2


def test_each_shape_is_listed_and_located(visit):
    recording = strip(sinus_with({2: ECTOPIC, 5: OTHER_ECTOPIC, 8: ECTOPIC}))
    visit.upload("two.json", as_json(recording.leads, recording.samples_mv, 500))
    first = visit.estimate()
    rows = visit.page.get_by_role("region", name="Shapes").locator("tbody tr")
    expect(rows).to_have_text(
        [re.compile(r"Ectopic217%.*within.*shown"), re.compile(r"Ectopic18.3%.*not located")]
    )
    assert "onset_ms" not in visit.verdict.inner_text()
    visit.button("Locate all").click()
    expect(rows.nth(1)).not_to_contain_text("not located")
    assert visit.estimate() == first

    place = rows.nth(1).locator("td").nth(3).inner_text()
    visit.button("Show shape 2").click()
    expect(rows.nth(1)).to_have_attribute("aria-current", "true")
    expect(visit.verdict).to_contain_text(place.split(", within")[0])
    assert place != rows.nth(0).locator("td").nth(3).inner_text()


def test_raw_counts_are_asked_for_their_gain(visit, models):
    visit.expected_statuses = {422}
    ecg = example_ecg(models[ORIGIN])
    visit.upload("counts.csv", as_csv(ecg["leads"], np.round(400 * np.array(ecg["samples"]))))
    visit.page.get_by_label("Sample rate (Hz)").fill("500")
    visit.page.get_by_role("combobox", name="Unit").select_option("raw counts")
    visit.page.get_by_label("Gain (counts per mV)").fill("400")
    with visit.page.expect_response("**/ecg/read") as reading:
        visit.button("Read the file").click()
    np.testing.assert_allclose(reading.value.json()["ecg"]["samples"], ecg["samples"], atol=0.002)
    assert distance_cm(visit.estimate(), ecglocate.invert(ecg).parameters) < 0.3


def test_one_of_several_records_is_asked_for_and_can_be_changed(visit, models):
    visit.expected_statuses = {422}
    records = [strip(sinus_with({})).samples_mv, np.array(example_ecg(models[ORIGIN])["samples"])]
    np.save(content := io.BytesIO(), np.array(records))
    visit.upload("study.npy", content.getvalue())
    record = visit.page.get_by_label("Record (from 0)")
    record.select_option("0")
    visit.page.get_by_label("Sample rate (Hz)").fill("500")
    visit.page.get_by_role("combobox", name="Unit").select_option("mV")
    visit.button("Use I … V6").click()
    visit.button("Read the file").click()
    expect(visit.verdict).to_contain_text("this is a normal beat")

    visit.button("Normal beat").nth(1).click()
    record.select_option("1")
    visit.button("Read the file").click()
    expect(visit.verdict).to_contain_text("RVOT")


def test_a_gain_can_overrule_the_files_own_scale(visit, root):
    visit.upload("strip.csv", (root / "examples" / "strip.csv").read_bytes())
    visit.estimate()
    gain = float(re.match(r"gain ([\d.]+)", visit.fact("Also fitted"))[1])
    visit.button("Gain or record").click()
    visit.page.get_by_label("Gain (counts per mV)").fill("2")
    visit.button("Read the file").click()
    visit.estimate()
    assert float(re.match(r"gain ([\d.]+)", visit.fact("Also fitted"))[1]) == pytest.approx(gain / 2, rel=0.2)
