"""Training the ischemia model from a tiny population, and reading a folder of PTB-XL."""

import contextlib
import io

import numpy as np
import pytest

import tiny
from ecglocate.cli import main
from ecglocate.errors import InputError
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.ischemia.people import WITHOUT_PTB_XL
from ecglocate_training.ischemia.ptb_xl import TABLE_FILE, list_records, normal_pairs, split_by_patient

HEADER = "ecg_id,patient_id,age,sex,recording_date,scp_codes,infarction_stadium1,filename_lr,filename_hr"


def ptb_xl(folder, rows, downloaded=lambda number: "lr"):
    """Writes a table of (patient, codes, stage) rows, with empty files at the rates that were downloaded."""
    lines = [HEADER]
    for number, (patient, codes, stage) in enumerate(rows, 1):
        day = f"19{number % 90 + 10}-01-01 09:00:00"
        lines.append(f'{number},{patient}.0,35.0,0,{day},"{codes}",{stage},{number}_lr,{number}_hr')
        for rate in downloaded(number).split():
            for suffix in ("hea", "dat"):
                (folder / f"{number}_{rate}.{suffix}").touch()
    (folder / TABLE_FILE).write_text("\n".join(lines))
    return folder


def test_a_partial_download_gives_the_records_that_it_holds_at_their_best_rate(tmp_path):
    rows = [(1, {"NORM": 100.0}, ""), (2, {"NORM": 100.0}, ""), (3, {"NORM": 100.0}, "")]
    records = list_records(ptb_xl(tmp_path, rows, {1: "lr hr", 2: "", 3: "lr"}.get))
    assert [one.header.name for one in records] == ["1_hr.hea", "3_lr.hea"]


def test_statements_give_the_groups(tmp_path):
    cases = {
        "normal": ({"NORM": 80.0, "SR": 0.0}, ""),
        "other": ({"NORM": 50.0}, ""),
        "hypertrophy": ({"LVH": 100.0, "ISC_": 100.0}, ""),
        "old infarct": ({"LVH": 100.0, "IMI": 50.0}, "Stadium III"),
        "acute infarct": ({"ILMI": 100.0}, "Stadium I"),
        "read as ischemic": ({"ISCAL": 100.0}, ""),
        "left block": ({"CLBBB": 100.0}, ""),
    }
    records = list_records(ptb_xl(tmp_path, [(7, *each) for each in cases.values()]))
    assert [one.group for one in records] == list(cases)


def test_no_patient_is_in_two_splits_and_none_with_a_pair_or_an_acute_infarct_trains(tmp_path):
    rows = [(patient, {"NORM": 100.0}, "") for patient in [*range(100), *range(10)]]
    rows += [(patient, {"LVH": 100.0}, "") for patient in range(20, 60)]
    rows += [(patient, {"INJAS": 100.0}, "") for patient in range(10, 20)]
    records = list_records(ptb_xl(tmp_path, rows))
    train, tuning, test = ({one.patient for one in split} for split in split_by_patient(records).values())
    assert len(train) + len(tuning) + len(test) == 100 and len(train) > 40 and len(tuning) > 10
    assert len(normal_pairs(records)) == 10 and train.isdisjoint(range(20)) and test >= set(range(10, 20))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (None, "has no ptbxl_database.csv"),
        ("a,b\n1,2", "lacks the columns ecg_id"),
        (f"{HEADER}\n1,1,50,0,1990,{{}},,absent,absent", "holds none of the records"),
        (f"{HEADER}\n1,nobody,50,0,1990,{{}},,1_lr,1_hr", "line 2"),
    ],
)
def test_a_folder_that_is_not_ptb_xl_is_named_as_such(tmp_path, table, cause):
    (ptb_xl(tmp_path, [(1, {}, "")]) / TABLE_FILE).unlink()
    if table:
        (tmp_path / TABLE_FILE).write_text(table)
    with pytest.raises(InputError, match=cause):
        list_records(tmp_path)


def test_without_ptb_xl_a_population_still_gives_a_bundle_that_says_so(tmp_path, monkeypatch):
    scenario, recipe = tiny.population_files(tmp_path, "ischemia-heart")
    monkeypatch.chdir(tmp_path)
    # In a process of its own, as users run it: torch can crash where it is loaded after dolfinx.
    tiny.command("simulate", scenario, "--processes", 1, cwd=tmp_path)
    with contextlib.redirect_stderr(io.StringIO()) as told:
        assert main(["train", "tiny-heart", "--recipe", recipe]) == 0
    assert main(["evaluate", "tiny-heart", "--cases", "3"]) == 0
    card = Surrogate(tmp_path / "models" / "tiny-heart").card
    assert WITHOUT_PTB_XL in told.getvalue() and WITHOUT_PTB_XL in card.limits
    assert (card.format_version, card.question, card.features.name) == (3, "ischemia", "qrs-st-t-levels")
    assert not any("PTB-XL" in credit for credit in card.credits)
    assert {one.measured_on for one in card.headlines} == {"simulated"}
    assert np.isfinite(card.accuracy.localisation.median_mm)
    assert (tmp_path / "runs" / "tiny-heart" / "tiny-heart.png").read_bytes().startswith(b"\x89PNG")
