"""The page as a user works it, and what it shows."""

import re
from contextlib import contextmanager

import numpy as np
from playwright.sync_api import expect

from web.recordings import as_file

WIDTH = 1360
_REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")


def site_in(text):
    return {name: float(value.replace("−", "-")) for name, value in re.findall(r"(\w+)\s=\s(−?[\d.]+)", text)}


def distance_cm(site, other):
    assert site.keys() == other.keys()
    return float(np.linalg.norm([site[name] - other[name] for name in site]))


def centre(locator):
    """On the screen. The symbols are symmetric, so this is the point they mark."""
    x, y = locator.evaluate(
        "node => { const box = node.getBoundingClientRect();"
        " return [box.x + box.width / 2, box.y + box.height / 2]; }"
    )
    return np.array([x, y])


def explore(visit, name):
    visit.page.get_by_role("link", name="Explore").click()
    visit.view.get_by_role("combobox", name="Model").select_option(name)
    expect(visit.view.locator(".shown-site")).to_contain_text("At x")


def shown_site(visit):
    """Once the ECG has caught up with the site."""
    expect(visit.view.locator(".live")).to_have_attribute("aria-busy", "false")
    return site_in(visit.view.locator(".shown-site").inner_text())


def drawn_ecg(visit):
    paths = visit.view.locator(".live .lead .model").evaluate_all(
        "paths => paths.map(path => path.getAttribute('d'))"
    )
    return -np.array([[float(y) for y in re.findall(r" (-?[\d.]+)", path)] for path in paths])


def page_count(visit, paper):
    return len(re.findall(rb"/Type\s*/Page\b", visit.page.pdf(format=paper)))


class Visit:
    def __init__(self, page):
        self.page = page
        self.url = None
        # Chromium logs each refused request as an error, so a test says which statuses it provokes.
        self.expected_statuses = set()
        self._errors, self._requests = [], []
        page.on("console", lambda message: message.type == "error" and self._errors.append(message.text))
        page.on("pageerror", lambda error: self._errors.append(str(error)))
        page.on("request", lambda request: self._requests.append(request.url))
        self.view = page.locator("main > .view:not([hidden])")
        self.answer = self.view.locator(".answer:not([inert])")
        self.verdict = self.answer.get_by_label("Verdict")
        self.problem = page.locator(".problem")

    def reset(self):
        self.page.unroute_all(behavior="ignoreErrors")
        self.page.goto("about:blank")
        self.page.emulate_media(media="null")
        self.page.set_viewport_size({"width": WIDTH, "height": 1000})
        self.expected_statuses, self._errors, self._requests = set(), [], []

    def open(self, url):
        self.url = url
        self.page.goto(url)

    def check_conduct(self):
        def is_expected(error):
            status = int(found[1]) if (found := _REFUSAL.match(error)) else error.rpartition("net::")[2]
            return status in self.expected_statuses

        assert [error for error in self._errors if not is_expected(error)] == []
        own = (f"{self.url}/", f"blob:{self.url}/", "data:")
        assert [url for url in self._requests if not url.startswith(own)] == []

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def example_button(self, model):
        """Unfolds the paper's models first, where it is one of them."""
        expect(self.page.locator("#examples button").first).to_be_visible()
        button = self.page.locator("#examples").get_by_role("button", name=f" {model} ·")
        if button.count() == 0:
            self.button("The paper's models").click()
        return button

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def download(self, name):
        """Presses a button, and gives the saved file's name and content."""
        with self.page.expect_download() as download:
            self.button(name).click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    def drop(self, target, name, content):
        transfer = self.page.evaluate_handle(
            "([name, content]) => { const transfer = new DataTransfer();"
            " transfer.items.add(new File([content], name)); return transfer; }",
            [name, content.decode()],
        )
        target.dispatch_event("drop", {"dataTransfer": transfer})

    def settle(self):
        """Waits until the page has no request under way."""
        expect(self.page.get_by_role("button", name="Cancel")).to_have_count(0)

    @contextmanager
    def holding_fits(self):
        """Keeps each fit from reaching the server until the block ends."""
        held = []
        self.page.route("**/invert/file?*", lambda route: held.append(route))
        yield
        for route in held:
            route.continue_()
        self.page.unroute("**/invert/file?*")

    def change_results(self, change):
        """Has `change` edit each result on its way to the page."""

        def pass_on(route):
            job = route.fetch().json()
            if job.get("result"):
                change(job["result"])
            route.fulfill(json=job)

        self.page.route(re.compile("/jobs/[^/]*$|/invert/"), pass_on)

    def viewpoint(self, name):
        return self.view.get_by_role("button", name=name, exact=True)

    def probabilities(self, title):
        """By name, as shares."""
        rows = (
            self.answer.get_by_role("table", name=title, exact=True).locator("tbody tr").all_text_contents()
        )
        found = (re.fullmatch(r"(.*?)[<>]?(\d+)%", row) for row in rows)
        return {match[1]: int(match[2]) / 100 for match in found}

    def check_fits_a_phone(self):
        self.page.set_viewport_size({"width": 320, "height": 640})
        assert self.page.evaluate("document.documentElement.scrollWidth") <= 320

    def upload(self, name, content):
        self.upload_all({name: content})

    def upload_all(self, files):
        self.page.set_input_files("#files", [as_file(name, content) for name, content in files.items()])

    def fact(self, term):
        return self.answer.locator(f"dt:text-is('{term}') + dd").text_content()

    def estimate(self):
        self.settle()
        expect(self.verdict.or_(self.problem).first).to_be_visible()
        assert self.problem.all_inner_texts() == []
        return site_in(self.fact("Estimate"))

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()


class SheetRuler:
    """Between the screen and cm, going by where the first and the last electrode are drawn."""

    def __init__(self, drawing, card):
        pixels = [centre(drawing.locator(".electrode").nth(index)) for index in (0, -1)]
        positions_cm = np.array([card.geometry.electrodes[index].position_cm[:2] for index in (0, -1)])
        self.pixels_per_cm = (pixels[1] - pixels[0]) / (positions_cm[1] - positions_cm[0])
        assert self.pixels_per_cm[0] > 0
        np.testing.assert_allclose(self.pixels_per_cm[0], -self.pixels_per_cm[1], rtol=1e-3)
        self._origin = pixels[0] - positions_cm[0] * self.pixels_per_cm

    def pixel(self, x, y):
        return self._origin + self.pixels_per_cm * (x, y)

    def position_cm(self, locator):
        return (centre(locator) - self._origin) / self.pixels_per_cm
