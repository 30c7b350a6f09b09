"""What a label means, and how the table of them is read."""

import copy

import pytest

from ecg import writers
from ecglocate.errors import InputError
from ecglocate.validation.areas import Areas
from ecglocate.validation.folder import Folder, recordings_in
from ecglocate.validation.labels import read_labels
from ecglocate.validation.table import read_table

RVOT, LVOT = (
    {"RVOT septal", "RVOT free wall"},
    {"LVOT and aortic cusps", "LV summit", "aortomitral continuity"},
)


def regions_in(area, heart):
    return {site.region for site, is_in in zip(heart.sites, area.sites, strict=True) if is_in}


@pytest.mark.parametrize(
    ("labels", "regions"),
    [
        (
            [
                "RVOT",
                "r.v.o.t.",
                "Right Ventricular Outflow Tract",
                *("anterior RVOT", "RVOT posterior", "leftward RVOT", "RVOTOther", "Right LC", "Right_AC"),
                *("anterior cusp", "left pulmonary cusp", "RVOT right cusp", "RVOT anterolateral"),
            ],
            RVOT,
        ),
        (["LVOT", "LV outflow", "lvot PVC"], LVOT),
        (["outflow tract"], RVOT | LVOT),
        (
            ["septal RVOT", "RVOT (septum)", "high septal RVOT", "RVOT anteroseptal", "RVOT PosteriorSeptal"],
            {"RVOT septal"},
        ),
        (["RVOT-FreeWall", "RVOT posterior free wall"], {"RVOT free wall"}),
        (
            ["LCC", "RCC/LCC commissure", "non-coronary cusp", "LCC-RCC Ommisure", "left aortic cusp"],
            {"LVOT and aortic cusps"},
        ),
        (["Summit", "epicardial LV summit", "GCV/AIV"], {"LV summit"}),
        (["anterolateral mitral annulus", "MA"], {"mitral annulus"}),
        (["Left AMC", "aorto-mitral continuity"], {"aortomitral continuity"}),
        (["Parahisian", "para-His"], {"para-Hisian"}),
        (["PMPM", "posteromedial papillary"], {"posteromedial papillary muscle"}),
        (
            [
                "septum",
                "IVS",
                "septal",
                "RV septal",
                "LV basal inferoseptal",
                "mid septum",
                "right ventricular septum",
            ],
            {"septum", "para-Hisian", "crux"},
        ),
    ],
)
def test_labels_as_electrophysiologists_write_them_are_one_class(areas, heart, labels, regions):
    (area,) = {areas.find(label) for label in labels}
    assert regions_in(area, heart) == regions


@pytest.mark.parametrize(
    "label",
    [
        *("non-RVOT", "RVOT or LVOT", "anterior septal", "LAD", "atrial", "wall", "?", "Right Summit"),
        *(
            "septal papillary muscle",
            "anterior papillary muscle",
            "right papillary muscle",
            "RV papillary muscle",
        ),
        *(
            "LC",
            "RC",
            "AC",
            "left cusp",
            "right cusp",
            "cusp",
            "FreeWall",
            "PosteriorSeptal",
            "Right AnteriorSeptal",
        ),
        *("septal LV lateral wall", "free wall septum", "XVOT"),
    ],
)
def test_a_label_with_no_one_meaning_is_not_guessed(areas, label):
    assert (areas.find(label), areas.nearest_name(label)) == (None, None)


def test_chambers_walls_and_arteries_each_part_the_heart(areas, walls):
    for found, names in [
        (areas, ["left", "RV", "septum"]),
        (walls, ["proximal LAD", "Cx", "right coronary artery"]),
        (walls, ["anterior STEMI", "septal", "inferior wall", "lateral", "apex"]),
    ]:
        cover = sum(found.find(name).sites.astype(int) for name in names)
        wanted = walls.find("apical").sites if names[-1] == "apex" else slice(None)
        assert cover.max() == 1 and cover[wanted].min() == 1
    assert not walls.find("Control").sites.any()


def test_every_offered_name_is_known(areas, walls):
    for found in (areas, walls):
        assert [found.find(name).name for name in found.offered] == found.offered


