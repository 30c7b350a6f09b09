"""The files that a population's bundle holds beside its LDNet."""

import io

import numpy as np

from ecglocate.inversion.ischemia.st_levels import SIMULATED_J_POINT_MS
from ecglocate.stored.atlas import atlas_files
from ecglocate.stored.calibration import ST_LIBRARY_FILE
from ecglocate.stored.dataset import EXAMPLE_FILE, Dataset
from ecglocate.stored.surrogate import POSTERIOR_FILE
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.posterior.batches import showing_regions
from ecglocate_training.posterior.lesson import best_member
from ecglocate_training.posterior.network import ensemble_graph

# With more, the evidence changes by less than the healthy background's own uncertainty.
_LIBRARY_REGIONS = 12_000


def _st_library(dataset: Dataset) -> bytes:
    shown_mv = showing_regions(dataset, "train", [SIMULATED_J_POINT_MS])[1][:, 0]
    buffer = io.BytesIO()
    np.save(buffer, np.random.default_rng(0).permutation(shown_mv)[:_LIBRARY_REGIONS].astype(np.float16))
    return buffer.getvalue()


def population_files(dataset: Dataset, members: list[Checkpoint[PosteriorHeader]]) -> dict[str, bytes]:
    files = atlas_files(dataset.directory) | {
        POSTERIOR_FILE: ensemble_graph([best_member(dataset, each) for each in members]),
        EXAMPLE_FILE: (dataset.directory / EXAMPLE_FILE).read_bytes(),
    }
    if dataset.description.geometry.target == "ischemia":
        files[ST_LIBRARY_FILE] = _st_library(dataset)
    return files
