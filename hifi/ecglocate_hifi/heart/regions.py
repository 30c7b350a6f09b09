"""What each place in the mean heart is called, by electrophysiologists and by the AHA (Cerqueira 2002)."""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.stored.atlas import Region, Site
from ecglocate_hifi.heart.shape import (
    AORTIC,
    APEX,
    AXES,
    BAND_NAMES,
    FIRST_BAND,
    LEFT,
    MEAN_HEART,
    MITRAL,
    PULMONARY,
    RIGHT,
    TRICUSPID,
    outward,
)

_RVOT = ["RVOT", "right ventricular outflow tract", "right outflow tract", "outflow tract", "pulmonary cusp"]
# Studies of right against left outflow tract count the cusps, the summit and the continuity as left.
_LVOT = ["LVOT", "left ventricular outflow tract", "left outflow tract", "outflow tract"]
_CUSPS = ["aortic cusps", "aortic cusp", "aortic root", "sinus of Valsalva", "LCC", "RCC", "NCC", "LCC-RCC"]
_PAPILLARY = ["papillary muscle", "papillary", "PM"]
_TABLE = [
    ("RVOT septal", "right", [*_RVOT, "septal RVOT", "posterior RVOT", "RVOT septum"]),
    ("RVOT free wall", "right", [*_RVOT, "free wall RVOT", "anterior RVOT"]),
    ("LVOT and aortic cusps", "left", [*_LVOT, *_CUSPS, "left coronary cusp", "right coronary cusp"]),
    ("LV summit", "left", [*_LVOT, "summit", "LVS", "GCV", "AIV", "great cardiac vein"]),
    ("aortomitral continuity", "left", [*_LVOT, "AMC"]),
    ("mitral annulus", "left", ["MA", "mitral"]),
    ("tricuspid annulus", "right", ["TA", "tricuspid"]),
    ("para-Hisian", "septum", ["His", "parahisian", "septal"]),
    ("crux", "septum", ["cardiac crux", "posteroseptal", "septal"]),
    ("septum", "septum", ["interventricular septum", "IVS", "septal", "RV septum", "LV septum"]),
    ("RV free wall", "right", ["right free wall"]),
    ("RV apex", "right", ["RVA", "apex"]),
    ("moderator band", "right", ["MB"]),
    (
        "LV anterior wall",
        "left",
        ["anterior", "anterior wall", "LV anterior", "left anterior fascicle", "LAF"],
    ),
    ("LV lateral wall", "left", ["lateral", "lateral wall", "LV lateral"]),
    (
        "LV inferior wall",
        "left",
        ["inferior", "inferior wall", "LV inferior", "left posterior fascicle", "LPF"],
    ),
    ("LV apex", "left", ["LVA", "apex"]),
    ("anterolateral papillary muscle", "left", [*_PAPILLARY, "ALPM", "APM"]),
    ("posteromedial papillary muscle", "left", [*_PAPILLARY, "PMPM", "PPM"]),
]
REGIONS = [Region.model_validate(dict(zip(Region.model_fields, row, strict=True))) for row in _TABLE]

# Places below are in mm from the apex, along the long, septal and anterior axes.
_LEFT_AXIS, _BASE_MM = (-4.0, 3.0), 100.0
_HIS, _CRUX = (88.0, 26.0, 2.0), (84.0, 18.0, -27.0)
_CAP_MM, _APICAL_MM, _MID_MM = 10.0, 38.0, 66.0
# The outflow tract's septal side faces backward and to the left.
_TOWARD_AORTA = (0.5, 0.85, 0.0)
_SIX_WALLS = ("anterior", "anteroseptal", "inferoseptal", "inferior", "inferolateral", "anterolateral")
_FOUR_WALLS = ("anterior", "septal", "inferior", "lateral")
_SEGMENT_NAMES = [
    *(f"{level} {wall}" for level in ("basal", "mid") for wall in _SIX_WALLS),
    *(f"apical {wall}" for wall in _FOUR_WALLS),
    *(
        "apex",
        "right outflow tract",
        "basal right ventricle",
        "mid right ventricle",
        "apical right ventricle",
    ),
]
_TERRITORIES = {"LAD": (1, 2, 7, 8, 13, 14, 17), "LCx": (5, 6, 11, 12, 16)}
_LAYERS = ("subendocardial", "mid-wall", "subepicardial")
_SEPTAL_LAYERS = ("left subendocardial", "mid-wall", "right subendocardial")


