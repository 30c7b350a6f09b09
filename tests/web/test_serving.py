import re

import pytest
from playwright.sync_api import Error, expect

from ecglocate.web.page import STATIC_DIRECTORY
from hearts import ISCHEMIA
from servers import running_server
from web.recordings import OWN_HEART

KEY = "page-key"


def test_every_file_is_served_under_a_strict_policy(server):
    files = [path.relative_to(STATIC_DIRECTORY) for path in STATIC_DIRECTORY.rglob("*.*")]
    for path in ["/", *(f"/page/{name.as_posix()}" for name in files)]:
        response = server.client.get(path)
        assert (response.status_code, response.headers["Cache-Control"]) == (200, "no-cache"), path
        policy = dict(part.split(" ", 1) for part in response.headers["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == "'none'"
        assert set(policy.values()) == {"'none'", "'self'", "'script'"}
    for path in ("/page/absent.js", "/page/%2e%2e/page.py", "/absent"):
        assert server.client.get(path).json()["code"] == "not_found"


def test_the_browser_refuses_to_make_markup_from_text(browser, server):
    with browser.new_page() as page:
        page.goto(server.url)
        with pytest.raises(Error, match="TrustedHTML"):
            page.evaluate("document.body.innerHTML = '<b>lead</b>'")


def test_the_api_docs_need_no_other_host(visit):
    visit.page.goto(f"{visit.url}/docs")
    expect(visit.page.locator("[data-path='/invert/file']")).to_be_visible()


def test_a_key_is_asked_for_and_a_waiting_job_can_be_cancelled(tab, models):
    tab.expected_statuses = {401}
    page = tab.page
    # Without a worker, a job waits for as long as it takes to cancel it.
    with running_server(api_keys=KEY, workers=0, models_dir=models["stimulus-2d"].directory) as server:
        tab.open(server.url)
        for key, note in (("wrong", "sent to this server alone"), (KEY, "does not know that key")):
            expect(page.get_by_role("alert")).to_contain_text(note)
            page.get_by_label("API key").fill(key)
            page.keyboard.press("Enter")
        expect(tab.example_button("stimulus-2d")).to_be_visible()
        page.reload()

        with page.expect_response("**/invert/file?*") as submitted:
            tab.example_button("stimulus-2d").press("Enter")
        expect(page.get_by_role("status")).to_have_text("Waiting for a worker…")
        with page.expect_response(lambda response: response.request.method == "DELETE"):
            tab.button("Cancel").click()
        expect(page.get_by_role("status")).to_have_text("Cancelled.")
        job = server.client.get(f"/jobs/{submitted.value.json()['id']}", headers={"X-API-Key": KEY}).json()
        assert job["status"] == "cancelled"


def test_a_job_outlasts_a_busy_server_and_a_failure_can_be_tried_again(visit):
    visit.expected_statuses = {429, 502}
    busy = {"status": 429, "headers": {"Retry-After": "1"}}
    visit.page.route(
        "**/invert/file?*", lambda route: route.fulfill(status=502, body="<h1>Proxy</h1>"), times=1
    )
    visit.page.route("**/jobs/*", lambda route: route.fulfill(**busy), times=1)
    visit.example_button("stimulus-2d").click()
    expect(visit.problem).to_contain_text("The server answered 502.")
    visit.button("Try again").click()
    assert visit.estimate().keys() == {"x", "y"}


def test_models_lead_with_their_cards_figures_in_plain_words(visit, models):
    visit.page.get_by_role("link", name="Models").click()
    card, shown = models[ISCHEMIA].card, visit.region(ISCHEMIA)
    assert {one.measured_on for one in card.headlines} == {"real", "simulated"} and card.credits
    for text in [*(one.text for one in card.headlines), *card.credits]:
        expect(shown.get_by_text(text.replace("`", ""))).to_be_visible()
    expect(visit.region(OWN_HEART)).to_contain_text("no figure from real recordings")
    expect(visit.view.locator("table", has_text=re.compile("spoiled|-population"))).to_have_count(0)
    expect(visit.region("stimulus-2d")).to_have_count(0)
