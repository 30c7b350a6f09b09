"""ECG printouts as vector PDFs, drawn in the ways that recorders draw them. Places are in mm on the paper."""

import zlib

import numpy as np

from ecglocate.ecg.leads import STANDARD_LEADS

COLUMNS_3X4 = [list(STANDARD_LEADS[first : first + 3]) for first in range(0, 12, 3)]
COLUMNS_6X2 = [list(STANDARD_LEADS[:6]), list(STANDARD_LEADS[6:])]
LEFT_MM, TOP_MM = 25, 170
# The ways in which a page may be turned, as the start of a matrix.
_TURNS = {0: "1 0 0 1 0 0", 90: "0 1 -1 0 842 0", 180: "-1 0 0 -1 842 842", 270: "0 -1 1 0 0 842"}


def stroke(x, y, points_a_path=None, shares_ends=True):
    """One path, or several of `points_a_path` points."""
    size = points_a_path or len(x)
    paths = []
    for first in range(0, len(x) - shares_ends, size - shares_ends):
        points = [f"{a:.3f} {b:.4f}" for a, b in zip(x[first : first + size], y[first:], strict=False)]
        paths.append(f"{points[0]} m {' '.join(f'{point} l' for point in points[1:])} S")
    return "\n".join(paths)


def text(words, x, y):
    return f"BT /F 3 Tf {x} {y} Td ({words}) Tj ET"


def pulse(x, foot, height, is_stepped=False):
    """Its corners, from `x` to 8 mm on."""
    top = [(1, 1), (3.5, 1), (3.5, 0.5), (6, 0.5)] if is_stepped else [(1, 1), (6, 1)]
    corners = np.array([(0, 0), (1, 0), *top, (6, 0), (8, 0)])
    return x + corners[:, 0], foot + height * corners[:, 1]


def grid(spacing=5):
    lines = [f"{x} 10 m {x} 200 l S" for x in range(10, 286, spacing)]
    lines += [f"10 {y} m 285 {y} l S" for y in range(10, 201, spacing)]
    return "q 1 .7 .7 RG .05 w " + "\n".join(lines) + " Q"


def page(
    recording,
    columns=COLUMNS_3X4,
    strips=(),
    *,
    speed=25,
    gain=10,
    chest_gain=None,
    footer=None,
    pulses="left",
    has_grid=True,
    has_names=True,
    is_simultaneous=False,
    joins_rows=False,
    left_out=0,
    name_at=(1, 6),
    **pieces,
):
    """A page's drawing. `left_out` samples are missing at the end of each column, as MUSE leaves them out."""
    rows = [[(name, column) for column, name in enumerate(names)] for names in zip(*columns, strict=True)]
    rows += [[(name, 0)] for name in strips]
    length, step = recording.samples_mv.shape[1], speed / recording.sample_rate_hz
    footer = f"{speed}mm/s {gain}mm/mV 150Hz" if footer is None else footer
    drawn = [grid() * has_grid, text(footer, 20, 5), text("Quimby: ST elevation in V1 and V2", 30, 186)]
    for number, row in enumerate(rows):
        foot, count = TOP_MM - number * min(36, 156 // len(rows)), length // len(row)
        lines = []
        for name, column in row:
            first = 0 if is_simultaneous else column * count
            values = recording.samples_mv[recording.leads.index(name), first : first + count - left_out]
            x = LEFT_MM + step * (column * count + np.arange(len(values)))
            lines.append((x, foot + values * (chest_gain if chest_gain and name[0] == "V" else gain)))
            drawn.append(text(name, x[0] + name_at[0], foot + name_at[1]) * has_names)
        if pulses:
            x = LEFT_MM - 8 - step if pulses == "left" else LEFT_MM + length * step
            lines.insert(0 if pulses == "left" else len(lines), pulse(x, foot, gain, bool(chest_gain)))
        drawn += [stroke(*line, **pieces) for line in ([np.hstack(lines)] if joins_rows else lines)]
    return "\n".join(drawn)


def pdf(*drawings, turn=0, scale=1.0, in_form=False):
    """A document of those pages, as [(name, bytes)]. Each may draw `/Picture`."""

    def stream(content, entries=""):
        packed = zlib.compress(content.encode())
        return (
            f"<<{entries}/Length {len(packed)}/Filter/FlateDecode>>stream\n".encode()
            + packed
            + b"\nendstream"
        )

    fonts = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>"
    kids = " ".join(f"{4 + 3 * number} 0 R" for number in range(len(drawings)))
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        f"<</Type/Pages/Kids[{kids}]/Count {len(drawings)}>>".encode(),
    ]
    objects.append(stream("a", "/Subtype/Image/Width 1/Height 1/BitsPerComponent 8/ColorSpace/DeviceGray"))
    size = scale * 72 / 25.4
    for drawing in drawings:
        at = len(objects) + 1
        resources = f"/Resources<<{fonts}/XObject<</Picture 3 0 R/Form {at + 2} 0 R>>>>"
        objects.append(
            f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 842 842]/Contents {at + 1} 0 R{resources}>>".encode()
        )
        scaling = f"{size} 0 0 {size} 0 0"
        objects.append(
            stream(f"{_TURNS[turn]} cm " + ("/Form Do" if in_form else f"{scaling} cm .2 w {drawing}"))
        )
        form = f"/Subtype/Form/BBox[0 0 300 300]/Matrix[{scaling}]/Resources<<{fonts}>>"
        objects.append(stream(drawing * in_form, form))
    content, places = b"%PDF-1.4\n", []
    for number, body in enumerate(objects, start=1):
        places.append(len(content))
        content += b"%d 0 obj\n%b\nendobj\n" % (number, body)
    table = "".join(f"{place:010} 00000 n \n" for place in places)
    ending = f"xref\n0 {len(places) + 1}\n0000000000 65535 f \n{table}"
    ending += f"trailer<</Size {len(places) + 1}/Root 1 0 R>>"
    return [("r.pdf", content + f"{ending}\nstartxref\n{len(content)}\n%%EOF\n".encode())]
