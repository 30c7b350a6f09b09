"""Real beats with a textbook pattern, through the service's own path: real_beats.py FOLDER [MODELS_DIR]

FOLDER holds WFDB records and a beats.csv with the columns file, onset_ms and pattern. Agreement with the
textbook shows that an answer is sane, not that it is accurate. These rules are no part of the product.
"""

import csv
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from ecglocate.locate import prepare, solve
from ecglocate.stored.catalogue import load_models
from ecglocate_hifi.heart.shape import AORTIC, APEX, AXES, LEFT, MEAN_HEART, PULMONARY, RIGHT
from records import read_record


def agrees(pattern, point_mm):
    left_mm, right_mm = (MEAN_HEART.cavities[side](point_mm[None])[0] for side in (LEFT, RIGHT))
    is_anterior = (point_mm - APEX) @ AXES[2] > 0
    return {
        "left-inferior": min(np.linalg.norm(point_mm - valve.centre) for valve in (PULMONARY, AORTIC)) <= 35,
        "left-superior": right_mm <= 10 and point_mm[2] < 15,
        "paced": right_mm <= 10 and point_mm[2] < 15,
        "right-inferior": left_mm <= 10 and is_anterior,
        "right-superior": left_mm <= 10 and not is_anterior,
    }[pattern]


def main(folder, models):
    cards, results, sane = {name: one.card for name, one in models.items()}, [], Counter()
    rows = list(csv.DictReader((folder / "beats.csv").open()))
    for row in rows:
        options = {"model": None, "calibrated": False, "onset_ms": float(row["onset_ms"])}
        task = prepare(read_record(folder, row["file"]), cards, **options)
        results.append(result := solve(task, models[task.model], models=models))
        point_mm = 10 * np.array(list(result.parameters.values()))
        sane[row["pattern"]] += (is_sane := bool(agrees(row["pattern"], point_mm)))
        if not is_sane or not result.uncertainty:
            print(
                f"{row['file']} ({row['pattern']}): {result.place.region} {point_mm.round()}, "
                f"{'agrees' if is_sane else 'disagrees'}, correlation {result.fit.correlation:.2f}",
                [one.code for one in result.warnings],
            )
    radii_mm = [10 * one.uncertainty.radius_95_cm for one in results if one.uncertainty]
    counts = Counter(row["pattern"] for row in rows)
    print(f"answered by {dict(Counter(one.model for one in results))}")
    print(
        f"agree with the textbook: {sane.total()} of {len(rows)}",
        {name: f"{sane[name]}/{counts[name]}" for name in counts},
    )
    correlations = np.percentile([one.fit.correlation for one in results], [10, 50, 90]).round(3)
    print(f"correlation over the whole QRS, percentiles 10, 50 and 90: {correlations}")
    print(f"with a radius: {len(radii_mm)} of {len(rows)}, median {np.median(radii_mm):.1f} mm")


if __name__ == "__main__":
    main(Path(sys.argv[1]), load_models(*map(Path, sys.argv[2:])))
