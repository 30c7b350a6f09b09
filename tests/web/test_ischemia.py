"""The question of ischemia, and a baseline."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import ecglocate
from hearts import ISCHEMIA, ORIGIN, as_bytes, example_ecg
from web.recordings import as_file, as_json, bare_csv
from web.visit import centre, distance_cm, page_count


def levels_mv(visit):
    """A row for each lead: its ST level and its shift."""
    notes = visit.answer.locator(".st").all_text_contents()
    return np.array([note.replace("−", "-").split("Δ") for note in notes], dtype=float)


def test_the_region_its_territory_and_the_st_levels_are_shown(visit, models):
    result = ecglocate.invert(example_ecg(models[ISCHEMIA]), model=ISCHEMIA)
    artery = next(iter(result.ischemia.territories))
    visit.example_button(ISCHEMIA).click()
    assert distance_cm(visit.estimate(), result.parameters) < 0.11
    expect(visit.page.get_by_label("Is there ischemia?")).to_be_checked()
    expect(visit.verdict).to_contain_text(result.finding.text)
    expect(visit.verdict).to_contain_text(artery)
    assert visit.probabilities(re.compile("^Artery")) == pytest.approx(result.ischemia.territories, abs=0.011)
    expected_mv = [list(one.values()) for one in (result.ischemia.st_mv, result.ischemia.shift_mv)]
    np.testing.assert_allclose(levels_mv(visit).T, expected_mv, atol=0.0051)

    bullseye = visit.answer.locator(".territories")
    bullseye.scroll_into_view_if_needed()
    under = visit.page.evaluate(
        "([x, y]) => document.elementsFromPoint(x, y).find(node => node.matches('.patch')).dataset.segment",
        centre(bullseye.locator(".mark.estimate")).tolist(),
    )
    assert int(under) == result.place.segment
    # As the AHA has it: anterior on top, and the septum to the left of the lateral wall.
    middles = {number: centre(bullseye.locator(f"[data-segment='{number}']")) for number in (1, 4, 14, 16)}
    assert middles[1][1] < middles[4][1] and middles[14][0] < middles[16][0]
    assert page_count(visit, "A4") == 1
    visit.check_fits_a_phone()


def test_an_artery_is_named_only_for_an_occlusion_or_by_an_older_bundle(visit):
    patterns = [{"name": "subendocardial", "probability": 0.7}, {"name": "occlusion", "probability": 0.3}]
    visit.change_results(lambda result: result["ischemia"].update(patterns=patterns))
    visit.example_button(ISCHEMIA).click()
    expect(visit.verdict).to_contain_text("Evident")
    assert visit.probabilities("Pattern") == {"Diffuse subendocardial": 0.7, "Occluded artery": 0.3}
    expect(visit.answer.locator(".heart, .territories, caption:has-text('Artery')")).to_have_count(0)

    patterns = None
    visit.button("Fit again").click()
    expect(visit.answer.locator(".territories")).to_be_visible()
    expect(visit.verdict).to_contain_text("territory")
    expect(visit.answer.get_by_role("table", name="Pattern")).to_have_count(0)


def test_the_question_picks_the_model_and_not_evident_does_not_read_as_healthy(visit, models):
    visit.upload("strip.json", as_bytes(example_ecg(models[ORIGIN])))
    origin = visit.estimate()
    expect(visit.page.get_by_role("region", name="Baseline")).to_have_count(0)
    visit.page.get_by_label("Is there ischemia?").check()
    expect(visit.verdict).to_contain_text(re.compile("Not evident.*does not rule it out"))
    expect(visit.verdict).to_contain_text("does not mean that the heart is healthy")
    expect(visit.verdict).not_to_have_class(re.compile("good"))
    assert not re.search(r"✓|Good|x\s=|LAD|best fit", visit.answer.inner_text())
    expect(visit.answer.locator(".heart, .territories")).to_have_count(0)
    assert levels_mv(visit).shape == (12, 2)
    expect(visit.page.get_by_label("Calibrated")).to_be_hidden()

    # However large a shift is, it is not marked where nothing is claimed.
    visit.change_results(lambda result: result["ischemia"] and result["ischemia"]["shift_mv"].update(V2=0.5))
    visit.button("Ectopic beat").first.click()
    expect(visit.verdict).to_contain_text(re.compile("Nothing claimed.*cannot be judged"))
    assert np.abs(levels_mv(visit)[:, 1]).max() > 0.1
    expect(visit.answer.locator("mark")).to_have_count(0)
    visit.page.get_by_label("Where did the beat begin?").check()
    assert visit.estimate() == origin


def test_a_baseline_excuses_an_old_shift_and_goes_with_its_recording(visit, models):
    visit.expected_statuses = {422}
    ecg = example_ecg(models[ISCHEMIA])
    visit.example_button(ISCHEMIA).click()
    visit.estimate()
    panel = visit.page.get_by_role("region", name="Baseline")
    chooser = panel.get_by_label("Add a baseline ECG")
    chooser.set_input_files(as_file("scan.pdf", b"%PDF-1.4\n\0\1\2"))
    expect(panel.locator(".problem")).to_be_visible()
    expect(visit.verdict).to_contain_text("Evident")
    flat = as_json(ecg["leads"], np.zeros((12, 2500)), 500)
    visit.drop(chooser, "flat.json", flat)
    expect(panel.locator(".problem")).to_contain_text("flat.json cannot be used")
    expect(visit.verdict).to_contain_text("Evident")
    assert "ompared with" not in panel.inner_text()
    expect(visit.region("Recording")).to_contain_text("Simulated example")

    # The same ECG at half the rate, which its file does not say.
    table = bare_csv(ecg, 2)
    chooser.set_input_files(as_file("<i>old.csv", table))
    panel.get_by_label("Sample rate (Hz)").fill("250")
    panel.get_by_role("button", name="Read the file").click()
    expect(visit.verdict).to_contain_text("Not evident")
    expect(visit.answer).to_contain_text("against the baseline <i>old.csv (as given: 250 Hz)")
    level_mv, shift_mv = np.abs(levels_mv(visit)).max(axis=0)
    assert level_mv > 0.1 and shift_mv <= 0.02

    visit.button("Remove the baseline").click()
    expect(visit.verdict).to_contain_text("Evident")
    chooser.set_input_files(as_file("same.json", as_bytes(ecg)))
    expect(visit.verdict).to_contain_text("Not evident")
    visit.upload("another patient.json", as_bytes(ecg))
    expect(visit.verdict).to_contain_text("Evident")


def test_a_baseline_in_a_request_is_shown_as_one(visit, models):
    visit.expected_statuses = {422}
    ecg = example_ecg(models[ISCHEMIA])
    visit.upload("request.json", as_bytes({"ecg": ecg, "options": {"baseline": ecg}}))
    expect(visit.problem).to_contain_text("hold a baseline ECG")
    visit.button("Ask about ischemia").click()
    expect(visit.answer).to_contain_text("its shift from the baseline ECG's")
    expect(visit.answer.locator(".lead .earlier-beat[d^='M']")).to_have_count(12)
    expect(visit.region("Baseline")).to_contain_text(
        "Compared with the baseline that the recording's file holds"
    )


def test_the_question_outlasts_a_sheets_example(visit, models):
    question = visit.page.get_by_label("Is there ischemia?")
    question.check()
    visit.example_button("stimulus-2d").click()
    visit.estimate()
    expect(question).to_be_checked()
    visit.upload("strip.json", as_bytes(example_ecg(models[ISCHEMIA])))
    expect(visit.answer).to_contain_text(f"Model {ISCHEMIA}")
