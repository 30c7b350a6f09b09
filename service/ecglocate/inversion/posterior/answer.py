"""Turns a probability map and a fit into the result that users get, for an origin and ischemia alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.posterior.beat import INTERVAL_MS, Beat
from ecglocate.inversion.posterior.body_fit import GAIN, LIMB_GAIN, ONSET, STRETCH, BodyFit, Point, Target
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.results import (
    Alternative,
    Comparison,
    Ecg,
    Fit,
    Notice,
    Place,
    RegionOdds,
    Result,
    SiteOdds,
    Uncertainty,
    Verdict,
)
from ecglocate.stored.atlas import HeartMap
from ecglocate.stored.surrogate import Surrogate

# The misfit that a plain fit is allowed, as a share of the ECG's size. It only sets when the search stops.
_PLAIN_MISFIT_SHARE = 0.02


def lead_weights(leads: tuple[str, ...]) -> Floats:
    """Return a weight for each lead, so that the limb leads together count as two independent signals."""
    is_limb = np.array([name in LIMB_WEIGHTS for name in leads])
    return np.where(is_limb, 2 / max(is_limb.sum(), 2), 1.0)


def plain_target(beat: Beat) -> Target:
    """Return the target of a calibrated fit: the plain mean square, with only the parameters unknown."""
    size_mv = float(np.sqrt(np.mean(beat.lead_samples_mv**2)))
    whitening = np.eye(len(beat.leads)) / (_PLAIN_MISFIT_SHARE * size_mv)
    fixed = np.zeros(5)
    return Target(beat.leads, beat.times_ms, beat.lead_samples_mv, beat.known, whitening, fixed, fixed, True)


def mean_square(target: Target, errors_mv: Floats) -> float:
    """Return the weighted mean square of (leads, times) errors in mV², over the recorded samples."""
    weights = lead_weights(target.leads)[:, None] * target.known
    return float((weights * errors_mv**2).sum() / weights.sum())


def fit_correlation(target: Target, fitted_mv: Floats) -> float:
    """Return Pearson's correlation between the recorded and the fitted ECG, over all leads and samples."""
    weights = (lead_weights(target.leads)[:, None] * target.known).ravel()
    products = np.cov([target.values_mv.ravel(), fitted_mv.ravel()], aweights=weights)
    return float(np.clip(products[0, 1] / (np.sqrt(products[0, 0] * products[1, 1]) + 1e-300), -1, 1))


def place_at(heart: HeartMap, position_cm: Floats) -> Place:
    """Name the chamber, region, segment and layer at a position in the heart."""
    site = heart.site_at(position_cm)
    return Place(
        **site.model_dump(include={"segment", "segment_name", "depth", "layer", "region"}),
        chamber=heart.chambers[site.region],
    )


