"""Lists the words in which electrophysiologists and cardiologists label an origin or an ischemic region."""

import re

from ecglocate.ecg.files.words import fold

CHAMBERS = {
    "left": ("LV",),
    # The free wall may be the outflow tract's or the body's.
    "right": ("RV", "right free wall"),
    "septum": (),
}
# The walls by which ischemia is described, as AHA segments (Cerqueira et al. 2002). The first five and the
# right ventricle part the heart among them, and the others overlap these.
WALLS = {
    "anterior": (1, 7, 13),
    "septal": (2, 3, 8, 9, 14),
    "inferior": (4, 10, 15),
    "lateral": (5, 6, 11, 12, 16),
    "apex": (17,),
    "apical": (13, 14, 15, 16, 17),
    "anteroseptal": (1, 2, 7, 8, 13, 14),
    "anterolateral": (1, 6, 7, 12, 13, 16),
    "inferoseptal": (3, 4, 9, 10, 14, 15),
    "inferolateral": (4, 5, 10, 11, 15, 16),
    "posterior": (4, 5, 11),
}
ARTERIES = {
    "LAD": ("left anterior descending", "RIVA"),
    "LCx": ("Cx", "circumflex", "left circumflex", "RCx"),
    "RCA": ("right coronary", "right coronary artery"),
}
NO_ISCHEMIA = ("none", "normal", "control", "no ischemia", "no ischaemia")
# Older atlases give these to one wall of the outflow tract, though each spans both.
FALSE_ALIASES = ("anterior RVOT", "posterior RVOT")
# Further names for those of the atlas.
SYNONYMS = {
    "aortic cusps": (
        *(
            "coronary cusp",
            "non-coronary cusp",
            "ASV",
            "aortic sinus",
            "aortic sinus cusp",
            "LSV",
            "RSV",
            "NSV",
        ),
        *("LCC-RCC commissure", "LCC-RCC ommisure", "LCC-RCC junction", "L-R commissure", "LCC-RCC ILT"),
        *("interleaflet triangle", "non-coronary sinus", "coronary cusps"),
    ),
    "RVOT": (
        *(
            "RV outflow",
            "RV outflow tract",
            "pulmonary artery",
            "pulmonary valve",
        ),
        *("pulmonary cusps", "pulmonic cusp", "pulmonary sinus", "pulmonary sinus cusp", "PSC", "RVOT cusp"),
        # Only the pulmonary valve has an anterior cusp.
        "anterior cusp",
    ),
    "RVOT septal": ("RVOT anteroseptal", "RVOT posteroseptal", "RVOT midseptal", "RVOT sept"),
    "RVOT free wall": ("RVOT FW",),
    "LVOT": ("LV outflow", "LV outflow tract"),
    "LV summit": ("anterior interventricular vein", "GCV-AIV", "DGCV"),
    "mitral annulus": ("mitral valve", "mitral annular", "MV", "MVA"),
    "tricuspid annulus": ("tricuspid valve", "tricuspid annular", "TV", "TVA"),
    "para-Hisian": ("para-His", "His bundle"),
    "crux": ("MCV", "middle cardiac vein"),
    "RV apex": ("RV apical",),
    "LV apex": ("LV apical",),
    "papillary muscle": ("pap", "pap muscle", "LV papillary muscle"),
    "anterolateral papillary muscle": (
        *("AL pap", "anterolateral papillary", "anterolateral PM", "AL-PAP", "LV anterior papillary muscle"),
    ),
    "posteromedial papillary muscle": (
        *("PM pap", "posteromedial papillary", "posteromedial PM", "PM-PAP", "LV posterior papillary muscle"),
    ),
}
# Both valves have a left and a right cusp, so these mean something only beside a side.
CUSP = re.compile(r"(?:(?:left|right|anterior) )?cusps?|[lra]c")
# Words that say nothing of the place.
FILLER = re.compile(
    r"the|of|origin|region|area|site|pvcs?|vt|territory|artery|occlusion|(ste)?mi|isch\w+|infarct\w*|other"
)

# Words that narrow a place down, by what they say. A label is still true without them only if the place that
# it then names has such a part.
_DEPTH = r"(?:sub)?(?:endo|epi)(?:cardial|cardium)?|intramural|wall"
_LEVEL = r"proximal|prox|mid|distal|ostial|high|low|basal|apical"
_SECTOR = r"(?:antero|postero|infero|supero|mid)?(?:anterior|posterior|inferior|superior|lateral|medial)"
_SEPTAL = r"(?:antero|postero|infero|supero|mid)?(?:septal|septum)"
_FREE, _SIDE = r"free|freewall", r"left|right|leftward|rightward"
SEPTAL = re.compile(_SEPTAL)
QUALIFIER = re.compile("|".join((_DEPTH, _LEVEL, _SECTOR, _SEPTAL, _FREE, _SIDE)))
_ANY_PART = re.compile("|".join((_DEPTH, _LEVEL, _SECTOR, _SEPTAL, _FREE)))
_OFF_SEPTUM = re.compile("|".join((_DEPTH, _LEVEL, _SECTOR, _FREE)))
# What may be left out, by any name of the area that remains.
PARTS = {
    "RVOT": QUALIFIER,
    "RVOT septal": re.compile("|".join((_DEPTH, _LEVEL, _SECTOR, _SIDE))),
    "RVOT free wall": re.compile("|".join((_OFF_SEPTUM.pattern, _SIDE))),
    **dict.fromkeys(("LVOT", "outflow tract", "mitral annulus", "tricuspid annulus"), _ANY_PART),
    **dict.fromkeys(("left", "right", "RV free wall", "LV summit"), _OFF_SEPTUM),
    "aortic cusps": re.compile("|".join((_DEPTH, _SIDE))),
    "septum": re.compile("|".join((_DEPTH, _LEVEL, _SECTOR))),
    **dict.fromkeys(ARTERIES, _ANY_PART),
}
USUAL_PARTS = re.compile(rf"{_DEPTH}|proximal|prox|mid|distal|high|low|basal")


def label_words(label: str) -> list[str]:
    """Split a label into folded words, at punctuation and where `RVOTFreeWall` changes case.

    A ventricle's name becomes its abbreviation.
    """
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label[:200])
    words = " ".join(re.findall(r"[^\W_]+", fold(parted)))
    return re.sub(r"\b(?:(l)eft|(r)ight) ventric(?:le|ular)\b", r"\1\2v", words).split()