@pytest.fixture
def read(tmp_path, heart, areas):
    for name in ("a.csv", "b.xml", "müller.csv", "one/c.csv", "two/c.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("1,2")

    def read(content, **chosen):
        path = tmp_path / "labels.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        folder = Folder(tmp_path, recordings_in(tmp_path, [path]))
        return read_labels(
            read_table(path, chosen, lambda name: bool(folder.named(name))), folder, heart, areas
        )

    return read


@pytest.mark.parametrize(
    "content",
    [
        "file,label\na.csv,RVOT\nmüller.csv,LVOT\n",
        "a.csv,RVOT\nmüller,LVOT",
        "file,origin,Y/N\na.csv,RVOT,Y\nmüller.csv,LVOT,N\n",
        "sep=;\r\nTitle;;\r\nFile;Age;Origin\r\nA.CSV;51;RVOT\r\n;;\r\nMüller.csv;49;LVOT\r\n".encode(
            "cp1252"
        ),
        "Record\tTrue site\na\tRVOT\nmüller\tLVOT\n".encode("utf-16"),
        '\ufeff"file", "what we found"\n"C:\\ECGs\\a.csv", " RVOT"\n./müller.csv , LVOT\n',
        'file,chamber,region,notes\na.csv,right,RVOT,"two,\nlines"\nmüller.csv,LVOT,,\n',
        "file,label,notes\na.csv,RVOT,cut\0\nmüller.csv,LVOT,\n",
        writers.workbook(
            {
                "About": [["Our cases"]],
                "Cases": [[], [None, "File", "Site"], [1, "a", "RVOT"], [2, "müller", "LVOT"]],
            }
        )[0][1],
        "| file | label |\n|---|---|\n| a.csv | RVOT |\n| müller.csv | LVOT |\n",
    ],
)
def test_a_table_is_read_however_it_was_saved(read, content):
    labels, unscored = read(content)
    found = [(label.recording.paths[0].name, label.area.name) for label in labels]
    assert (found, unscored) == ([("a.csv", "RVOT"), ("müller.csv", "LVOT")], [])


@pytest.mark.parametrize(
    "content",
    [
        "file,x,y,z\na,-0.8,-1.6,4.6",
        "a,－０.８,-1.6,4.6",
        "file;z (mm);y_mm;X [mm];origin\na;46,0;−16;-8;LVOT",
    ],
)
def test_a_point_is_in_cm_unless_its_header_says_mm_and_wins_over_a_name(read, content):
    (label,), _ = read(content)
    assert label.position_cm == pytest.approx([-0.8, -1.6, 4.6]) and label.area.name.startswith("RVOT")


@pytest.mark.parametrize(
    ("side", "site", "read_as"),
    [
        ("Right", "LC", "RVOT"),
        ("Left", "left cusp", "LVOT and aortic cusps"),
        ("RVOT", "free wall", "RVOT free wall"),
        ("RVOT", "posteroseptal", "RVOT septal"),
        ("RV", "anterior wall", "right"),
        ("RV", "septal", "septum"),
        ("LV", "lateral", "LV lateral wall"),
        ("LV", "para-Hisian", "para-Hisian"),
        ("Right", "LCC", "conflicting_labels"),
        ("RV", "papillary muscle", "conflicting_labels"),
        ("Left", "AC", "unknown_label"),
    ],
)
def test_a_column_of_sides_settles_a_site_or_shows_its_fault(read, side, site, read_as):
    labels, unscored = read(f"file,chamber,site\na,{side},{site}")
    assert [label.area.name for label in labels] + [one.code for one in unscored] == [read_as]


def test_a_region_that_a_persons_heart_lacks_is_unknown_and_no_control(heart):
    own = copy.copy(heart)
    own.sites = [site for site in heart.sites if "papillary" not in site.region]
    found = Areas(own, has_territories=False)
    assert (found.find("PMPM"), found.find("papillary muscle")) == (None, None)
    assert found.find("RVOT").sites.any()


def test_columns_can_be_named_and_an_onset_can_be_in_seconds(read):
    (label,), _ = read("Nr,Side,Site,onset (s)\nb,Left,Summit,2.5", file="nr", label="Side")
    assert (label.file, label.area.name, label.onset_ms) == ("b", "left", 2500)


def test_every_row_that_cannot_be_scored_is_named_with_its_cause(read):
    rows = {
        "a.csv,RVOT": None,
        "a,LVOT": "line 2 has it already",
        "a,LVOT,,,,2000": None,
        "one/c.csv,RVOT": None,
        "c.csv,RVOT": "2 files could be that recording",
        "three/c.csv,RVOT": "no such recording",
        "labels.csv,RVOT": "no such recording",
        "b,RVTO": "unknown label 'RVTO'; is it RVOT?",
        "b,": "no label",
        ",RVOT": "names no file",
        "b,,-8,-16,46": "is it in mm",
        "b,,1,2": "got '' for z",
        "b,RVOT,,,,2.680": "thousands separator",
        "b,,-0,8,-1,6,4,6": "8 cells for 6 columns",
    }
    labels, unscored = read("\n".join(["file,label,x,y,z,onset_ms", *rows]))
    causes = dict(enumerate(rows.values(), start=2))
    assert [label.line for label in labels] == [line for line, cause in causes.items() if cause is None]
    assert [one.line for one in unscored if causes[one.line] in one.reason] == [
        line for line, cause in causes.items() if cause
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0\x01\x02\x03", "neither text nor .xlsx"),
        ("who,where\na.csv,RVOT", "--file-column"),
        ("file,age,sex\na.csv,51,f", "--label-column"),
        ("file,x_inch,y,z\na,0,0,0", "x to be in cm or mm"),
        ('file,label\na,"RVOT\nb,LVOT\n', "line 2 has a quotation mark that is never closed"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
