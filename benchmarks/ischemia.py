"""The ischemia model on real strips: as they are, and with simulated regions of unseen bodies added.

FOLDER holds WFDB records and a labels.csv with the columns st, block and paced. The healthy background is
cross-validated: each normal strip is judged by figures from the others.
"""

import argparse
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecglocate.ecg.beats import find_beats
from ecglocate.locate import prepare, solve
from ecglocate.stored.catalogue import load_models
from ecglocate.stored.dataset import Dataset
from ecglocate_training.posterior.batches import beats_by_body, model_times_ms, peak_shifts_mv, st_shifts_mv
from healthy_st import levels_of, summary
from records import labelled, read_record

FOLDS = 8


def answer(surrogate, recording, baseline=None):
    card = surrogate.card
    task = prepare(
        recording, {card.name: card}, model=card.name, calibrated=False, onset_ms=None, baseline=baseline
    )
    return solve(task, surrogate)


def with_region(dataset, recording, onsets_ms, change_mv):
    clock_ms, samples_mv = (
        recording.time_at(np.arange(recording.samples_mv.shape[1])),
        recording.samples_mv.copy(),
    )
    by_lead = dict(zip(dataset.description.leads, dataset.lead_weights @ change_mv, strict=True))
    for onset_ms in onsets_ms:
        samples_mv += [
            np.interp(clock_ms - onset_ms, model_times_ms(dataset), by_lead[name], 0, 0)
            for name in recording.leads
        ]
    return replace(recording, samples_mv=samples_mv)


def row(name, surrogate, pairs):
    evident = [(truth, result) for truth, result in pairs if result.ischemia.evident]
    errors = 10 * np.array([list(result.parameters.values()) - truth for truth, result in evident])
    distances = np.linalg.norm(errors[:, :3], axis=1)
    radii = np.array(
        [10 * result.uncertainty.radius_95_cm if result.uncertainty else np.nan for _, result in evident]
    )
    right = [
        next(iter(result.ischemia.territories)) == surrogate.heart.site_at(truth[:3]).territory
        for truth, result in evident
    ]
    print(
        f"| {name} | {len(pairs)} | {len(evident) / len(pairs):.1%} | {np.median(distances):.1f} | "
        f"{np.nanmedian(radii):.0f} | {np.sum(distances <= radii) / np.sum(radii > 0):.1%} | "
        f"{np.mean(right):.1%} | {np.median(np.abs(errors[:, 3])):.1f} |"
    )


def territories(surrogate, pairs):
    """Many regions straddle a border, where the territory of the centre is a toss-up."""
    heart, inside, sure = surrogate.heart, [], []
    names = np.array([site.territory for site in heart.sites])
    for truth, result in pairs:
        if result.ischemia.evident:
            (named, odds), own = (
                next(iter(result.ischemia.territories.items())),
                heart.site_at(truth[:3]).territory,
            )
            held = names[np.linalg.norm(heart.positions_cm - truth[:3], axis=1) < truth[3]]
            inside += [named == own] * bool(np.mean(held == own) >= 2 / 3)
            sure += [named == own] * (odds >= 2 / 3)
    print(f"territory right where it holds two thirds of the region: {sum(inside)} of {len(inside)}")
    print(f"territory right where its stated odds are two thirds or more: {sum(sure)} of {len(sure)}")


