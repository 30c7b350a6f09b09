"""Where a beat began: the whole heart, Explore, and what a file does not say."""

import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.spatial.transform import Rotation

import ecglocate
from ecg.strips import sinus_with, strip
from ecglocate.questions.origin.criteria import disagreement
from ecglocate.results import Criterion, Outflow
from hearts import ORIGIN, example_ecg, example_truth
from web.recordings import OWN_HEART, as_csv
from web.visit import centre, distance_cm, drawn_ecg, explore, page_count, shown_site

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
    expect(visit.verdict).to_contain_text(result.finding.text)
    expect(visit.verdict).to_contain_text("on simulated bodies")
    assert not re.search("mid-wall|subepicardial|subendocardial|NRMSE", visit.answer.inner_text())
    name, share = next(iter(visit.probabilities("Region").items()))
    assert (name, share) == (result.regions[0].name, pytest.approx(result.regions[0].probability, abs=0.011))
    assert sum(visit.probabilities("Region").values()) == pytest.approx(1, abs=0.04)

    whole, canvas = visit.answer.locator(".heart.whole"), visit.answer.locator("canvas").first
    mark = whole.locator(".mark.estimate")
    visit.viewpoint("AP").click()
    radius_pixels = whole.locator(".region").bounding_box()["width"] / 2
    assert np.linalg.norm(canvas.evaluate(HOTTEST) - centre(mark)) < radius_pixels
    # From the front, the patient's left is to the right and the head is up; and the circle is to scale.
    sites_cm = models[ORIGIN].heart.positions_cm
    x, _, z = list(result.parameters.values()) - (sites_cm.min(axis=0) + sites_cm.max(axis=0)) / 2
    pixels_per_cm = radius_pixels / result.uncertainty.radius_95_cm
    assert (centre(mark) - centre(whole)) / pixels_per_cm == pytest.approx([x, -z], abs=0.2)

    before, picture = centre(mark), canvas.evaluate("canvas => canvas.toDataURL()")
    visit.drag(centre(whole), centre(whole) + np.array([-60, 0]))
    expect(visit.viewpoint("AP")).to_have_attribute("aria-pressed", "false")
    assert centre(mark)[0] < before[0] - 5 and canvas.evaluate("canvas => canvas.toDataURL()") != picture
    visit.viewpoint("INF").click()
    expect(whole).to_contain_text("out of sight")

    assert page_count(visit, "A4") == 1
    visit.check_fits_a_phone()


def test_the_side_the_measurements_and_the_criteria_are_shown_and_a_disagreement_is_said(visit, root):
    path = root / "examples" / "strip.csv"
    result = ecglocate.invert(path)
    visit.upload("strip.csv", path.read_bytes())
    expect(visit.verdict).to_contain_text(re.compile(r"If an outflow tract \(>?\d+%\), the right one"))
    sides = {"Right": result.outflow.right, "Left": result.outflow.left}
    assert visit.probabilities(re.compile("^Side")) == pytest.approx(sides, abs=0.011)
    measured = result.measurements
    assert [visit.fact(term) for term in ("QRS", "Transition", "Axis")] == [
        f"{measured.qrs_ms:.0f} ms",
        measured.transition_lead,
        f"{measured.axis_deg:.0f}°",
    ]
    criteria = visit.answer.get_by_role("table", name="Published criteria").locator("tbody tr")
    expect(criteria).to_have_count(len(result.criteria))
    sinus, ectopic = (
        visit.answer.locator(f".lead .{name}").first.bounding_box() for name in ("earlier-beat", "beat")
    )
    assert sinus["width"] > 20 and sinus["x"] + sinus["width"] < ectopic["x"] + 4

    name, content = visit.download("Export the map as .ply")
    assert (name, content[:3]) == (f"strip-{ORIGIN}.ply", b"ply")

    def disagree(answer):
        answer["criteria"][0] |= {"side": "left", "agrees": False}
        notices = disagreement(Outflow(**answer["outflow"]), [Criterion(**one) for one in answer["criteria"]])
        answer["warnings"] = [one.model_dump() for one in notices]

    visit.change_results(disagree)
    visit.button("Fit again").click()
    expect(visit.verdict).to_contain_text(re.compile("favours the right, but .* to the left"))
    expect(criteria.first).to_contain_text("Leftdisagrees")