@dataclass(frozen=True)
class Answer:
    """An answer is a beat's probability map, with the LDNet's fit that checks it.

    `starts` are the map's modes as full parameter vectors, and `firsts` the short fits from each of them.
    """

    surrogate: Surrogate
    beat: Beat
    target: Target
    site_map: SiteMap
    starts: list[Floats]
    best: Point
    firsts: list[Point]

    @classmethod
    def fitted(
        cls,
        surrogate: Surrogate,
        beat: Beat,
        target: Target,
        site_map: SiteMap,
        sizes_cm: list[float],
        tick: Callable[[], None],
    ) -> Answer:
        """Fit the LDNet from each of the map's modes. `sizes_cm` are the parameters after the position."""
        starts = [np.append(mode, sizes_cm) for mode in site_map.modes_cm()]
        fit = BodyFit(surrogate, target, site_map, tick)
        return cls(surrogate, beat, target, site_map, starts, *fit.solve(starts))

    @property
    def parameters(self) -> Floats:
        """Return the estimate: the map's or, for a calibrated recording, the fit's."""
        if not self.target.is_plain:
            return self.starts[0]
        bounds = np.array([(one.lower, one.upper) for one in self.surrogate.card.parameters]).T
        return self.surrogate.in_muscle(self.best.unknowns[: bounds.shape[1]].clip(*bounds))

    @property
    def correlation(self) -> float:
        """Return the correlation between the beat and its best fit."""
        return fit_correlation(self.target, self.best.fitted_mv)

    @property
    def verdict(self) -> Verdict:
        """Judge the fit by its correlation, against the bundle's calibrated limits."""
        limits, correlation = self.surrogate.population_calibration, self.correlation
        if correlation < limits.lowest_correlation:
            return "poor"
        return "good" if correlation >= limits.good_correlation else "approximate"

    def _named(self, parameters: Floats) -> dict[str, float]:
        return dict(zip(self.surrogate.card.parameter_names, parameters.round(5).tolist(), strict=True))

    def _fit(self, verdict: Verdict) -> Fit:
        target, best, beat = self.target, self.best, self.beat
        mse = mean_square(target, best.fitted_mv - target.values_mv)
        before_mv = np.diff(beat.lead_samples_mv[:, beat.times_ms <= 0], 2)
        return Fit(
            mse=mse,
            nrmse=mse**0.5 / (float(np.ptp(target.values_mv)) or 1.0),
            correlation=self.correlation,
            converged=best.is_converged,
            verdict=verdict,
            leads=list(target.leads),
            gain=np.exp(best.unknowns[GAIN]),
            limb_gain=np.exp(best.unknowns[LIMB_GAIN]),
            stretch=np.exp(best.unknowns[STRETCH]),
            baselines_mv=dict(zip(beat.leads, beat.baselines_mv.tolist(), strict=True)),
            # Second differences of white noise have six times its variance.
            noise_mv=float(np.sqrt(np.square(before_mv).sum() / max(6 * before_mv.size, 1))),
            mains_hz=beat.mains_hz,
        )

    def _uncertainty(self, size_variances_cm2: list[float]) -> Uncertainty:
        centre = self.parameters[:3]
        covariance = np.diag([0.0] * 3 + size_variances_cm2)
        covariance[:3, :3] = self.site_map.covariance_cm2(centre)
        return Uncertainty(
            radius_95_cm=self.site_map.radius_95_cm(centre),
            parameters=self.surrogate.card.parameter_names,
            covariance=covariance.tolist(),
            basis="model_mismatch",
        )

    def comparison(self) -> Comparison:
        """Return the recorded and the fitted beat, for plotting."""
        target = self.target
        recorded = np.where(target.known, target.values_mv, np.nan)
        return Comparison(
            start_ms=self.beat.onset_ms + target.times_ms[0],
            recorded=Ecg.from_array(1000 / INTERVAL_MS, target.leads, recorded.round(6)),
            fitted=Ecg.from_array(1000 / INTERVAL_MS, target.leads, self.best.fitted_mv.round(6)),
        )

    def result(
        self,
        verdict: Verdict,
        warnings: list[Notice],
        size_variances_cm2: list[float],
        regions: dict[str, float] | None = None,
    ) -> Result:
        """Returns the result, with no error bar if it is `poor`. `regions` default to the blurred map's."""
        card, heart, site_map = self.surrogate.card, self.site_map.heart, self.site_map
        regions = regions or site_map.shares(site.region for site in heart.sites)
        return Result(
            model=card.name,
            model_version=card.version,
            parameters=self._named(self.parameters),
            place=place_at(heart, self.parameters[:3]),
            fit=self._fit(verdict),
            uncertainty=None if verdict == "poor" else self._uncertainty(size_variances_cm2),
            alternatives=[
                Alternative(
                    parameters=self._named(start),
                    mse=mean_square(self.target, first.fitted_mv - self.target.values_mv),
                    distance_cm=float(np.linalg.norm(start[:3] - self.parameters[:3])),
                    place=place_at(heart, start[:3]),
                )
                for start, first in zip(self.starts[1:], self.firsts[1:], strict=True)
            ],
            onset_ms=self.beat.onset_ms + self.best.unknowns[ONSET],
            beat=None,
            fitted_ecg=Ecg.from_array(card.sample_rate_hz, card.leads, self.best.model_ecg_mv.round(6)),
            comparison=self.comparison(),
            warnings=warnings,
            regions=[
                RegionOdds(name=name, probability=round(share, 4))
                for name, share in regions.items()
                if share >= 5e-4
            ],
            map=SiteOdds(probability=site_map.probabilities.round(7).tolist()),
        )
