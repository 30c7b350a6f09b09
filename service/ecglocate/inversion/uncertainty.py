"""Turns a position's covariance into the radius of its 95% confidence ball.

Write the error as a length times a direction. Along the unit vector u, the squared length is χ² times Σ uᵢ²
λᵢ, where λ are the covariance's eigenvalues. The share within a radius is the mean of that χ² distribution
over evenly spread directions, and the radius is the root at which it reaches 95%.
"""

import functools

import numpy as np
import scipy

from ecglocate.arrays import Floats


@functools.cache
def _squared_directions(dimension: int) -> Floats:
    """Return the squared components of evenly spread unit vectors."""
    shares = (np.arange(400) + 0.5) / 400
    if dimension < 3:
        return (
            np.stack([np.cos(np.pi * shares), np.sin(np.pi * shares)], axis=1) ** 2
            if dimension == 2
            else np.ones((1, 1))
        )
    angles = np.pi * (1 + 5**0.5) * np.arange(400)
    return np.stack(
        [(1 - shares**2) * np.cos(angles) ** 2, (1 - shares**2) * np.sin(angles) ** 2, shares**2], axis=1
    )


def radius_95(covariance: Floats) -> float:
    """Return the radius of the ball that holds 95% of a zero-mean Gaussian in 1 to 3 dimensions."""
    variances = np.maximum(np.linalg.eigvalsh(covariance), 0)
    if not variances[-1]:
        return 0.0
    along = _squared_directions(len(variances)) @ (variances / variances[-1])
    # In units of the largest variance, the root lies between χ²'s 95% points for 1 and 3 axes: 3.8 and 7.8.
    square = scipy.optimize.brentq(
        lambda square: scipy.special.chdtr(len(variances), square / along).mean() - 0.95, 1, 9
    )
    return float(np.sqrt(square * variances[-1]))