def added_regions(surrogate, dataset, split, normals, repeats):
    truths, changes_mv = (np.concatenate(each) for each in beats_by_body(dataset, split))
    peaks_mv, generator = peak_shifts_mv(dataset, st_shifts_mv(dataset, changes_mv)), np.random.default_rng(0)
    groups = {
        "0.1 mV or more": (peaks_mv >= 0.1, False, repeats),
        "under 0.1 mV": (peaks_mv < 0.1, False, 1),
        "0.05 mV or more, with a baseline": (peaks_mv >= 0.05, True, repeats),
    }
    levels, shipped = [levels_of(one, surrogate.card) for one in normals], surrogate.calibration
    pairs, healthy, unchanged = {name: [] for name in groups}, [], []
    for fold in range(FOLDS):
        figures = summary([one for index, one in enumerate(levels) if index % FOLDS != fold])
        own = shipped.population.model_copy(
            update={"healthy_st": shipped.population.healthy_st.model_copy(update=figures)}
        )
        surrogate.calibration = shipped.model_copy(update={"population": own})
        for recording in normals[fold::FOLDS]:
            # A strip's first half is the baseline of its second.
            earlier, later = recording.between(0, 5000), recording.between(5000, 10_000)
            onsets_ms = [one.onset_ms for one in find_beats(recording) if one.kind == "normal"]
            healthy.append(answer(surrogate, recording).ischemia)
            unchanged.append(answer(surrogate, later, earlier).ischemia.evident)
            for name, (chosen, has_baseline, count) in groups.items():
                for index in generator.choice(np.flatnonzero(chosen), count):
                    changed = with_region(
                        dataset, later if has_baseline else recording, onsets_ms, changes_mv[index]
                    )
                    pairs[name].append(
                        (truths[index], answer(surrogate, changed, earlier if has_baseline else None))
                    )
    surrogate.calibration = shipped
    print("| Peak shift | Cases | Evident | Centre (mm) | Radius (mm) | Held | Territory | Size error (mm) |")
    for name in groups:
        row(name, surrogate, pairs[name])
    territories(surrogate, pairs["0.1 mV or more"])
    large, small = (
        np.mean([result.ischemia.evident for _, result in pairs[name]]) for name in list(groups)[:2]
    )
    share = np.mean(peaks_mv >= 0.1)
    unseen = 1 - share * large - (1 - share) * small
    print(f"{share:.0%} of all regions reach 0.1 mV; of all, {unseen:.0%} are missed")
    print(f"normal strips that are evident: {sum(one.evident for one in healthy)} of {len(healthy)}")
    print(
        "their highest log ratios:",
        np.sort([one.log_likelihood_ratio or -99 for one in healthy])[-6:].round(1),
    )
    print(f"second halves that are evident against their first: {sum(unchanged)}")
    missed = [result for _, result in pairs["0.1 mV or more"] if not result.ischemia.evident]
    print(
        "missed at 0.1 mV or more:", dict(Counter(one.code for result in missed for one in result.warnings))
    )


def described(result):
    found, codes = result.ischemia, [one.code for one in result.warnings]
    where = (
        f"{result.place.segment_name}, {found.territories}, {result.fit.verdict}"
        if found.evident
        else "not evident"
    )
    return f"{where}; largest shift {max(found.shift_mv.items(), key=lambda pair: abs(pair[1]))} {codes}"


def as_they_are(surrogate, folder, rows):
    tally = Counter()
    for each in rows:
        result = answer(surrogate, read_record(folder, each["file"]))
        kind = (
            "paced"
            if each["paced"] == "yes"
            else f"{each['block']} block"
            if each["block"]
            else each["st"] or "other"
        )
        is_silent = result.ischemia.log_likelihood_ratio is None
        tally[
            kind.split()[0],
            "evident" if result.ischemia.evident else "no claim" if is_silent else "not evident",
        ] += 1
        if each["st"] or (kind in ("paced", "left block") and not is_silent):
            width_ms = result.ischemia.j_point_ms - result.beat.onsets_ms[0]
            print(f"{each['file']} ({kind}, QRS {width_ms:.0f} ms): {described(result)}")
    print(dict(sorted(tally.items())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--also", type=Path, nargs="*", default=[], metavar="HEADER", help="other WFDB records"
    )
    parser.add_argument("--dataset", type=Path, default=Path("datasets/ischemia-heart"))
    parser.add_argument("--split", default="test")
    parser.add_argument("--repeats", type=int, default=16, help="regions a strip")
    parser.add_argument("--models-dir", type=Path)
    arguments = parser.parse_args()
    surrogate, rows = load_models(arguments.models_dir)["ischemia-heart"], labelled(arguments.folder)
    normals = [read_record(arguments.folder, each["file"]) for each in rows if each["st"] == "normal"]
    added_regions(surrogate, Dataset(arguments.dataset), arguments.split, normals, arguments.repeats)
    as_they_are(surrogate, arguments.folder, [each for each in rows if each["st"] != "normal"])
    for path in arguments.also:
        print(f"{path.name}: {described(answer(surrogate, read_record(path.parent, path.name)))}")


if __name__ == "__main__":
    main()
