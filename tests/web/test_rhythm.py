"""A recording's shapes, its runs and its burden by hour."""

import re

from playwright.sync_api import expect

from ecg.strips import ECTOPIC, NORMAL, OTHER_ECTOPIC, sinus_with
from web.recordings import OWN_HEART, synthetic


def test_the_table_of_shapes_follows_the_answer(visit):
    visit.expected_statuses = {"ERR_FAILED"}
    shapes = {1: ECTOPIC, 3: OTHER_ECTOPIC, 5: ECTOPIC, 7: OTHER_ECTOPIC, 9: ECTOPIC}
    visit.upload("two.json", synthetic(sinus_with(shapes)))
    first = visit.estimate()
    rows = visit.page.locator(".shapes:not([inert]) tbody tr")
    expect(rows).to_have_text([re.compile(r"3 \(25%\).*within.*shown"), re.compile(r"2 \(17%\)not located")])
    assert "onset_ms" not in visit.verdict.inner_text()
    with visit.page.expect_request("**/invert/file?*"):
        visit.button("Locate all").click()
    expect(rows.nth(1)).to_contain_text("within")
    assert visit.estimate() == first
    places = rows.locator("td:nth-of-type(2)").all_inner_texts()

    # Each shape is shown as the median of its beats, just as its row was located.
    for index in (1, 0):
        visit.button(f"Show shape {index + 1}").click()
        expect(rows.nth(index)).to_have_attribute("aria-current", "true")
        expect(visit.verdict).to_contain_text(places[index].split(" (")[0], ignore_case=True)
        assert rows.locator("td:nth-of-type(2)").all_inner_texts() == places
    assert visit.estimate() == first

    # A click that the server never hears of, or that is cancelled, changes nothing.
    visit.page.route("**/invert/file?*", lambda route: route.abort(), times=1)
    visit.button("Show shape 2").click()
    expect(visit.problem).to_contain_text("The server does not answer")
    expect(rows.nth(0)).to_contain_text("shown")
    with visit.holding_fits():
        visit.button("Show shape 2").click()
        visit.button("Cancel").click()
    expect(rows.nth(0)).to_contain_text("shown")
    assert visit.estimate() == first

    def widen(result):
        for one in (result["uncertainty"], *result["shapes"]):
            one["radius_95_cm"] = 7.7

    # Another model's answer brings its own rows.
    visit.change_results(widen)
    visit.view.get_by_role("combobox", name="Model").select_option(OWN_HEART)
    expect(rows).to_have_count(0)
    visit.button("Update the answer").click()
    expect(visit.answer).to_contain_text(f"Model {OWN_HEART}")
    expect(rows).to_contain_text(["within 77", "within 77"])


def test_a_click_goes_to_a_run_or_an_hour(visit):
    run = [(24_100 + 400 * index, ECTOPIC) for index in range(5)]
    sinus = [(at_ms, NORMAL) for at_ms in range(400, 40_000, 800) if not 24_000 < at_ms < 26_400]

    def add_hours(route):
        # Two hours of samples would make this test slow, and the chart is drawn from the counts alone.
        reading = route.fetch().json()
        reading["rhythm"]["hours"] = [{"beats": 4000, "ectopic": 100}, {"beats": 2000, "ectopic": 200}]
        route.fulfill(json=reading)

    visit.upload("run.json", synthetic(sinus + run, duration_ms=40_000, rate_hz=250))
    visit.estimate()
    rhythm, shown = visit.region("Rhythm"), visit.page.locator(".pager output")
    expect(rhythm).to_contain_text(f"5 of {len(sinus) + 5} beats ectopic")
    expect(rhythm.get_by_role("table", name="Runs").locator("tbody td")).to_have_text(["5", "150/min", "1"])
    visit.page.get_by_label("Position in the recording").press("Home")
    expect(shown).to_have_text("0:00 to 0:10")
    visit.button("Go to the run at 0:24").click()
    expect(shown).to_have_text("0:23 to 0:33")
    expect(visit.button("Ectopic beat")).to_have_count(5)

    visit.page.route("**/ecg/read", add_hours)
    visit.upload("hours.json", synthetic(sinus_with({3: ECTOPIC})))
    expect(visit.button("Hour 2: 200 ectopic of 2,000 beats (10%)")).to_be_visible()
    heights = [bar.bounding_box()["height"] for bar in rhythm.locator(".burden i").all()]
    assert heights[1] == 4 * heights[0] > 0
