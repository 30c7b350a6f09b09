import json
from dataclasses import replace

import numpy as np
import pytest

from ecg import writers
from ecg.strips import ECTOPIC, OTHER_ECTOPIC, sinus_with, strip, tapered, with_noise, with_spikes
from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import build_recording
from ecglocate.errors import InputError
from ecglocate.locate import Plan, prepare, solve


@pytest.fixture
def task_of(models):
    def prepared(recording, model=None, calibrated=False, onset_ms=None, **more):
        cards = {name: surrogate.card for name, surrogate in models.items()}
        task = prepare(recording, cards, model=model, calibrated=calibrated, onset_ms=onset_ms, **more)
        return Plan.model_validate_json(task.model_dump_json())

    return prepared


@pytest.fixture
def locate(models, task_of):
    def located(recording, **options):
        task = task_of(recording, **options)
        return solve(task, models[task.model], models=models)

    return located


@pytest.fixture
def sheet_ecg(models):
    example = json.loads((models["stimulus-2d"].directory / "example.json").read_text())
    return build_recording(**example["request"]["ecg"])


def error_mm(result, site_cm):
    return 10 * np.linalg.norm([result.parameters[axis] for axis in "xyz"] - site_cm)


def codes(holder):
    return [notice.code for notice in holder.warnings]


@pytest.mark.parametrize("write", [writers.wfdb, writers.edf, writers.csv])
def test_a_simulated_beat_in_a_strip_is_located_within_a_millimetre(simulated, locate, write):
    for site_cm, ecg_mv in zip(simulated[0][:2], simulated[1], strict=False):
        beats = sinus_with({4: tapered(ecg_mv)}, coupling_ms=560)
        result = locate(read_recording(write(strip(beats)))[0])
        assert error_mm(result, site_cm) < 1
        assert result.onset_ms == pytest.approx(beats[4][0], abs=3)
        assert (result.beat.kind, result.beat.spread_cm) == ("ectopic", None)


def test_beats_of_one_shape_give_a_median_and_a_spread(simulated, task_of, models):
    site_cm, ecg_mv = simulated[0][0], simulated[1][0]
    beats = sinus_with(dict.fromkeys([2, 5, 9], tapered(ecg_mv)) | {7: OTHER_ECTOPIC}, coupling_ms=563)
    task, shares = task_of(with_noise(strip(beats), noise_mv=0.01, hum_mv=0.1, wander_mv=0.05)), []
    result = solve(task, models[task.model], shares.append, models)
    assert error_mm(result, site_cm) < 2
    assert result.beat.onsets_ms == pytest.approx([beats[index][0] for index in (2, 5, 9)], abs=45)
    points = np.array([list(estimate.values()) for estimate in result.beat.estimates])
    assert len(points) == 3
    assert result.beat.spread_cm == pytest.approx(np.linalg.norm(points - points.mean(axis=0)) / 3**0.5)
    assert "other_beat_shapes" in codes(result)
    assert shares == sorted(shares)
    assert 0.75 < shares[-1] <= 1


def test_the_median_is_quieter_than_a_beat_and_ignores_an_artefact(task_of):
    beats = sinus_with(dict.fromkeys(range(1, 12, 2), ECTOPIC), coupling_ms=563)
    clean = strip(beats)
    recording = with_noise(clean, noise_mv=0.02, wander_mv=0.3)
    recording.samples_mv[8, clean.index_at(beats[3][0] + 250) :][:10] += 0.6
    median = task_of(recording).excerpt.recording()
    misfit = (
        median.samples_mv - clean.between(median.start_ms, median.start_ms + median.duration_ms).samples_mv
    )
    times = np.linspace(-1, 1, misfit.shape[1])
    misfit -= np.polynomial.polynomial.polyval(times, np.polynomial.polynomial.polyfit(times, misfit.T, 2))
    assert misfit.std() < 0.013
    assert np.abs(misfit).max() < 0.06


def test_the_median_keeps_a_clipped_lead_recognisable(locate):
    recording = with_noise(strip(sinus_with(dict.fromkeys([2, 5, 9], ECTOPIC))), noise_mv=0.01, wander_mv=0.1)
    recording.samples_mv[6] = recording.samples_mv[6].clip(min=-0.8)
    assert "clipped_leads" in codes(locate(recording))


@pytest.mark.parametrize(("before_ms", "after_ms"), [(0, 0), (40, 150), (700, 2500)])
@pytest.mark.parametrize(
    "faults", [{}, {"noise_mv": 0.05}, {"noise_mv": 0.1, "hum_mv": 0.2, "wander_mv": 0.3}]
)
def test_a_lone_beat_reaches_the_ventricle_untouched(simulated, task_of, before_ms, after_ms, faults):
    for seed, ecg_mv in enumerate(simulated[1]):
        recording = with_noise(
            strip([(before_ms, ecg_mv)], before_ms + 201 + after_ms, 1000), seed=seed, **faults
        )
        task = task_of(recording).first_try
        assert (task.beat, task.warnings) == (None, [])
        np.testing.assert_array_equal(task.excerpt.recording().samples_mv, recording.samples_mv)
        earliest_ms, latest_ms = task.excerpt.onset_range_ms or (-np.inf, np.inf)
        assert earliest_ms < before_ms < latest_ms


