"""How much likelier ST shifts are with an ischemic region than without.

Without one, the shifts y follow the healthy background, a Student's t. With one, they are a simulated
region's shifts s plus that background, for any s of the bundle's library:

    ratio = mean over s of t(y − s) / t(y).

By Neyman and Pearson, no other test finds more of those regions at the same rate of false alarms.
"""

import numpy as np

from ecglocate.arrays import Floats

# Healthy levels have heavier tails than a Gaussian's.
DEGREES_OF_FREEDOM = 10
# Each simulated region stands for those within this share of its own size.
_LIBRARY_SPREAD = 0.1


def whitening_of(covariance_mv2: Floats, coverage: Floats) -> Floats:
    """(independent leads, 8): takes what the leads show of the channels to independent unit errors."""
    variances, axes = np.linalg.eigh(coverage @ covariance_mv2 @ coverage.T)
    shown = variances > 1e-9 * variances[-1]
    whitening: Floats = (axes[:, shown] / np.sqrt(variances[shown])).T @ coverage
    return whitening


def log_likelihood_ratio(shifts_mv: Floats, library_mv: Floats, whitening: Floats) -> float:
    shifts, library = whitening @ shifts_mv, library_mv @ whitening.T

    def log_density(offsets: Floats, variances: Floats) -> Floats:
        squares = np.square(offsets).sum(axis=-1) / variances / (DEGREES_OF_FREEDOM - 2)
        powers = (DEGREES_OF_FREEDOM + len(shifts)) * np.log1p(squares) + len(shifts) * np.log(variances)
        return np.asarray(-powers / 2)

    ischemic = log_density(shifts - library, 1 + _LIBRARY_SPREAD**2 * np.square(library).sum(axis=1))
    return float(np.logaddexp.reduce(ischemic) - np.log(len(library)) - log_density(shifts, np.ones(())))
