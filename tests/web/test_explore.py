import numpy as np
import pytest
from playwright.sync_api import expect

from web.recordings import SHEET_SITE, ecg_at
from web.visit import SheetRuler, centre, distance_cm, drawn_ecg, explore, shown_site, site_in


def test_the_ecg_follows_a_dragged_site_which_is_found_again_in_noise(visit, models):
    model = models["stimulus-2d"]
    explore(visit, "stimulus-2d")
    sheet = visit.view.locator(".sheet.draggable")
    ruler, mark = SheetRuler(sheet, model.card), sheet.locator(".mark.site")
    visit.drag(centre(mark), ruler.pixel(5.6, 1.5))
    assert shown_site(visit) == {"x": 5.12, "y": 0.96}

    visit.drag(centre(mark), ruler.pixel(**SHEET_SITE))
    assert shown_site(visit) == pytest.approx(SHEET_SITE, abs=0.011)
    assert np.corrcoef(drawn_ecg(visit).ravel(), ecg_at(model, SHEET_SITE).ravel())[0, 1] > 0.998

    visit.view.get_by_role("combobox", name="Noise").select_option("0.02")
    with visit.page.expect_request("**/invert?*") as request:
        visit.button("Add noise and locate").click()
    assert distance_cm(visit.estimate(), SHEET_SITE) < 0.1
    clean_mv = ecg_at(model, site_in(visit.fact("Truth")))
    noise_mv = np.array(request.value.post_data_json["ecg"]["samples"]) - clean_mv
    assert noise_mv.std() / np.sqrt(np.mean(clean_mv**2)) == pytest.approx(0.02, rel=0.15)

    # The answer is of the site as it was.
    visit.page.get_by_role("slider").first.press("Home")
    expect(visit.verdict).to_have_count(0)
    expect(visit.view.locator(".answer")).to_have_css("opacity", "0.35")
    expect(visit.view.get_by_text("The site has moved")).to_be_visible()


def test_a_disc_is_moved_without_a_jump_and_sized_by_its_grip(visit, models):
    card = models["ischemia-radius-2d"].card
    explore(visit, card.name)
    sheet = visit.view.locator(".sheet.draggable")
    ruler, first = SheetRuler(sheet, card), shown_site(visit)
    visit.drag(ruler.pixel(first["x"] - 0.15, first["y"]), ruler.pixel(3.0 - 0.15, 0.6))
    assert shown_site(visit) == pytest.approx({"x": 3.0, "y": 0.6, "radius": first["radius"]}, abs=0.021)
    visit.drag(centre(sheet.locator(".grip")), ruler.pixel(3.3, 0.6))
    assert shown_site(visit) == pytest.approx({"x": 3.0, "y": 0.6, "radius": 0.3}, abs=0.021)


def test_a_site_stays_in_the_wall_under_the_mouse_and_the_keyboard(visit, models):
    model = models["stimulus-3d"]
    explore(visit, "stimulus-3d")

    def coordinates():
        return model.chart.coordinates(np.array(list(shown_site(visit).values())))

    bullseye, section = (visit.view.locator(f".{name}.draggable") for name in ("bullseye", "section"))
    depth = coordinates()[1]
    # Past the basal rim of the anterior wall, which is at three quarters of a turn.
    visit.drag(centre(bullseye.locator(".site")), centre(bullseye) - np.array([0, 200]))
    assert coordinates() == pytest.approx([1, depth, 0.75], abs=0.01)
    visit.drag(centre(section.locator(".site")), centre(section) + np.array([150, 0]))
    assert coordinates()[1:] == pytest.approx([1, 0.75], abs=0.01)

    visit.page.get_by_role("slider", name="Endo to epi").press("Home")
    visit.page.get_by_role("slider", name="Apex to base").press("Home")
    assert coordinates() == pytest.approx([0, 0, 0.75], abs=0.02)
    assert np.ptp(drawn_ecg(visit)) > 10
    expect(visit.problem).to_have_count(0)