def test_a_run_of_simulated_beats_is_ectopic(simulated):
    for ecg_mv in simulated[1]:
        recording = with_noise(strip([(at, tapered(ecg_mv)) for at in (200, 900, 1900)], 2500), noise_mv=0.03)
        assert [beat.kind for beat in find_beats(recording)] == ["ectopic"] * 3


def test_a_sheets_ecg_is_passed_on_untouched_and_needs_its_model_named(task_of, sheet_ecg):
    lower_case = replace(sheet_ecg, leads=tuple(name.lower() for name in sheet_ecg.leads))
    for recording in (sheet_ecg, lower_case):
        task = task_of(recording, model="stimulus-2d")
        assert task.beat is None
        np.testing.assert_array_equal(task.excerpt.recording().samples_mv, sheet_ecg.samples_mv)
        with pytest.raises(InputError, match=r"'ischemia-2d', .*'stimulus-2d'") as caught:
            task_of(recording)
        assert caught.value.code == "ambiguous_model"


def test_normal_beats_get_a_warning_and_never_a_good_fit(task_of, models, simulated):
    task = task_of(strip(sinus_with({})))
    assert (task.beat.kind, codes(task)) == ("normal", ["normal_beat"])
    # Even a beat that the model explains perfectly.
    perfect = task_of(strip([(0, simulated[1][0])], 201, 1000), model="stimulus-3d")
    assert solve(perfect, models[perfect.model]).fit.verdict == "good"
    perfect.beat = task.beat
    assert solve(perfect, models[perfect.model]).fit.verdict == "approximate"


def test_a_scrap_at_the_edge_is_not_offered_as_another_shape(task_of):
    recording = strip([(-60, OTHER_ECTOPIC), *((at, ECTOPIC) for at in (600, 1300, 2000))], 2600)
    assert len(find_beats(recording)) == 4
    # One wide shape throughout may be a block.
    assert codes(task_of(recording)) == ["rhythm_in_doubt"]


def test_onset_ms_picks_a_beat(task_of):
    beats = sinus_with({2: ECTOPIC, 5: ECTOPIC, 8: OTHER_ECTOPIC})
    recording = strip(beats)
    task = task_of(recording, onset_ms=beats[8][0] + 70)
    assert task.beat.onsets_ms == pytest.approx([beats[8][0]], abs=12)
    assert codes(task_of(recording, onset_ms=beats[0][0])) == ["normal_beat"]
    with pytest.raises(InputError, match=r"of 850 ms; the nearest QRS starts at 1[12]") as caught:
        task_of(recording, onset_ms=850)
    assert caught.value.code == "no_beat_at_onset"


def test_pacing_spikes_are_blanked(simulated, locate):
    onsets_ms = [300, 1200, 2100]
    recording = strip([(at, tapered(simulated[1][0])) for at in onsets_ms], 3000, 1000)
    result = locate(with_spikes(recording, onsets_ms, height_mv=5))
    assert (result.beat.kind, codes(result)) == ("paced", ["pacing_spikes"])
    assert error_mm(result, simulated[0][0]) < 1


def test_only_the_chosen_beats_are_queued(task_of):
    recording = strip(sinus_with(dict.fromkeys(range(1, 148, 3), ECTOPIC), count=149), 120_000)
    task = task_of(recording)
    assert len(task.beat.onsets_ms) == 32
    # Without a model's name, each of the two that may answer gets them.
    assert len(task.model_dump_json(exclude={"first_try"})) < 250_000
    assert len(task.first_try.model_dump_json()) < 250_000


def test_refusals_name_their_cause(task_of):
    recording = strip(sinus_with({}))
    two_leads = replace(recording, leads=("MLII", "V5"), samples_mv=recording.samples_mv[[1, 10]])
    for given, options, code in [
        (recording, {"onset_ms": 10_500}, "onset_out_of_range"),
        (recording, {"model": "other"}, "unknown_model"),
        (recording, {"model": "stimulus-2d"}, "wrong_leads"),
        (two_leads, {}, "wrong_leads"),
        (replace(two_leads, leads=("a", "b")), {}, "unknown_leads"),
        (with_noise(strip([], 15_000), noise_mv=0.02), {}, "no_beats"),
    ]:
        with pytest.raises(InputError) as caught:
            task_of(given, **options)
        assert caught.value.code == code
