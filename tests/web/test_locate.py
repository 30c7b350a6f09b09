import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ecglocate.inversion.places import name_site
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import shipped_models_directory
from web.recordings import (
    OWN_LEADS,
    OWN_MODEL,
    SHEET_SITE,
    as_csv,
    as_json,
    ecg_at,
    stored_example,
    strip_with,
    wall_site,
)
from web.visit import SheetRuler, centre, distance_cm, site_in

CARDS = [
    ModelCard.model_validate_json(path.read_text()) for path in shipped_models_directory().glob("*/card.json")
]
# The whole hearts have files of their own.
TISSUES = sorted(card.name for card in CARDS if not card.population)


def check_wall(visit, card, shown):
    place = name_site(card, np.array(list(shown.values())))
    expect(visit.verdict).to_contain_text(place.segment_name, ignore_case=True)
    bullseye = visit.answer.locator(".bullseye")
    expect(bullseye.locator(".chosen")).to_have_attribute("data-segment", str(place.segment))
    x, y = centre(bullseye.locator(".mark.estimate"))
    under = visit.page.evaluate(
        "([x, y]) => document.elementsFromPoint(x, y).find(node => node.matches('.segment')).dataset.segment",
        [x, y],
    )
    assert under == str(place.segment)
    expect(bullseye).to_contain_text("17notmodelled")


def check_sheet(visit, card, shown):
    sheet = visit.answer.locator(".sheet")
    ruler = SheetRuler(sheet, card)
    assert ruler.position_cm(sheet.locator(".mark.estimate")) == pytest.approx(
        [shown["x"], shown["y"]], abs=0.02
    )
    radii_cm = [float(disc.get_attribute("r")) for disc in sheet.locator(".disc.estimate").all()]
    tissue_width = float(sheet.locator(".tissue").get_attribute("width"))
    radius_cm = shown.get("radius", card.geometry.disc_radius_cm)
    assert [radius * card.geometry.sheet_size_cm[0] / tissue_width for radius in radii_cm] == pytest.approx(
        [radius_cm] if radius_cm else [], abs=0.01
    )
    expect(visit.answer.get_by_text("ischemic disc", exact=True)).to_have_count(len(radii_cm))
    # The kinds of beat mean nothing in a sheet's leads.
    expect(visit.button("Normal beat")).to_have_count(0)


@pytest.mark.parametrize("name", TISSUES)
def test_one_click_on_an_example_shows_its_place(visit, models, name):
    card, truth = models[name].card, stored_example(models[name])["parameters"]
    visit.example_button(name).click()
    shown = visit.estimate()
    assert distance_cm(shown, truth) < 0.1
    assert distance_cm(site_in(visit.fact("Truth")), truth) < 0.001
    expect(visit.verdict).to_contain_text(re.compile(r"Located.*Within [\d.]+\smm"))
    expect(visit.verdict).to_be_in_viewport()
    (check_wall if card.domain.kind == "wall" else check_sheet)(visit, card, shown)
    assert visit.answer.locator(".lead span").all_inner_texts() == card.leads
    expect(visit.answer.locator(".lead .fitted")).to_have_count(len(card.leads))
    # Even the deepest waves stay on the paper.
    overhangs_mm = visit.page.locator(".paper .ink").evaluate_all(
        "paths => paths.map(path => { const { y, height } = path.getBBox();"
        " return Math.max(-y, y + height - path.ownerSVGElement.viewBox.baseVal.height); })"
    )
    assert len(overhangs_mm) == len(card.leads)
    assert max(overhangs_mm) <= 0


def test_an_uploaded_strip_has_its_beats_marked_and_a_click_fits_another(visit, models):
    model = models["stimulus-3d"]
    sites = {3: wall_site(model, [0.5, 0.5, 0.1]), 8: wall_site(model, [0.8, 0.5, 0.6])}
    visit.upload("strip.json", strip_with(model, sites))
    first = visit.estimate()
    expect(visit.button("Normal beat")).to_have_count(10)
    expect(visit.button("Ectopic beat")).to_have_count(2)
    pressed = [one.get_attribute("aria-pressed") == "true" for one in visit.button("Ectopic beat").all()]
    fitted, other = pressed.index(True), pressed.index(False)
    assert distance_cm(first, list(sites.values())[fitted]) < 0.1
    expect(visit.verdict).to_contain_text("Beats of another shape")

    visit.button("Ectopic beat").nth(other).press("Enter")
    second = visit.estimate()
    assert distance_cm(second, list(sites.values())[other]) < 0.1
    check_wall(visit, model.card, second)
    expect(visit.button("Ectopic beat").nth(other)).to_have_attribute("aria-pressed", "true")

    # On the paper itself, under a normal beat's tag.
    tag = visit.button("Normal beat").nth(1)
    tag.evaluate("node => node.scrollIntoView({ block: 'center' })")
    visit.page.mouse.click(*(centre(tag) + np.array([4, 60])))
    expect(visit.verdict).to_contain_text("a normal beat has no single origin")
    expect(tag).to_have_attribute("aria-pressed", "true")
    expect(visit.answer.locator(".mark.estimate")).to_have_count(0)


