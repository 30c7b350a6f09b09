"""Finds the beat's position in the user's frame, from the references' positions there.

A reference's position is the network's, rotated and shifted into that frame, plus the network's error and the
catheter's. For each handedness, the rotation is found by generalised least squares, with a singular value
decomposition (Procrustes). The network's error at the beat then follows by kriging from the references.

A reference is an outlier if the data are likelier with its position taken as arbitrary.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ecglocate.arrays import Floats
from ecglocate.questions.origin.references import error_field
from ecglocate.questions.origin.references.error_field import DEGREES_OF_FREEDOM

# Along each axis: what a beating heart and a mapping system leave of a catheter's position.
_CATHETER_CM = 0.2
# A patient's heart differs from the mean one by this share in its size and proportions, and by this much
# in its shape over that length.
_STRETCH_SHARE, _BULGE_CM, _BULGE_LENGTH_CM = 0.1, 0.15, 2.5
# Any origin of the frame is as likely as another.
_ORIGIN_CM = 30.0
# One reference in ten is wrong, and then lies about this far from the others, with heavy tails.
_OUTLIER_PRIOR, _WRONG_SPREAD_CM = 0.1, 3.0
_FEWEST = 3


@dataclass(frozen=True)
class Placing:
    """Under one handedness, the beat's position has a Student's t distribution with `freedom` degrees.

    `scale` is the size of the user's frame over the heart's.
    """

    position_cm: Floats
    variance_cm2: float
    freedom: float
    log_likelihood: float
    scale: float
    rotation: Floats


class Frame:
    """Registers the network's positions to the references' given ones.

    `outputs` is (1 + references, members, outputs), the beat first; `given_cm` is (references, 3).
    """

    def __init__(self, outputs: Floats, given_cm: Floats) -> None:
        members = outputs.swapaxes(0, 1)
        own = error_field.positions_cm(members).mean(axis=0)
        self._own_cm, self._given_cm = own - own[0], given_cm
        squares = np.square(own[:, None] - own).sum(axis=2)
        self._kernel = (
            error_field.shared_kernel_cm2(members).mean(axis=0)
            + np.diag(
                error_field.noise_cm2(members).mean(axis=0) + _CATHETER_CM**2 * (np.arange(len(own)) > 0)
            )
            + _STRETCH_SHARE**2 * self._own_cm @ self._own_cm.T
            + _BULGE_CM**2 * np.exp(-squares / (2 * _BULGE_LENGTH_CM**2))
            + _ORIGIN_CM**2
        )

    def placings(self, kept: list[int]) -> list[Placing]:
        """Place the beat from the `kept` references alone, in a right-handed and a left-handed frame."""
        rows, middle = np.array(kept) + 1, self._given_cm[kept].mean(axis=0)
        own, given, kernel = self._own_cm[rows], self._given_cm[kept] - middle, self._kernel[rows][:, rows]
        inverse, log_determinant = np.linalg.inv(kernel), np.linalg.slogdet(kernel)[1]
        weights = inverse @ self._kernel[rows, 0]
        variance = self._kernel[0, 0] - weights @ self._kernel[rows, 0]
        left, _, right = np.linalg.svd(own.T @ inverse @ given)
        scale = float(np.linalg.norm(given) / (np.linalg.norm(own - own.mean(axis=0)) + 1e-9))
        freedom, placings = DEGREES_OF_FREEDOM + 3 * len(kept) - 6, []
        for handedness in (1, -1):
            rotation = left * [1, 1, handedness * np.linalg.det(left @ right)] @ right
            errors = given - own @ rotation
            mahalanobis_square = float(np.sum(errors * (inverse @ errors)))
            spread = DEGREES_OF_FREEDOM - 2
            log_likelihood = (
                math.lgamma(freedom / 2)
                - 1.5 * (log_determinant + len(kept) * np.log(np.pi * spread))
                - freedom / 2 * np.log1p(mahalanobis_square / spread)
            )
            position = middle + weights @ errors
            variance_cm2 = variance * (spread + mahalanobis_square) / freedom
            placings.append(Placing(position, variance_cm2, freedom, log_likelihood, scale, rotation.T))
        return placings

    def _log_likelihood(self, kept: list[int]) -> float:
        wrong = np.delete(self._given_cm, kept, axis=0) - np.median(self._given_cm[kept], axis=0)
        # Cauchy's density in three dimensions.
        densities = (
            np.pi * (1 + np.square(wrong / _WRONG_SPREAD_CM).sum(axis=1))
        ) ** -2 / _WRONG_SPREAD_CM**3
        outlier_term = np.log(_OUTLIER_PRIOR * densities).sum()
        return float(np.logaddexp.reduce([one.log_likelihood for one in self.placings(kept)]) + outlier_term)

    def trusted(self) -> list[int]:
        """Return the indices of the references that are no outliers. At least two in three are kept."""
        kept = list(range(len(self._given_cm)))
        best, best_likelihood = kept, self._log_likelihood(kept)
        # Two wrong ones can hide each other, so the search looks one step past its best.
        while len(kept) > max(_FEWEST, 2 * len(self._given_cm) / 3, len(best) - 2):
            choices = [[other for other in kept if other != one] for one in kept]
            likelihood, kept = max((self._log_likelihood(choice), choice) for choice in choices)
            if likelihood > best_likelihood:
                best, best_likelihood = kept, likelihood
        return best


def merged(placings: list[Placing], widening: float) -> tuple[Floats, float, bool]:
    """Combine the placings of the two handednesses.

    Return the position, its 95% radius in cm, and whether the mirror image is a distinct, likely answer.
    """
    likelier, other = sorted(placings, key=lambda one: -one.log_likelihood)
    other_share = float(1 / (1 + np.exp(min(likelier.log_likelihood - other.log_likelihood, 50))))
    radius_cm = widening * float(
        np.sqrt(3 * likelier.variance_cm2 * scipy.special.fdtri(3, likelier.freedom, 0.95))
    )
    gap_cm = float(np.linalg.norm(other.position_cm - likelier.position_cm))
    if gap_cm < radius_cm:
        between = likelier.position_cm + other_share * (other.position_cm - likelier.position_cm)
        return between, float(np.hypot(radius_cm, np.sqrt(other_share) * gap_cm)), False
    is_doubtful = other_share > 0.05
    return likelier.position_cm, gap_cm + radius_cm / 2 if is_doubtful else radius_cm, is_doubtful
