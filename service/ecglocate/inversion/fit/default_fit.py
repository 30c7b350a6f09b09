"""Runs the default fit, which also finds a recording's unknown gain, onset, stretch and background.

1. The screen gives the beat's timing and a few starts, and a short descent from each gives the best site.
2. The window is cut again at that onset, and the recorder's anti-alias filter is tried on the model.
3. With the widest background projected out, each channel's noise is measured. Its inverse is the weight.
4. Only the hum and wander that the recording shows are kept, as each needless term widens the error bar.
5. The last descent, and L-BFGS-B, run on that final objective.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import InputError
from ecglocate.inversion.background import LEAST_HUM_SAMPLES, Background
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.descent import descend, minimise
from ecglocate.inversion.fit.hops import escape_local_minima
from ecglocate.inversion.fit.objective import ONSET, STRETCH, Objective, Point
from ecglocate.inversion.fit.screen import cached_screen
from ecglocate.inversion.fit.solution import (
    Solution,
    bare_objective,
    effective_variances,
    explore,
    solution_at,
)
from ecglocate.inversion.fit.starts import Search
from ecglocate.inversion.resampling import anti_alias_filter
from ecglocate.stored.card import Description
from ecglocate.stored.surrogate import Surrogate

# How far a descent may move the screen's onset, as a share of the model's duration: it stays on that beat.
_ONSET_FREEDOM = 0.25
# The onset of a stretched beat is confounded with the baseline, unless this much before it is fitted too.
_LEAD_IN_MS = 30.0
# Fewer samples than this cannot fix the site, the timing and the gains.
LEAST_WINDOW_SAMPLES = 6
# The fall in χ² that a term of the background must bring. A needless term brings 1; Akaike's rule asks for 2.
_TERM_PRICE = 3.0
# The network's error is smooth, so it could pass for hum. Its variance counts this many times in that test.
_NETWORK_ERROR_WEIGHT = 12.0
# An anti-alias filter changes the beat only where samples are this far apart, in ms and in model samples.
_FILTERED_INTERVAL_MS, _FILTERED_WIDTH = 3.0, 1.5
# The window follows the onset unless that would leave less than this share of its samples.
_LEAST_KEPT_SHARE = 0.6


def model_window(
    card: Description, observation: Observation, unknowns: Floats, margin_ms: float
) -> Observation:
    """Cut out the samples that the model's ECG covers at the given onset and stretch.

    The last `margin_ms` are left out, since the model says nothing of what follows its end.
    """
    lead_in_ms = _LEAD_IN_MS if card.unknowns.stretch and card.geometry.target == "stimulus" else 0.25
    end_ms = unknowns[ONSET] + unknowns[STRETCH] * card.duration_ms - margin_ms
    return observation.between(unknowns[ONSET] - lead_in_ms, end_ms)


class DefaultFit:
    """The default fit of one observation keeps its grid search, for later checks to use again.

    `tick` is called at each evaluation of the objective.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        observation: Observation,
        onset_range_ms: tuple[float, float],
        tick: Callable[[], None],
    ) -> None:
        self.surrogate, self.observation, self._tick = surrogate, observation, tick
        self._onset_range_ms = onset_range_ms
        self.screen = cached_screen(surrogate)
        self.search = Search(surrogate.card, self.screen, observation, onset_range_ms)
        self.templates = self.screen.mixed(observation.mixing)

    def _first_objective(self, start: Floats) -> Objective:
        card = self.surrogate.card
        window = model_window(card, self.observation, start, self.screen.edges_ms[1])
        if (~np.isnan(window.channels)).sum(axis=1).max(initial=0) < LEAST_WINDOW_SAMPLES:
            raise InputError(
                "recording_too_short", "samples: too few are left, outside gaps, where the beat lies"
            )
        freedom_ms = _ONSET_FREEDOM * card.duration_ms
        onsets = np.clip(
            [start[ONSET] - freedom_ms, start[ONSET] + freedom_ms], *self._onset_range_ms
        ).tolist()
        has_both = window.is_limb.any() and not window.is_limb.all()
        limb_gains = card.unknowns.limb_gain if has_both else None
        objective = bare_objective(
            self.surrogate,
            window,
            [onsets, card.unknowns.stretch or [1.0, 1.0], limb_gains or [1.0, 1.0]],
            self._tick,
        )
        return replace(objective, background=Background.for_search(self.search.degree, window.times_ms))

    def _with_needed_background(self, solution: Solution) -> Objective:
        """Choose the hum terms, and then the degree of the wander, by an information criterion.

        The criterion is χ² + price × terms, in the linearised fit.
        """
        objective, point = solution.objective, solution.point
        free = objective.bounds[0] < objective.bounds[1]
        count = len(objective.window.times_ms)

        def criterion(background: Background, variance: float) -> float:
            other = replace(objective, background=background)
            if other.project.terms > count / 2:
                return np.inf
            there = other.at(point.unknowns, point.model)
            jacobian = there.jacobian[free]
            gradient = jacobian @ there.residual
            cost = there.cost - gradient @ np.linalg.lstsq(jacobian @ jacobian.T, gradient)[0]
            return float(cost / variance + _TERM_PRICE * other.project.terms * len(objective.weights))

        variances = solution.noise.variances
        # Misfit is smooth and would pass for wander, so it raises the threshold for wander more than hum's.
        typical_error_mv = point.gain * self.surrogate.calibration.typical_error_mv
        network_error = _NETWORK_ERROR_WEIGHT * typical_error_mv**2 + 1e-300
        hum_variance = float(np.mean(objective.weights**2 * (variances + network_error)))
        hum_variance += 0.5 * point.cost / point.residual.size
        hum = min(objective.background.other_hums(), key=lambda other: criterion(other, hum_variance))
        wander_variance = float(np.mean(objective.weights**2 * effective_variances(solution)))
        degrees = (replace(hum, degree=degree) for degree in range(objective.background.degree + 1))
        return replace(
            objective, background=min(degrees, key=lambda other: criterion(other, wander_variance))
        )

    def _with_recorder_filter(self, objective: Objective, point: Point) -> tuple[Objective, Point]:
        """Add an anti-alias filter to the model if the sample rate is low and it improves the fit."""
        card = self.surrogate.card
        width = objective.window.interval_ms * card.sample_rate_hz / 1000 / point.unknowns[STRETCH]
        if objective.window.interval_ms < _FILTERED_INTERVAL_MS or width < _FILTERED_WIDTH:
            return objective, point
        filtered = replace(objective, model_filter=anti_alias_filter(width, card.sample_count))
        rival = descend(filtered, filtered.at(point.unknowns), 4)
        return (filtered, rival) if rival.cost < point.cost else (objective, point)

    def _rewindowed(self, objective: Objective, point: Point) -> tuple[Objective, Point]:
        window = model_window(self.surrogate.card, self.observation, point.unknowns, 1.0)
        if len(window.times_ms) < max(
            LEAST_WINDOW_SAMPLES, _LEAST_KEPT_SHARE * len(objective.window.times_ms)
        ):
            return objective, point
        objective = replace(objective, window=window)
        return objective, descend(objective, objective.at(point.unknowns), 8)

    def solve(self) -> Solution:
        """Run the five steps of the module's description, and return the best fit."""
        starts = self.search.starts(self.templates, *self.search.best_timing(self.templates))
        # All starts are judged on the same samples, or one could win by moving to a flat stretch.
        objective = self._first_objective(starts[0])
        best, *rivals = explore(objective, starts)
        objective, best = self._with_recorder_filter(*self._rewindowed(objective, best))
        if len(objective.window.times_ms) >= LEAST_HUM_SAMPLES:
            objective = replace(objective, background=Background.widest(self.surrogate.card.duration_ms))
            best = objective.at(best.unknowns, best.model)
        first = solution_at(objective, best, [])
        spreads = np.sqrt(effective_variances(first))
        objective = replace(objective, weights=spreads.min() / spreads)
        objective = self._with_needed_background(
            replace(first, objective=objective, point=objective.at(best.unknowns, best.model))
        )
        best = minimise(objective, best.unknowns)
        others = [rival.unknowns for rival in rivals]
        return escape_local_minima(solution_at(objective, best, others))
