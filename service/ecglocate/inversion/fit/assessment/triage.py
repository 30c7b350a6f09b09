"""Tests quickly whether the default fit could call a recording `good`, with no call of the network.

A thinned screen gives a rough site and timing. Near that site the model's ECG is almost a linear combination
of the full screen's nearest templates, so a few Gauss–Newton steps on

    channel(t) ≈ (limb gain, on a limb channel) × Σ weight × template((t − onset) / stretch) + background(t)

come close to what the default fit would reach. A recording that still leaves much smooth misfit cannot be
`good`. The test errs towards yes: a wrong yes costs one fit, and a wrong no would cost the answer.
"""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion.background import LEAST_HUM_SAMPLES, Background, Projector
from ecglocate.inversion.channels import Observation, observe
from ecglocate.inversion.fit.assessment.wiring import silent_leads
from ecglocate.inversion.fit.default_fit import model_window
from ecglocate.inversion.fit.objective import ONSET, SITE
from ecglocate.inversion.fit.screen import cached_screen
from ecglocate.inversion.fit.starts import Search
from ecglocate.inversion.noise import measure_noise
from ecglocate.inversion.resampling import Sampler
from ecglocate.inversion.usable_leads import Selection, independent_count, select
from ecglocate.stored.surrogate import Surrogate

# Templates about the rough site: two rings of the wall's grid, which reach past the thinned screen's error.
_NEIGHBOURS = 14
# Only the timing and the limb gain enter non-linearly, and they start close.
_STEPS = 3
# Smooth misfit as a share of the fitted beat's mean square. Good fits of simulations leave up to 0.04,
# with a clipped lead; 97% of real beats leave more than this limit.
_MOST_MISFIT_SHARE = 0.06


def _templates_near(surrogate: Surrogate, site: Floats, mixing: Floats) -> Floats:
    """Return the templates of the nearest grid sites, as (channels, neighbours, bins)."""
    screen, chart = cached_screen(surrogate), surrogate.chart
    distances = np.square(chart.parameters(screen.sites) - chart.parameters(site)).sum(axis=1)
    nearest = np.argsort(distances)[:_NEIGHBOURS]
    return np.tensordot(mixing, screen.templates[:, :, nearest], 1).swapaxes(1, 2)


def _misfit_share(surrogate: Surrogate, observation: Observation, start: Floats) -> float:
    card, bin_ms = surrogate.card, cached_screen(surrogate).edges_ms[1]
    templates = _templates_near(surrogate, start[SITE], observation.mixing)
    lower, upper = np.array(
        [[-np.inf, np.inf], card.unknowns.stretch or [1, 1], card.unknowns.limb_gain or [1, 1]]
    ).T
    timing, is_limb = start[ONSET:], observation.is_limb[:, None]
    window = model_window(card, observation, start, 2 * bin_ms)
    if len(window.times_ms) < LEAST_HUM_SAMPLES / 2:
        # Too few samples to rule anything out.
        return 0.0
    background = Background.widest(card.duration_ms)
    project = Projector(
        background if len(window.times_ms) >= LEAST_HUM_SAMPLES else Background(1),
        window.times_ms,
        ~np.isnan(window.channels),
    )
    target = project(window.channels[:, None])[:, 0]
    weights = np.eye(_NEIGHBOURS)[0]
    for step in range(_STEPS + 1):
        onset_ms, stretch, limb_gain = timing
        model_ms = (window.times_ms - onset_ms) / stretch
        sampler = Sampler(model_ms / bin_ms - 0.5, templates.shape[2])
        signals = templates * np.where(is_limb, limb_gain, 1.0)[:, None]
        if step == 0:
            shape = project(sampler.values(signals[:, :1]))[:, 0]
            weights *= np.sum(shape * target) / (np.sum(shape**2) + 1e-300)
        values = sampler.values(signals)
        by_onset = -sampler.slopes(weights @ signals) / (bin_ms * stretch)
        by_timing = np.stack([by_onset, by_onset * model_ms, weights @ values * is_limb / limb_gain], axis=1)
        columns = project(np.concatenate([values, by_timing], axis=1))
        flat = columns.swapaxes(0, 1).reshape(columns.shape[1], -1)
        normal = flat @ flat.T
        # The ridge keeps neighbours that are almost alike from cancelling with huge weights.
        found = np.linalg.solve(normal + np.diag(1e-5 * normal.diagonal() + 1e-300), flat @ target.ravel())
        weights, timing = found[:_NEIGHBOURS], np.clip(timing + found[_NEIGHBOURS:], lower, upper)
    fitted = found @ columns
    noise = measure_noise(target - fitted + 0 * window.channels, window.interval_ms, project.terms)
    return noise.unexplained / (float(np.mean(fitted**2)) + 1e-300)


def _passes(
    surrogate: Surrogate, selection: Selection, onset_range_ms: tuple[float, float], *, may_drop_leads: bool
) -> bool:
    card, screen = surrogate.card, cached_screen(surrogate).thinned
    observation = observe(card, selection, merge_limbs=True)
    search, templates = Search(card, screen, observation, onset_range_ms), screen.mixed(observation.mixing)
    start = search.starts(templates, *search.best_timing(templates))[0]
    if _misfit_share(surrogate, observation, start) <= _MOST_MISFIT_SHARE:
        return True
    if not may_drop_leads:
        return False
    silent = silent_leads(card, model_window(card, observation, start, 0.0))
    others = selection.without(silent)
    return (
        bool(silent)
        and independent_count(others.recording.leads) >= card.minimum_leads
        and _passes(surrogate, others, onset_range_ms, may_drop_leads=False)
    )


def could_be_good(
    surrogate: Surrogate, recording: Recording, onset_range_ms: tuple[float, float] | None = None
) -> bool:
    """Return False only where the default fit would refuse the recording, or not call it `good`."""
    try:
        selection = select(surrogate.card, recording, calibrated=False)
        # A sheet's ECG is too sharp for the screen's bins to rule anything out.
        return surrogate.card.domain.kind != "wall" or _passes(
            surrogate, selection, onset_range_ms or (-np.inf, np.inf), may_drop_leads=True
        )
    except InputError:
        return False
