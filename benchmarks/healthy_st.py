"""Healthy ST levels as the summary figures of healthy-st.toml: healthy_st.py FOLDER

FOLDER holds WFDB records and a labels.csv whose column `st` says `normal` of the healthy ones.
"""

import sys
from pathlib import Path

import numpy as np

from ecglocate.ecg.beats import find_rhythm
from ecglocate.inversion.ischemia.st_levels import BEAT_TIMES_MS, Levels
from ecglocate.inversion.posterior.beat import beat_at
from ecglocate.locate.excerpts import Strip
from ecglocate_hifi.body.atlas import describe_population
from ecglocate_hifi.scenarios.settings import load_scenario
from records import labelled, read_record

# Correlations from a hundred people are drawn a little toward zero.
SHRINKAGE = 0.03


def levels_of(recording, description):
    strip = Strip(recording, find_rhythm(recording))
    excerpt = strip.excerpt(description, strip.choice(None, "normal").complexes)
    onset_ms, end_ms = excerpt.qrs_ms
    return Levels.of(
        beat_at(excerpt.recording(), onset_ms, end_ms - onset_ms, BEAT_TIMES_MS), end_ms - onset_ms
    )


def summary(levels):
    """By generalised least squares: two slopes that all leads share, a mean, and what is left."""
    st_mv, waves_mv = np.array([one.st_mv for one in levels]), np.array([one.waves_mv for one in levels])
    whitening = np.diag(1 / st_mv.std(axis=0))
    for _ in range(3):
        clues = (whitening @ (waves_mv - waves_mv.mean(axis=0))).reshape(-1, 2)
        slopes = np.linalg.lstsq(clues, ((st_mv - st_mv.mean(axis=0)) @ whitening.T).ravel())[0]
        left_mv = st_mv - waves_mv @ slopes
        spread_mv = left_mv.std(axis=0, ddof=1)
        correlations = (1 - SHRINKAGE) * np.corrcoef(left_mv.T) + SHRINKAGE * np.eye(8)
        whitening = np.linalg.inv(np.linalg.cholesky(correlations * np.outer(spread_mv, spread_mv)))
    figures = {
        "mean_mv": left_mv.mean(axis=0),
        "wave_slopes": slopes,
        "spread_mv": spread_mv,
        "correlations": correlations,
    }
    return {name: values.round(4).tolist() for name, values in figures.items()}


if __name__ == "__main__":
    folder, card = Path(sys.argv[1]), describe_population(load_scenario("ischemia-heart"))
    normal = [
        levels_of(read_record(folder, row["file"]), card) for row in labelled(folder) if row["st"] == "normal"
    ]
    print(f"# {len(normal)} recordings")
    for name, values in summary(normal).items():
        print(f"{name} = {values}")
