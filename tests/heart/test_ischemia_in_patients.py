"""`ischemia-heart` on PTB-XL's test patients, whom no training or tuning saw."""

import pytest

import ecglocate
from conftest import outside_data
from ecglocate_training.ischemia.people import load_people
from ecglocate_training.ischemia.trials import Carriers, ask, claims_nothing, is_evident, named_class


@pytest.fixture(scope="module")
def patients():
    return load_people(outside_data("databases") / "ptb-xl")["test"]


@pytest.fixture(scope="module")
def surrogate(models):
    return models["ischemia-heart"]


@pytest.mark.parametrize(("artery", "least_right"), [("LAD", 18), ("RCA", 18), ("LCx", 15)])
def test_patients_mean_changes_on_real_strips_name_their_artery(surrogate, patients, artery, least_right):
    readers = [one.read for one in patients if one.group == "normal"]
    answers = Carriers(surrogate, readers, seed=0).with_patient_mean(artery, 20)
    assert answers.evident >= 19 and answers.right >= least_right


def test_the_two_acute_infarcts_are_found(surrogate, patients):
    named = {
        one.number: named_class(ask(surrogate, one.read())) for one in patients if one.number in (514, 1063)
    }
    assert named[514] in ("RCA", "LCx") and named[1063] == "LAD"


def test_young_men_and_hypertrophy_are_seldom_called_ischemic(surrogate, patients):
    young = [one for one in patients if one.group == "normal" and one.is_young_man]
    thick = [one for one in patients if one.group == "hypertrophy"]
    for people, most_share in ((young, 0.05), (thick, 0.15)):
        assert len(people) >= 9
        assert sum(is_evident(ask(surrogate, one.read())) for one in people) <= most_share * len(people)


@pytest.mark.parametrize("name", ["chapman-JS00245", "chapman-JS00316", "chapman-JS00554"])
def test_the_r_wave_of_a_right_bundle_branch_block_is_no_st_elevation(name):
    result = ecglocate.invert(outside_data("real-ecgs") / f"{name}.hea", model="ischemia-heart")
    assert result.finding.reason == "wide_qrs"


def test_nothing_is_claimed_under_pacing_or_a_left_bundle_branch_block(surrogate, patients):
    people = [one for one in patients if one.group in ("paced", "left block")]
    assert len(people) >= 4 and all(claims_nothing(ask(surrogate, one.read())) for one in people)
