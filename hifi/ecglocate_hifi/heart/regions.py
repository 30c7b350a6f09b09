"""Names each place in the mean heart as electrophysiologists do, and by its AHA segment (Cerqueira 2002)."""

import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Booleans, Floats
from ecglocate.stored.atlas import Region, Site
from ecglocate_hifi.heart.outflow import SLEEVE_MM, SleevedHeart, below_pulmonary_valve_mm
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
    Heart,
    Tissue,
    capsule_union,
    outward,
)

_RVOT = ["RVOT", "right ventricular outflow tract", "right outflow tract", "outflow tract", "pulmonary cusp"]
# Studies of right against left outflow tract count the cusps, the summit and the continuity as left.
_LVOT = ["LVOT", "left ventricular outflow tract", "left outflow tract", "outflow tract"]
_CUSPS = ["aortic cusps", "aortic cusp", "aortic root", "sinus of Valsalva", "LCC", "RCC", "NCC", "LCC-RCC"]
_PAPILLARY = ["papillary muscle", "papillary", "PM"]
_TABLE = [
    ("RVOT septal", "right", [*_RVOT, "septal RVOT", "RVOT septum"]),
    ("RVOT free wall", "right", [*_RVOT, "free wall RVOT"]),
    ("LVOT and aortic cusps", "left", [*_LVOT, *_CUSPS, "left coronary cusp", "right coronary cusp"]),
    ("LV summit", "left", [*_LVOT, "summit", "LVS", "GCV", "AIV", "great cardiac vein"]),
    ("aortomitral continuity", "left", [*_LVOT, "AMC"]),
    ("mitral annulus", "left", ["MA", "mitral"]),
    ("tricuspid annulus", "right", ["TA", "tricuspid"]),
    ("para-Hisian", "septum", ["His", "parahisian", "septal"]),
    ("crux", "septum", ["cardiac crux", "posteroseptal", "septal"]),
    ("septum", "septum", ["interventricular septum", "IVS", "septal", "RV septum", "LV septum"]),
    ("RV free wall", "right", []),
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
_FASCICLES = [
    Region(name="left anterior fascicle", chamber="left", aliases=["LAF", "fascicle", "fascicular"]),
    Region(name="left posterior fascicle", chamber="left", aliases=["LPF", "fascicle", "fascicular"]),
]

# Places below are in mm from the apex, along the long, septal and anterior axes.
_LEFT_AXIS, _BASE_MM = (-4.0, 3.0), 100.0
_HIS, _CRUX = (88.0, 26.0, 2.0), (84.0, 18.0, -27.0)
_ROOT_MM = 5.0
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


def named_regions(heart: Heart = MEAN_HEART) -> list[Region]:
    """Return the regions of a mean heart. Only one with its outflow tracts apart has fascicles."""
    if not isinstance(heart, SleevedHeart):
        return REGIONS
    taken = {name for region in _FASCICLES for name in (region.name, *region.aliases)}
    return [
        *(one.model_copy(update={"aliases": [a for a in one.aliases if a not in taken]}) for one in REGIONS),
        *_FASCICLES,
    ]


def _level_and_azimuth(points: Floats) -> tuple[Floats, Floats]:
    """Return the mm from the apex, and the degrees about the left ventricle's axis: 0 septal, 90 anterior."""
    level, septal, anterior = AXES @ (points - APEX).T
    return level, np.degrees(np.arctan2(anterior - _LEFT_AXIS[1], septal - _LEFT_AXIS[0])) % 360


def fascicles(points: Floats, tissue: Tissue) -> dict[str, Booleans]:
    """Return which points lie under each fascicle of the left bundle, on its way to a papillary muscle."""
    level, azimuth = _level_and_azimuth(points)
    is_inner = (tissue.part == LEFT) & (tissue.depth < 0.5)
    anterior, posterior = (region.name for region in _FASCICLES)
    return {
        anterior: is_inner & (np.abs(level - 54) < 16) & (np.abs(azimuth - 85) < 25),
        posterior: is_inner & (np.abs(level - 44) < 17) & (np.abs(azimuth - 318) < 25),
    }


def _in_right_outflow(points: Floats, tissue: Tissue, heart: Heart) -> Booleans:
    if isinstance(heart, SleevedHeart):
        return np.asarray((tissue.part == RIGHT) & (below_pulmonary_valve_mm(points) < SLEEVE_MM))
    faces_right = (tissue.part == RIGHT) | (tissue.is_septum & (tissue.depth > 0.5))
    is_near: Booleans = np.linalg.norm(points - PULMONARY.centre, axis=1) < 35
    return np.asarray(faces_right & is_near)


def region_names(points: Floats, heart: Heart = MEAN_HEART) -> NDArray[np.str_]:
    """Return the name of the region that holds each point of a mean heart."""
    tissue, framed = heart.tissue(points), (points - APEX) @ AXES.T
    level, azimuth = _level_and_azimuth(points)
    is_left = tissue.part == LEFT
    faces_right = (tissue.part == RIGHT) | (tissue.is_septum & (tissue.depth > 0.5))
    in_outflow = _in_right_outflow(points, tissue, heart)
    aortic, mitral = AORTIC.ring_distances(points), MITRAL.ring_distances(points)
    inner = {name: tissue.part == number for number, name in enumerate(BAND_NAMES, FIRST_BAND)}
    cusps_mm = 14.0
    if isinstance(heart, SleevedHeart):
        # Its wall is thin at the valve, and what lies farther off is septum.
        cusps_mm = 10.5
        # A papillary muscle is ablated down to its root in the wall.
        for name, band in zip(BAND_NAMES[:2], heart.bands(), strict=False):
            inner[name] |= is_left & (tissue.depth < 0.5) & (capsule_union(band[None], points) < _ROOT_MM)
        inner |= fascicles(points, tissue)
    # The first rule that holds names the place.
    rules = {
        **inner,
        "RVOT septal": in_outflow & (outward(heart.cavities[RIGHT], points) @ _TOWARD_AORTA > 0),
        "RVOT free wall": in_outflow,
        "aortomitral continuity": is_left & (aortic < 15) & (mitral < 10) & (azimuth > 45) & (azimuth < 180),
        "para-Hisian": np.linalg.norm(framed - _HIS, axis=1) < 13,
        "LVOT and aortic cusps": is_left & (aortic < cusps_mm),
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
    return np.select(list(rules.values()), list(rules), "LV inferior wall")


def named_sites(points: Floats, heart: Heart = MEAN_HEART) -> list[Site]:
    """Return each point of a mean heart with its region, AHA segment, layer and coronary territory."""
    tissue, regions = heart.tissue(points), region_names(points, heart)
    level, azimuth = _level_and_azimuth(points)
    in_outflow = _in_right_outflow(points, tissue, heart)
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
