"""Reference beats, from bodies that no training saw."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group

from ecglocate.errors import InputError
from ecglocate.locate import Reference
from ecglocate.stored.dataset import Dataset
from ecglocate_training.evaluation.population.cases import AUGMENTED, cases_by_body


@pytest.fixture(scope="module")
def answer(answer):
    """A lone narrow beat has no normal ones to stand out among, and would be taken for one."""
    return partial(answer, assume_ventricular=True)


@pytest.fixture(scope="module")
def bodies(root):
    """In each, the first four beats crowd together, and the others lie anywhere."""
    return list(cases_by_body(Dataset(root / "datasets" / "stimulus-heart"), "test", AUGMENTED, 0))[:12]


def read_references(cases):
    return [Reference(case.recording, case.truth) for case in cases]


def error_cm(result, truth):
    return np.linalg.norm(result.referenced.position_cm - truth)


def codes(result):
    return [one.code for one in result.warnings]


def test_near_references_halve_the_error(answer, bodies):
    results = [answer(body[0].recording, references=read_references(body[1:9])) for body in bodies]
    errors_cm = np.array(
        [error_cm(result, body[0].truth) for result, body in zip(results, bodies, strict=True)]
    )
    alone_cm = [
        np.linalg.norm(list(one.parameters.values()) - body[0].truth)
        for one, body in zip(results, bodies, strict=True)
    ]
    assert np.median(errors_cm) < 0.6 * np.median(alone_cm)
    assert np.sum(errors_cm < [result.referenced.radius_95_cm for result in results]) >= 11


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_the_answer_moves_with_the_frame_of_either_hand(answer, bodies, seed):
    turn, shift_cm = ortho_group.rvs(3, random_state=seed), np.random.default_rng(seed).normal(0, 30, 3)
    target, references = bodies[0][0].recording, read_references(bodies[0][1:9])
    moved = [replace(one, position_cm=one.position_cm @ turn + shift_cm) for one in references]
    plain, turned = (answer(target, references=each).referenced for each in (references, moved))
    np.testing.assert_allclose(turned.position_cm, plain.position_cm @ turn + shift_cm, atol=2e-3)
    assert turned.radius_95_cm == pytest.approx(plain.radius_95_cm, abs=1e-3)


def test_the_beat_itself_matches_best_at_any_gain_and_through_a_spike(answer, bodies):
    target, references = bodies[1][0].recording, read_references(bodies[1][5:8])
    fast_mv = (
        np.array([np.interp(np.arange(460) / 4, np.arange(len(lead)), lead) for lead in target.samples_mv])
        / 2
    )
    fast_mv[:, 76:78] += np.linspace(-5, 6, 12)[:, None]
    references.append(
        Reference(replace(target, sample_rate_hz=1000.0, samples_mv=fast_mv), bodies[1][0].truth)
    )
    result = answer(target, references=references)
    assert [one.index for one in result.referenced.matches] == [0, 1, 2, 3]
    assert result.referenced.matches[3].correlation > 0.995
    assert error_cm(result, bodies[1][0].truth) < min(0.2, result.referenced.radius_95_cm)


@pytest.mark.parametrize(
    "fault", [lambda cm: 10 * cm, lambda cm: cm + np.array([0, 4, 0])], ids=["mm for cm", "a typo"]
)
def test_a_wrong_reference_is_named_and_left_out(answer, bodies, fault):
    target, references = bodies[2][0].recording, read_references(bodies[2][1:9])
    clean = answer(target, references=references[:1] + references[2:]).referenced
    references[1] = replace(references[1], position_cm=fault(references[1].position_cm))
    result = answer(target, references=references)
    assert [one.message[:11] for one in result.warnings if one.code == "reference_outlier"] == ["Reference 1"]
    assert error_cm(result, np.array(clean.position_cm)) < 0.01


@pytest.mark.parametrize(
    ("count", "place", "code"),
    [
        (2, lambda index, cm: cm, "too_few_references"),
        (5, lambda index, cm: [index, 2 * index, 0], "references_in_line"),
        (6, lambda index, cm: 10 * cm, "references_out_of_scale"),
    ],
)
def test_references_that_fix_no_position_still_give_their_matches(answer, bodies, count, place, code):
    references = [
        Reference(case.recording, place(index, case.truth))
        for index, case in enumerate(bodies[3][5:][:count])
    ]
    result = answer(bodies[3][0].recording, references=references)
    assert (result.referenced.position_cm, result.referenced.radius_95_cm) == (None, None)
    assert len(result.referenced.matches) == count and code in codes(result)


def test_bad_references_are_refused_by_their_index(answer, bodies):
    target, references = bodies[0][0].recording, read_references(bodies[0][1:4])
    flat = replace(target, samples_mv=np.zeros((12, 500)))
    for bad, message in [
        (Reference(flat, [0, 0, 0]), r"references\[3\]: .*no beat"),
        (Reference(target, [0, 0, 1e9]), r"references\[3\]: position_cm"),
        (Reference(target, [0, 0, 0], onset_ms=9000), r"references\[3\]: onset_ms"),
    ]:
        with pytest.raises(InputError, match=message):
            answer(target, references=[*references, bad])
    with pytest.raises(InputError, match="got 51, expected at most 50"):
        answer(target, references=references * 17)
    with pytest.raises(InputError, match="stimulus-3d takes none"):
        answer(target, "stimulus-3d", references=references)
