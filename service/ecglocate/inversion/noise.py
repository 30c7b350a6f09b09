"""Separates a fit's residual into white noise and model misfit.

Noise is taken to be white, and misfit is smooth. Second differences of means over m samples remove what is
smooth, and leave 6 σ²/m of white noise, which gives its variance σ². Means over a longer stretch of M samples
keep the misfit, and only σ²/M of the noise. Their mean square less σ²/M is the smooth misfit.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats

# Lengths of the two moving means. A QRS deflection lasts 20 ms or more, so a misfit is nearly straight over
# the short one, and keeps its sign over the long one.
_SHORT_MS, _LONG_MS = 3.0, 12.0
# Standard deviations by which noise may exceed its expected share: a Gaussian does once in 30,000 times.
_ALLOWANCE = 4.0
# A channel's own noise estimate is weighed against the pooled one as if that had this many samples.
_POOLING = 30.0
# A channel with this many times the pooled variance is noisy in its own right, and keeps its own estimate.
_OWN_NOISE_RATIO = 3.0
# The median of χ² with one degree of freedom, whose mean is 1.
_CHI_SQUARE_MEDIAN = 0.455
# A variance from the median of n squares has a relative error of 2.3/√n. This allows three times that.
_MEDIAN_SLACK = 7.0


@dataclass(frozen=True)
class Noise:
    """The noise and the misfit in a residual are all in mV².

    `variances` is the white noise of each channel. `smooth` is the mean square of the slow misfit, with the
    noise's share taken out, and `doubt` is the standard deviation of that estimate.
    """

    variances: Floats
    smooth: float
    doubt: float

    @property
    def variance(self) -> float:
        """Return the noise variance, averaged over the channels."""
        return float(self.variances.mean())

    @property
    def unexplained(self) -> float:
        """Return the part of the smooth misfit that is too large to be a chance effect of the noise."""
        return max(self.smooth - _ALLOWANCE * self.doubt, 0.0)


def _moving_mean(signals: Floats, width: int) -> Floats:
    """Average over `width` samples. A mean that touches a gap is NaN."""
    count = signals.shape[1] - width + 1
    return np.mean([signals[:, first : first + count] for first in range(width)], axis=0)


def _mean_squares(signals: Floats) -> tuple[Floats, Floats]:
    counts = (~np.isnan(signals)).sum(axis=1).astype(np.float64)
    return np.nansum(np.square(signals), axis=1) / np.maximum(counts, 1), counts


def measure_noise(errors: Floats, interval_ms: float, fitted_terms: float) -> Noise:
    """Estimate the white noise and the smooth misfit in a residual of (channels, samples).

    `fitted_terms` is the number of smooth terms that the fit has already removed from each channel.
    """
    count = errors.shape[1]
    short = max(1, min(round(_SHORT_MS / interval_ms), count // 8))
    long = min(max(2 * short, round(_LONG_MS / interval_ms)), max(count // 2, 1))
    means = _moving_mean(errors, short)
    second_differences = means[:, : -2 * short] - 2 * means[:, short:-short] + means[:, 2 * short :]
    curvatures, short_counts = _mean_squares(second_differences)
    weights = short_counts / short
    # Noise is there all the time. A misfit at one sharp turn raises the mean square, but not the median.
    medians = np.array(
        [np.median(row[~np.isnan(row)]) if (~np.isnan(row)).any() else 0.0 for row in second_differences**2]
    )
    most = medians / _CHI_SQUARE_MEDIAN * (1 + _MEDIAN_SLACK / np.sqrt(np.maximum(weights, 1)))
    own = np.minimum(curvatures, most) * short / 6
    # Pooled by the median, so that one very noisy channel does not inflate the others.
    pooled = float(np.median(own[weights > 0])) if weights.any() else 0.0
    variances = (weights * own + _POOLING * pooled) / (weights + _POOLING)
    variances = np.where(own > _OWN_NOISE_RATIO * pooled, own, variances)
    slow, long_counts = _mean_squares(_moving_mean(errors, long))
    shares = long_counts / np.maximum(variances, max(pooled, 1e-200))
    if not shares.any():
        return Noise(variances, 0.0, 0.0)
    shares /= shares.sum()
    expected = float(shares @ own) / long
    # The fitted terms have taken up part of what is slow, in noise and misfit alike.
    kept = max(1 - fitted_terms * long / count, 0.3)
    # The relative error of the slow mean square, and that of the variance which is taken from it.
    scatter = np.sqrt(4 / 3 * long / long_counts.sum() + 3 / max(weights.sum(), 1))
    return Noise(variances, float(shares @ slow) / kept - expected, float(expected * scatter / kept))
