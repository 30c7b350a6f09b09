"""Fits the LDNet to a beat, by multi-start L-BFGS-B over the site, the body's traits and the timing.

    lead(t) ≈ gain × (limb gain) × m((t − onset) / stretch),    m(τ) = ecg(τ) − droop / 150 ms × ∫₀^τ ecg

The droop is the action potential's fall from its peak, which a simulated QRS lacks. The cost is half the
squared whitened misfit, plus Gaussian priors on all but the position, less the log of the posterior's map.
The fit does not move the estimate. It shows whether a body of the population can make this beat at all.

Each round of L-BFGS-B runs in coordinates in which the Gauss–Newton Hessian is the identity, so that a few
evaluations of the JVP graph are enough.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.resampling import Sampler
from ecglocate.stored.surrogate import Surrogate

# The unknowns are the parameters, the traits, and then these. The middle three are logarithms.
ONSET, STRETCH, GAIN, LIMB_GAIN, DROOP = range(-5, 0)
_DROOP_MS = 150.0
# Each site's probability is spread over this length, which is a little less than the sites' spacing.
_SITE_SPREAD_CM = 0.4
# A round moves no whitened coordinate by more than this many Gauss–Newton steps.
_TRUSTED_STEPS = 3.0
_EVALUATIONS_A_ROUND, _MOST_ROUNDS = 4, 4
# In units of the cost, where one standard deviation of one unknown is worth 0.5.
_SETTLED = 0.3


@dataclass(frozen=True)
class Target:
    """A target holds the recorded samples to fit, with their noise model and the priors of the timing.

    `values_mv` and `known` are (leads, times). `whitening` converts their misfit to standard deviations.
    `timing` and `timing_spreads` are the prior's means and standard deviations for the last five unknowns; a
    spread of 0 fixes one. With `is_plain`, the body is the mean one and the position has no prior.
    """

    leads: tuple[str, ...]
    times_ms: Floats
    values_mv: Floats
    known: Booleans
    whitening: Floats
    timing: Floats
    timing_spreads: Floats
    is_plain: bool = False


@dataclass(frozen=True)
class Point:
    """A point holds the cost at one vector of unknowns, with its gradient and Gauss–Newton Hessian.

    `model_ecg_mv` is on the model's own scale and clock, and `fitted_mv` is shaped like the target.
    """

    unknowns: Floats
    cost: float
    gradient: Floats
    hessian: Floats
    model_ecg_mv: Floats
    fitted_mv: Floats

    @property
    def is_converged(self) -> bool:
        """Return whether a further Newton step would lower the cost only a little."""
        return bool(self.gradient @ np.linalg.solve(self.hessian, self.gradient) / 2 < 10 * _SETTLED)


class BodyFit:
    """The fit finds the maximum a posteriori site, traits and timing of one beat.

    `tick` is called at each evaluation.
    """

    def __init__(
        self, surrogate: Surrogate, target: Target, site_map: SiteMap, tick: Callable[[], None]
    ) -> None:
        self._surrogate, self._target, self._map, self._tick = surrogate, target, site_map, tick
        card = surrogate.card
        self._rows = [card.leads.index(name) for name in target.leads]
        self._is_limb = np.array([[name in LIMB_WEIGHTS] for name in target.leads])
        lower, upper = np.array([(one.lower, one.upper) for one in card.parameters]).T
        traits = np.zeros(len(card.trait_names))
        self._means = np.concatenate([(lower + upper) / 2, traits, target.timing])
        spreads = np.concatenate([(upper - lower) / 3, traits + (not target.is_plain), target.timing_spreads])
        self._free = np.flatnonzero(spreads)
        self._precisions = spreads[self._free] ** -2
        self._directions = np.eye(len(spreads) + ONSET)[self._free[self._free < len(spreads) + ONSET]]

    def _site_cost(self, position_cm: Floats) -> tuple[float, Floats]:
        if self._target.is_plain:
            return 0.0, np.zeros(3)
        offsets = (position_cm - self._map.heart.positions_cm) / _SITE_SPREAD_CM
        logs = np.log(self._map.sharp + 1e-9) - 0.5 * np.square(offsets).sum(axis=1)
        weights = np.exp(logs - logs.max())
        return -float(logs.max() + np.log(weights.sum())), weights @ offsets / weights.sum() / _SITE_SPREAD_CM

    def at(self, unknowns: Floats) -> Point:
        """Evaluate the cost, its gradient and its Hessian, with one call of the JVP graph."""
        self._tick()
        card, target = self._surrogate.card, self._target
        ecg, derivatives = self._surrogate.jvp(unknowns[None, :ONSET], self._directions[None])
        signals = np.concatenate([ecg, derivatives[0]])[:, self._rows]
        integrals = signals.cumsum(axis=2) * (1000 / card.sample_rate_hz / _DROOP_MS)
        signals = signals - unknowns[DROOP] * integrals
        per_ms = card.sample_rate_hz / 1000 / np.exp(unknowns[STRETCH])
        positions = (target.times_ms - unknowns[ONSET]) * per_ms
        sampler = Sampler(positions, card.sample_count)
        gains = np.exp(unknowns[GAIN] + unknowns[LIMB_GAIN] * self._is_limb)
        values, slopes = gains * sampler.values(signals), gains * sampler.slopes(signals[0])
        fitted = values[0]
        drooping = -gains * sampler.values(integrals[0])
        by_timing = np.array(
            [-per_ms * slopes, -positions * slopes, fitted, fitted * self._is_limb, drooping]
        )
        columns = np.concatenate([values[1:], by_timing[target.timing_spreads > 0]])
        jacobian = (target.whitening @ (columns * target.known)).reshape(len(columns), -1)
        residuals = (target.whitening @ ((fitted - target.values_mv) * target.known)).ravel()
        offsets, (site_cost, site_gradient) = (
            (unknowns - self._means)[self._free],
            self._site_cost(unknowns[:3]),
        )
        gradient = jacobian @ residuals + self._precisions * offsets
        gradient[:3] += site_gradient
        curvatures = self._precisions.copy()
        curvatures[:3] += 0 if target.is_plain else 0.5 / _SITE_SPREAD_CM**2
        cost = (residuals @ residuals + self._precisions @ offsets**2) / 2 + site_cost
        return Point(unknowns, cost, gradient, jacobian @ jacobian.T + np.diag(curvatures), ecg[0], fitted)

    def _start(self, parameters: Floats) -> Point:
        """Start from the mean body at these parameters, with the best gain and timing on a coarse grid."""
        card, target, unknowns = self._surrogate.card, self._target, self._means.copy()
        unknowns[: len(parameters)] = parameters
        steps = np.stack(np.meshgrid(np.linspace(-1.5, 1.5, 9), np.linspace(-2, 2, 9)), -1).reshape(-1, 2)
        timings = unknowns[ONSET:GAIN] + steps * target.timing_spreads[ONSET:GAIN]
        positions = (target.times_ms - timings[:, :1]) / np.exp(timings[:, 1:]) * card.sample_rate_hz / 1000
        nearest = np.rint(positions).astype(int).clip(0, card.sample_count - 1)
        ecg = self._surrogate.forward(parameters[None])[0, self._rows]
        models = (target.whitening @ (ecg[:, nearest].swapaxes(0, 1) * target.known)).reshape(len(steps), -1)
        products = models @ (target.whitening @ (target.values_mv * target.known)).ravel()
        squares = np.square(models).sum(axis=1) + 1e-300
        best = (products / np.sqrt(squares)).argmax()
        unknowns[ONSET:GAIN] = timings[best]
        if target.timing_spreads[GAIN] and products[best] > 0:
            unknowns[GAIN] = np.log(products[best] / squares[best])
        return self.at(unknowns)

    def _descended(self, start: Point) -> Point:
        factor = scipy.linalg.cholesky(start.hessian)
        basis = scipy.linalg.solve_triangular(factor, np.eye(len(factor)))
        # L-BFGS-B's first step is the gradient itself, so at this scale it is the Gauss–Newton step.
        length = float(np.linalg.norm(start.gradient @ basis)) + 1e-12
        seen = [start]

        def cost(coordinates: Floats) -> tuple[float, Floats]:
            if len(seen) > _EVALUATIONS_A_ROUND:
                raise StopIteration
            if coordinates.any():
                unknowns = start.unknowns.copy()
                unknowns[self._free] += length * basis @ coordinates
                seen.append(self.at(unknowns))
            return seen[-1].cost / length**2, seen[-1].gradient @ basis / length

        bounds = [(-_TRUSTED_STEPS, _TRUSTED_STEPS)] * len(basis)
        # SciPy counts evaluations only between its line searches.
        with contextlib.suppress(StopIteration):
            scipy.optimize.minimize(cost, np.zeros(len(basis)), jac=True, method="L-BFGS-B", bounds=bounds)
        return min(seen, key=lambda point: point.cost)

    def solve(self, starts: list[Floats]) -> tuple[Point, list[Point]]:
        """Run one round from each start, and refine the best. Return that, and the first rounds' fits."""
        firsts = [self._descended(self._start(parameters)) for parameters in starts]
        best = min(firsts, key=lambda point: point.cost)
        for _ in range(_MOST_ROUNDS - 1):
            before, best = best, self._descended(best)
            if before.cost - best.cost < _SETTLED:
                break
        return best, firsts