def test_a_persons_own_heart_is_seen_from_the_same_side_in_any_frame(visit, root):
    content = (root / "examples" / "strip.csv").read_bytes()
    # Its rows are the patient's left, back and head in the meshes' frame, which lies a metre away.
    axes, shift_cm = Rotation.from_rotvec([0.9, -1.7, 0.6]).as_matrix(), np.array([100.0, -40.0, 7.0])

    def turned(points_cm):
        return (np.array(points_cm) @ axes + shift_cm).tolist()

    def turn_anatomy(route):
        atlas = route.fetch().json() | {"body_axes": axes.tolist()}
        atlas["surface"]["vertices_cm"] = turned(atlas["surface"]["vertices_cm"])
        atlas["landmarks_cm"] = {name: turned(point) for name, point in atlas["landmarks_cm"].items()}
        for site in atlas["sites"]:
            site["position_cm"] = turned(site["position_cm"])
        route.fulfill(json=atlas)

    def turn_result(result):
        result["parameters"] = dict(zip("xyz", turned(list(result["parameters"].values())), strict=True))

    def seen_from_the_left():
        visit.viewpoint("LAO").click()
        whole = visit.answer.locator(".heart.whole")
        expect(whole).to_contain_text("↑ head")
        hottest = visit.answer.locator("canvas").first.evaluate(HOTTEST)
        return np.array([centre(whole.locator(".mark.estimate")), hottest]) - centre(whole)

    visit.upload("strip.csv", content)
    in_mean_cm, in_mean = visit.estimate(), seen_from_the_left()
    visit.page.reload()
    visit.page.route("**/anatomy", turn_anatomy)
    visit.change_results(turn_result)
    visit.page.get_by_role("combobox", name="Heart", exact=True).select_option(OWN_HEART)
    visit.upload("strip.csv", content)
    assert list(visit.estimate().values()) == pytest.approx(turned(list(in_mean_cm.values())), abs=0.15)
    expect(visit.answer).to_contain_text(f"Place in {OWN_HEART}, in its own frame")
    np.testing.assert_allclose(seen_from_the_left(), in_mean, atol=2)


def test_an_example_has_its_truth_and_a_normal_beat_has_no_place(visit, models):
    visit.example_button(ORIGIN).click()
    assert distance_cm(visit.estimate(), example_truth(models[ORIGIN])) < 3
    assert "inside the 95% region" in visit.fact("Actual error")
    expect(visit.answer.locator(".heart .mark.truth")).to_have_count(2)

    visit.button("Normal beat").nth(1).click()
    expect(visit.verdict).to_contain_text("a normal beat has no single origin")
    expect(visit.answer.locator(".heart, .probabilities")).to_have_count(0)
    expect(visit.page.get_by_role("region", name="Reference beats")).to_have_count(0)
    assert not re.search(r"onset_ms|place given", visit.answer.inner_text())

    visit.button("Locate it as a ventricular beat").click()
    expect(visit.answer).to_contain_text("taken as ventricular")
    expect(visit.verdict).not_to_contain_text("no single origin")
    expect(visit.page.get_by_label("Take the beat as ventricular")).to_be_checked()
    # It held for that beat alone.
    visit.button("Normal beat").nth(2).click()
    expect(visit.verdict).to_contain_text("a normal beat has no single origin")


def test_a_click_on_the_heart_shows_that_sites_ecg(visit, models):
    explore(visit, ORIGIN)
    whole = visit.view.locator(".heart.whole")
    visit.viewpoint("AP").click()
    clicked = centre(whole) + np.array([-40, 20])
    visit.page.mouse.click(*clicked)
    expect(visit.view.get_by_role("combobox", name="Region")).to_have_value("RV free wall")
    site = shown_site(visit)
    assert centre(whole.locator(".mark.site")) == pytest.approx(clicked, abs=2)
    assert (
        np.corrcoef(drawn_ecg(visit).ravel(), ecglocate.forward(ORIGIN, **site).samples.ravel())[0, 1] > 0.998
    )

    # Neither a turn nor a click beside the heart moves the site.
    visit.drag(centre(whole), centre(whole) + np.array([40, 0]))
    whole.click(position={"x": 10, "y": 40})
    assert shown_site(visit) == site
    visit.view.get_by_role("combobox", name="Region").select_option("LV lateral wall")
    site = shown_site(visit)
    assert models[ORIGIN].heart.site_at(list(site.values())).region == "LV lateral wall"
    visit.button("Add noise and locate").click()
    assert distance_cm(visit.estimate(), site) < 2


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
    record = visit.page.get_by_role("combobox", name="Record")
    record.select_option(label="1")
    visit.page.get_by_label("Sample rate (Hz)").fill("500")
    visit.page.get_by_role("combobox", name="Unit").select_option("mV")
    visit.button("Use I … V6").click()
    visit.button("Read the file").click()
    expect(visit.verdict).to_contain_text("a normal beat has no single origin")

    visit.button("Normal beat").nth(1).click()
    record.select_option(label="2")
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
