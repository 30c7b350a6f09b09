"""Scores of answers that are made up, so that each figure is known."""

import math

import numpy as np
import pytest
from scipy.stats import binomtest

from ecglocate.validation.answers import Answer
from ecglocate.validation.labels import Label
from ecglocate.validation.report import Report
from ecglocate.validation.scores import label_classes, score_answer, wilson_interval
from hearts import ORIGIN, middle_of


@pytest.mark.parametrize(("hits", "count"), [(0, 1), (3, 4), (20, 20), (263, 334)])
def test_the_interval_is_wilsons(hits, count):
    assert wilson_interval(hits, count) == pytest.approx(
        binomtest(hits, count).proportion_ci(method="wilson"), abs=1e-6
    )


@pytest.fixture
def answer_in(models, heart):
    def answer_in(region, radius_cm=1.0, **others):
        """Its estimate is in `region`, which has what probability the others leave."""
        regions = np.array([site.region for site in heart.sites])
        shares = {region: 1 - sum(others.values()), **others}
        probabilities = sum(
            share * (regions == name) / np.sum(regions == name) for name, share in shares.items()
        )
        position_cm = middle_of(models[ORIGIN], region)
        return Answer(
            position_cm=position_cm,
            radius_95_cm=radius_cm,
            region=region,
            territory=heart.site_at(position_cm).territory,
            probabilities=probabilities.tolist(),
        )

    return answer_in


@pytest.fixture
def report_of(models, heart):
    def report_of(areas, rows):
        """A row is a label's text, its point or None, and its answer."""
        labels = [
            Label(
                2, "a", text, None, areas.find(text), point, None, None, areas.outflow_side(areas.find(text))
            )
            for text, point, _ in rows
        ]
        classes = label_classes(labels)
        scores = [
            score_answer(label, row[2], classes, heart, areas)
            for label, row in zip(labels, rows, strict=True)
        ]
        return Report(models[ORIGIN].card, scores, classes, [], 0)

    return report_of


def counted(summary, name):
    return summary[name]["hits"], summary[name]["count"]


def test_a_row_without_an_answer_counts_as_wrong_and_the_choice_is_among_the_labels(
    report_of, areas, answer_in
):
    report = report_of(
        areas,
        [
            ("RVOT", None, answer_in("RVOT free wall")),
            ("RVOT", None, answer_in("LV summit")),
            ("RVOT", None, Answer(reason="a normal beat")),
            ("LVOT", None, answer_in("crux", **{"LV summit": 0.3, "RVOT septal": 0.1})),
            ("LVOT", None, Answer(error_code="damaged_file")),
        ],
    )
    summary = report.summary()
    assert summary["confusion"] == [
        ["true \\ answer", "RVOT", "LVOT", "crux", "no radius", "failed"],
        ["RVOT", 1, 1, 0, 1, 0],
        ["LVOT", 0, 0, 1, 0, 1],
    ]
    names = ("accuracy", "accuracy_of_answered", "choice_accuracy")
    assert [counted(summary, name) for name in names] == [(1, 5), (1, 3), (2, 5)]
    assert report.scores[3].probability == pytest.approx(0.3)
    assert [score.radius_held for score in report.scores[::3]] == [True, False]
    assert "1 of 5, 20.0% (95% CI 3.6% to 62.4%)" in report.text()


def test_the_findings_region_decides_and_not_the_estimates_nearest_site(report_of, areas, answer_in):
    answer = answer_in("LV summit").model_copy(update={"region": "RVOT septal"})
    scores = report_of(areas, [("RVOT", None, answer), ("LVOT", None, answer)]).scores
    assert [(score.called, score.is_right) for score in scores] == [("RVOT", True), ("RVOT", False)]


def test_sides_are_scored_beside_the_criterion_on_the_beats_that_both_answer(report_of, areas, answer_in):
    def row(label, side, v2s_v3r):
        return label, None, answer_in("crux").model_copy(update={"side": side, "v2s_v3r": v2s_v3r})

    rows = [*[row("RVOT septal", "right", 1.5)] * 5, row("RVOT", "left", 4.0), row("AMC", "left", 0.3)]
    rows += [row("LCC", "left", None), ("LVOT", None, Answer(reason="a normal beat")), row("MA", "left", 0)]
    report = report_of(areas, rows)
    summary = report.summary()
    assert summary["outflow"] == {"right": {"right": 5, "left": 1}, "left": {"right": 0, "left": 2}}
    assert summary["outflow_by_v2s_v3r"] == {
        "right": {"right": 1, "left": 5},
        "left": {"right": 0, "left": 1},
    }
    figures = summary["outflow_scores"]
    assert [counted(figures["model"], name) for name in figures["model"]] == [(7, 9), (2, 3), (5, 6)]
    assert [counted(figures[name], "accuracy") for name in ("model_on_same_beats", "v2s_v3r")] == [
        (6, 7),
        (2, 7),
    ]
    assert figures["mcnemar_p"] == pytest.approx(2 * (1 + 6) / 2**6)
    assert "the model in 5, V2S/V3R in 1" in report.text()
    assert "outflow" not in report_of(areas, rows[-1:]).summary()


def test_points_give_distances_and_how_often_the_radius_held(report_of, areas, answer_in):
    answer = answer_in("LV apex", radius_cm=1.0)
    rows = [
        ("LV apex", np.add(answer.position_cm, [0, 0, miss_cm]).tolist(), answer)
        for miss_cm in (0.2, 0.9, 1.1)
    ]
    summary = report_of(areas, rows).summary()
    assert summary["distance"] == pytest.approx({"count": 3, "median_mm": 9, "p95_mm": 10.8, "max_mm": 11})
    assert counted(summary, "radius_held") == (2, 3) and summary["choice_accuracy"] is None


def test_an_areas_distance_is_to_its_nearest_site(report_of, areas, heart, answer_in):
    answer = answer_in("LV apex")
    (score,) = report_of(areas, [("RVOT", None, answer)]).scores
    outflow = [site.position_cm for site in heart.sites if site.region.startswith("RVOT")]
    assert score.distance_cm == pytest.approx(min(math.dist(site, answer.position_cm) for site in outflow))


def test_not_evident_is_right_only_for_a_control(report_of, walls, answer_in):
    unseen, unjudged = Answer(is_not_evident=True), Answer(reason="a pacemaker")
    lateral = answer_in("LV lateral wall")
    rows = [
        ("LCx", lateral),
        ("LCx", unseen),
        ("LAD", lateral),
        ("none", unseen),
        ("none", unjudged),
        ("none", lateral),
    ]
    report = report_of(walls, [(text, None, answer) for text, answer in rows])
    assert [(score.called, score.is_right) for score in report.scores] == [
        *[("LCx", True), ("not evident", False), ("LCx", False)],
        *[("not evident", True), ("no radius", False), ("LCx", False)],
    ]