def named_sites(points: Floats) -> list[Site]:
    tissue, framed = MEAN_HEART.tissue(points), (points - APEX) @ AXES.T
    level = framed[:, 0]
    azimuth = np.degrees(np.arctan2(framed[:, 2] - _LEFT_AXIS[1], framed[:, 1] - _LEFT_AXIS[0])) % 360
    is_left = tissue.part == LEFT
    faces_right = (tissue.part == RIGHT) | (tissue.is_septum & (tissue.depth > 0.5))
    in_outflow = faces_right & (np.linalg.norm(points - PULMONARY.centre, axis=1) < 35)
    aortic, mitral = AORTIC.ring_distances(points), MITRAL.ring_distances(points)
    # The first rule that holds names the place.
    rules = {
        **{name: tissue.part == number for number, name in enumerate(BAND_NAMES, FIRST_BAND)},
        "RVOT septal": in_outflow & (outward(MEAN_HEART.cavities[RIGHT], points) @ _TOWARD_AORTA > 0),
        "RVOT free wall": in_outflow,
        "aortomitral continuity": is_left & (aortic < 15) & (mitral < 10) & (azimuth > 45) & (azimuth < 180),
        "para-Hisian": np.linalg.norm(framed - _HIS, axis=1) < 13,
        "LVOT and aortic cusps": is_left & (aortic < 14),
        "LV summit": is_left & (level > 72) & (np.abs(azimuth - 88) < 33) & (tissue.depth > 0.4),
        "crux": np.linalg.norm(framed - _CRUX, axis=1) < 16,
        "mitral annulus": is_left & (mitral < 13),
        "tricuspid annulus": faces_right & (TRICUSPID.ring_distances(points) < 13),
        "RV apex": faces_right & (level < 30),
        "LV apex": is_left & (level < 20),
        "RV free wall": tissue.part == RIGHT,
        "septum": tissue.is_septum | (np.abs(azimuth - 180) > 135),
        "LV anterior wall": azimuth < 130,
        "LV lateral wall": azimuth < 230,
    }
    regions = np.select(list(rules.values()), list(rules), "LV inferior wall")
    sixth, quarter = (120 - azimuth) % 360 // 60, (135 - azimuth) % 360 // 90
    left = np.select(
        [level < _CAP_MM, level < _APICAL_MM, level < _MID_MM], [17, 13 + quarter, 7 + sixth], 1 + sixth
    )
    right = np.select([in_outflow, level < _APICAL_MM, level < _MID_MM], [18, 21, 20], 19)
    in_right = (tissue.part == RIGHT) | (regions == "moderator band")
    segments = np.where(in_right, right, left).astype(int)
    return [
        Site(
            position_cm=(points[index] / 10).round(3).tolist(),
            region=str(regions[index]),
            segment=segment,
            segment_name=_SEGMENT_NAMES[segment - 1],
            depth=round(tissue.depth[index], 2),
            layer=(_SEPTAL_LAYERS if tissue.is_septum[index] else _LAYERS)[int(3 * tissue.depth[index])],
            territory=next((name for name, held in _TERRITORIES.items() if segment in held), "RCA"),
            level=round(float(np.clip(level[index] / _BASE_MM, 0, 1)), 3),
            azimuth_deg=round(azimuth[index], 1),
        )
        for index, segment in enumerate(segments.tolist())
    ]
