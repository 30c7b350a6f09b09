"""Makes the README's picture of the page. In the tests folder, run: python -m web.screenshot"""

from pathlib import Path

from servers import PATIENCE_S, running_server
from web.chromium import running_chromium
from web.visit import WIDTH, Visit

TARGET = Path(__file__).resolve().parents[2] / "docs" / "images" / "page.png"


def main():
    with running_server() as server, running_chromium() as browser:
        visit = Visit(browser.new_page())
        visit.reset()
        visit.page.set_default_timeout(1000 * PATIENCE_S)
        visit.open(server.url)
        visit.example_button("stimulus-3d").click()
        box = visit.answer.locator(".columns").bounding_box()
        png = visit.page.screenshot(
            clip={"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 11}
        )
        visit.check_conduct()
    TARGET.parent.mkdir(exist_ok=True)
    TARGET.write_bytes(png)
    print(f"{TARGET}: {TARGET.stat().st_size // 1024} KiB")


if __name__ == "__main__":
    main()
