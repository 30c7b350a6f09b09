"""Makes the docs' pictures of the page and of a plot. In the tests folder, run: python -m web.screenshot"""

import io
from pathlib import Path

from PIL import Image

import ecglocate
from servers import PATIENCE_S, running_server
from web.chromium import running_chromium
from web.visit import WIDTH, Visit

ROOT = Path(__file__).resolve().parents[2]
TARGET = ROOT / "docs" / "images" / "page.png"


def _save_small(image, path):
    image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(path, optimize=True)
    print(f"{path}: {path.stat().st_size // 1024} KiB")


def main():
    with running_server() as server, running_chromium() as browser:
        visit = Visit(browser.new_page())
        visit.reset()
        visit.page.set_default_timeout(1000 * PATIENCE_S)
        visit.open(server.url)
        visit.upload("strip.csv", (ROOT / "examples" / "strip.csv").read_bytes())
        box = visit.answer.locator(".columns").bounding_box()
        png = visit.page.screenshot(
            clip={"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 11}
        )
        visit.check_conduct()
    TARGET.parent.mkdir(exist_ok=True)
    _save_small(Image.open(io.BytesIO(png)), TARGET)
    with io.BytesIO() as plot:
        ecglocate.invert(ROOT / "examples" / "strip.csv").plot().savefig(plot, dpi=85)
        _save_small(Image.open(plot), TARGET.with_name("tutorial.png"))


if __name__ == "__main__":
    main()
