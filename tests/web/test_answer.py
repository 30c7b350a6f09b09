import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ecglocate.results import Result
from web.recordings import as_json, wall_site
from web.visit import centre, distance_cm, page_count


def test_a_poor_fit_does_not_look_like_a_finding(visit, models):
    leads = models["stimulus-3d"].card.leads
    # Each lead is a wave of another frequency, which no beat resembles.
    waves_mv = np.sin(np.outer(np.arange(8) + 2, np.linspace(0, 2 * np.pi, 201)))
    visit.upload("waves.json", as_json([*leads[:2], *leads[6:]], waves_mv))
    for name in ("stimulus-heart", "stimulus-3d"):
        visit.view.get_by_role("combobox", name="Model").select_option(name)
        visit.button("Fit again").click()
        expect(visit.answer).to_contain_text(re.compile(f"Nothing claimed.*Model {name}"))
        assert not re.search(r"segment \d|x\s=|Within", visit.answer.inner_text())
        expect(visit.answer.locator(".heart, .bullseye").filter(visible=True)).to_have_count(0)

    visit.page.get_by_text("It is not a finding").click()
    expect(visit.answer.locator(".bullseye .mark.doubtful")).to_be_visible()
    expect(visit.answer.locator(".estimate, .chosen, .region, .probabilities")).to_have_count(0)


def test_the_download_is_the_result_and_the_ventricle_turns(visit):
    visit.example_button("stimulus-3d").click()
    shown = visit.estimate()
    result = Result.model_validate_json(visit.download("Download JSON")[1])
    assert distance_cm(result.parameters, shown) < 0.01

    ventricle = visit.answer.locator(".ventricle")
    mark = ventricle.locator(".mark.estimate")

    def picture():
        return visit.answer.locator("canvas").evaluate("canvas => canvas.toDataURL()")

    before, before_picture = centre(mark), picture()
    visit.drag(centre(ventricle), centre(ventricle) + np.array([-40, 0]))
    assert centre(mark)[0] < before[0] - 10
    assert picture() != before_picture
    expect(ventricle).not_to_contain_text("on the far side")
    for _ in range(10):
        ventricle.press("ArrowLeft")
    expect(ventricle).to_contain_text("on the far side")


@pytest.fixture
def crowded(visit, models):
    """The example's answer, changed on its way to have a wide region, rivals and many warnings."""
    model = models["stimulus-3d"]
    site = wall_site(model, [0.6, 0.5, 0.25])

    def change(result):
        result["parameters"] = site
        result["fit"]["verdict"] = "approximate"
        result["uncertainty"] |= {"radius_95_cm": 1.5, "basis": "model_mismatch"}
        result["alternatives"] = [
            {"parameters": wall_site(model, [0.5, 0.5, turns]), "mse": 0.01, "distance_cm": 4.0}
            for turns in (0.5, 0.75, 0.9)
        ]
        result["warnings"] = [{"code": "any", "message": model.card.anatomy.caveat}] * 5

    visit.change_results(change)
    visit.example_button("stimulus-3d").click()
    visit.estimate()
    return site


def test_the_region_and_the_alternatives_are_drawn_where_they_are(visit, models, crowded):
    expect(visit.verdict).to_contain_text(re.compile(r"Within 15\smm.*3 other places.*only roughly"))
    bullseye = visit.answer.locator(".bullseye")
    assert sorted(bullseye.locator(".alternative text").all_text_contents()) == ["A", "B", "C"]
    # A lies at half a turn, on the septum, which is to the left.
    offset = centre(bullseye.locator(".alternative", has_text="A").locator(".shape")) - centre(bullseye)
    assert offset[0] < -20 * abs(offset[1])

    # All three are far round the wall from the estimate, and B is opposite it.
    expect(visit.answer.locator(".section .alternative")).to_have_count(0)
    expect(visit.answer.locator(".ventricle .alternative.behind", has_text="B")).to_have_count(1)
    expect(visit.answer.locator(".ventricle .estimate.behind")).to_have_count(0)

    # Points of the wall are within the outline just if some depth under them is within the ball.
    model = models["stimulus-3d"]
    height = model.card.parameters[2]
    rim, cap = (float(bullseye.locator(name).get_attribute("r")) for name in (".tissue", ".cap"))
    middle = float(bullseye.locator(".cap").get_attribute("cx"))
    points = model.chart.parameters(
        np.random.default_rng(0).uniform([0.3, 0, 0.05], [0.9, 1, 0.45], (400, 3))
    )
    radii = rim + (cap - rim) * (height.upper - points[:, 2]) / (height.upper - height.lower)
    pixels = middle + radii[:, None] * points[:, :2] / np.linalg.norm(points[:, :2], axis=1, keepdims=True)
    inside = bullseye.locator(".region").evaluate(
        "(path, pixels) => pixels.map(([x, y]) => path.isPointInFill(new DOMPoint(x, y)))", pixels.tolist()
    )
    distances_cm = np.linalg.norm(points - list(crowded.values()), axis=1)
    assert set(np.array(inside)[distances_cm < 1.45]) == {True}
    assert set(np.array(inside)[distances_cm > 2.2]) == {False}


def test_a_crowded_answer_prints_on_one_page_and_fits_a_phone(visit, crowded):
    assert [page_count(visit, paper) for paper in ("A4", "Letter")] == [1, 1]
    visit.page.emulate_media(media="print")
    for text in (
        "For research only",
        "gives this ECG only roughly",
        "Limits of this model",
        "Model stimulus-3d, version",
    ):
        expect(visit.page.get_by_text(text).filter(visible=True)).to_have_count(1)
    expect(visit.button("Download JSON")).to_be_hidden()

    visit.page.emulate_media(media="screen")
    visit.page.set_viewport_size({"width": 320, "height": 640})
    for view in ("Locate", "Explore", "Models"):
        link = visit.page.get_by_role("link", name=view, exact=True)
        link.click()
        expect(link).to_have_attribute("aria-current", "true")
        expect(visit.view.locator(".lead, .model").first).to_be_visible()
        assert visit.page.evaluate("document.documentElement.scrollWidth") <= 320, view


def test_parameters_that_are_no_lengths_keep_their_units_and_get_no_drawing(tab, server):
    def as_imported(route):
        cards = route.fetch().json()
        card = next(one for one in cards if one["name"] == "stimulus-2d")
        card["geometry"] |= {"sheet_size_cm": None, "electrodes": []}
        for parameter, unit in zip(card["parameters"], ("ms", "S/m"), strict=True):
            parameter["unit"] = unit
        route.fulfill(json=[card])

    tab.page.route("**/models", as_imported)
    tab.open(server.url)
    tab.example_button("stimulus-2d").click()
    tab.estimate()
    assert re.fullmatch(r"x\s=\s[\d.]+\sms, y\s=\s[\d.]+\sS/m", tab.fact("Estimate"))
    expect(tab.answer.locator(".drawing")).to_have_count(0)
    assert not re.search(r"\d\smm", tab.answer.inner_text())