def test_a_long_recording_turns_to_the_fitted_beat_and_back(visit, models):
    model = models["stimulus-3d"]
    site = wall_site(model, [0.5, 0.5, 0.1])
    visit.upload("long.json", strip_with(model, {80: site}, count=90))
    assert distance_cm(visit.estimate(), site) < 0.1
    expect(visit.button(re.compile(r"Ectopic beat at 641\d\d ms"))).to_have_attribute("aria-pressed", "true")
    visit.page.get_by_label("Position in the recording").press("Home")
    expect(visit.page.locator(".pager output")).to_have_text("0:00 to 0:10")
    visit.button("Later").click()
    expect(visit.page.locator(".pager output")).to_have_text("0:10 to 0:20")
    expect(visit.button(re.compile(r"Normal beat at 15[56]\d\d ms"))).to_be_visible()


def test_a_file_that_lacks_its_rate_is_asked_for_just_that(visit, models):
    visit.expected_statuses = {422}
    model = models["stimulus-3d"]
    site = wall_site(model, [0.6, 0.5, 0.8])
    visit.upload(
        "beat.csv", as_csv([f"{lead} (mV)" for lead in model.card.leads], ecg_at(model, site)[:, ::2])
    )
    rate = visit.page.get_by_label("Sample rate (Hz)")
    expect(rate).to_be_focused()
    expect(visit.view.locator(".question:visible").locator("input, select")).to_have_count(1)

    rate.fill("5")
    rate.press("Enter")
    expect(visit.problem).to_contain_text("The sample rate: got 5")
    rate.fill("500")
    rate.press("Enter")
    assert distance_cm(visit.estimate(), site) < 0.1


def test_bare_numbers_are_asked_for_everything_and_then_for_the_model(visit, models):
    visit.expected_statuses = {422}
    ecg_uv = 1000 * ecg_at(models["stimulus-2d"], SHEET_SITE)
    visit.upload("bare.csv", as_csv([], ecg_uv).lstrip())
    expect(visit.view.locator(".question:visible")).to_contain_text("It has 8 channels")
    visit.page.get_by_label("Sample rate (Hz)").fill("1000")
    visit.page.get_by_role("combobox", name="Unit").select_option("uV")
    visit.button("Use E1 … E8").click()
    visit.button("Read the file").click()

    choices = visit.page.get_by_label("Which model should be fitted?").get_by_role("button")
    expect(choices).to_have_count(sum("E1" in one.card.leads for one in models.values()))
    choices.filter(has_text="stimulus-2d").click()
    assert distance_cm(visit.estimate(), SHEET_SITE) < 0.1


def test_a_bad_file_is_explained_and_leaves_no_old_answer(visit):
    visit.expected_statuses = {422}
    visit.example_button("stimulus-2d").click()
    visit.estimate()
    with visit.page.expect_response("**/ecg/read") as refusal:
        visit.upload("scan.pdf", b"%PDF-1.4\n\0\1\2")
    expect(visit.problem).to_contain_text(refusal.value.json()["detail"][-30:])
    expect(visit.page.get_by_label("Verdict")).to_have_count(0)
    expect(visit.page.locator(".paper")).to_be_hidden()


def test_a_dropped_file_for_a_users_bundle_is_drawn_from_its_card_and_names_stay_text(visit, models, server):
    name = "<svg onload=alert(1)>.json"
    content = as_json(OWN_LEADS, ecg_at(models["stimulus-2d"], SHEET_SITE))
    expect(visit.example_button("stimulus-2d")).to_be_visible()
    expect(visit.example_button(OWN_MODEL)).to_have_count(0)
    visit.drop(visit.page.locator("#drop"), name, content)
    shown = visit.estimate()
    assert distance_cm(shown, SHEET_SITE) < 0.1
    check_sheet(visit, ModelCard(**server.client.get(f"/models/{OWN_MODEL}").json()), shown)
    for selector in (".sheet .strong", ".lead span", ".paper .name"):
        assert visit.view.locator(selector).all_text_contents() == OWN_LEADS
    expect(visit.page.locator(".recording .title")).to_contain_text(name)

    visit.verdict.get_by_role("link", name="Accuracy and limits").click()
    card = visit.page.get_by_role("region", name=OWN_MODEL)
    expect(card).to_be_in_viewport()
    expect(card).to_contain_text("<i>Only</i> in our lab.")
    row = card.get_by_role("row", name="slow tissue")
    assert row.get_by_role("cell").all_inner_texts() == ["40", "0.31", "1.7", "2.9", "93%"]
    visit.page.go_back()
    assert visit.estimate() == shown
