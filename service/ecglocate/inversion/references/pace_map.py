"""A beat among reference beats: how well each matches it, and where they put it."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.answer import lead_weights
from ecglocate.inversion.posterior.beat import INTERVAL_MS, TIMES_MS, Beat, qrs_input
from ecglocate.inversion.posterior.network import belief_of
from ecglocate.inversion.posterior.usable_beat import shared_leads
from ecglocate.inversion.references.frame import Frame, merged
from ecglocate.results import Comparison, Ecg, Match, Notice, Referenced
from ecglocate.stored.surrogate import Surrogate

# A paced beat's onset is uncertain by up to this much, so it is slid along the other.
_SLIDES_MS = np.arange(-40.0, 41.0, 1.0)
# Positions that stray less than this from a line (root mean square) are as good as on it: it is the
# catheter's own error.
_LEAST_WIDTH_CM = 0.2
# Hearts differ in size by a quarter, the network adds as much, and a wrong unit gives 10 or 0.1.
_PLAUSIBLE_SCALES = (0.25, 4.0)


@dataclass(frozen=True)
class PacedBeat:
    beat: Beat
    position_cm: Floats


def _aligned(beat: Beat, width_ms: float, reference: Beat) -> tuple[float, Comparison]:
    """Pearson's correlation over the beat's QRS in all leads, at the slide that makes it highest."""
    inside = (TIMES_MS >= -8) & (width_ms + 8 >= TIMES_MS)
    times_ms = TIMES_MS[inside] + _SLIDES_MS[:, None]
    slid_mv = np.stack([np.interp(times_ms, TIMES_MS, lead) for lead in reference.lead_samples_mv], axis=1)
    stack = np.concatenate([beat.lead_samples_mv[None, :, inside], slid_mv])
    weights = np.repeat(lead_weights(beat.leads), inside.sum())
    flat = stack.reshape(len(stack), -1)
    flat = (flat - np.average(flat, axis=1, weights=weights)[:, None]) * np.sqrt(weights)
    flat /= np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300
    correlations = flat[1:] @ flat[0]
    return float(correlations.max().clip(-1, 1)), Comparison(
        start_ms=beat.onset_ms + TIMES_MS[inside][0],
        recorded=Ecg.from_array(1000 / INTERVAL_MS, beat.leads, stack[0].round(6)),
        fitted=Ecg.from_array(1000 / INTERVAL_MS, beat.leads, slid_mv[correlations.argmax()].round(6)),
    )


def _what_is_missing(given_cm: Floats) -> Notice | None:
    if len(given_cm) < 3:
        message = f"A position needs at least 3 references that are not in a line, and {len(given_cm)} came."
        return Notice(code="too_few_references", message=message)
    if np.linalg.svd(given_cm - given_cm.mean(axis=0))[1][1] / np.sqrt(len(given_cm)) < _LEAST_WIDTH_CM:
        message = "The references lie in a line or on one spot: pace at least 1 cm to the side of them."
        return Notice(code="references_in_line", message=message)
    return None


def position_among(
    outputs: Floats, given_cm: Floats, widening: float
) -> tuple[Floats | None, float | None, list[Notice]]:
    """The position and its 95% radius, or None for each where the references cannot fix them."""
    if missing := _what_is_missing(given_cm):
        return None, None, [missing]
    frame = Frame(outputs, given_cm)
    kept = frame.trusted()
    placings, warnings = frame.placings(kept), []
    if not _PLAUSIBLE_SCALES[0] < placings[0].scale < _PLAUSIBLE_SCALES[1]:
        message = (
            f"The references lie {placings[0].scale:.2g} times as far apart as their beats suggest, so no "
            "position is given. Is their unit right, and does each belong to its beat?"
        )
        return None, None, [Notice(code="references_out_of_scale", message=message)]
    for index in sorted(set(range(len(given_cm))) - set(kept)):
        message = (
            f"Reference {index} (counted from 0) contradicts the others, and is left out of the position. "
            "Check its capture, that it is no fusion beat, and its position and unit."
        )
        warnings.append(Notice(code="reference_outlier", message=message))
    if missing := _what_is_missing(given_cm[kept]):
        return None, None, [*warnings, missing]
    position_cm, radius_cm, is_mirrored = merged(placings, widening)
    if is_mirrored:
        message = (
            "The references lie nearly in a plane, so the origin may be on either side of it, and the radius "
            "takes in both. A reference at the position given will tell."
        )
        warnings.append(Notice(code="references_in_plane", message=message))
    return position_cm, radius_cm, warnings


def among_references(
    surrogate: Surrogate, beat: Beat, width_ms: float, references: list[PacedBeat], *, has_origin: bool = True
) -> tuple[Referenced, list[Notice]]:
    beats = shared_leads(surrogate.card, [beat, *(one.beat for one in references)], "references")
    aligned = [_aligned(beats[0], width_ms, other) for other in beats[1:]]
    position_cm, radius_cm, warnings = None, None, list[Notice]()
    if has_origin:
        belief = belief_of(
            surrogate, qrs_input(np.array([one.channels_mv for one in beats])), beats[0].coverage
        )
        given_cm = np.array([one.position_cm for one in references])
        widening = surrogate.population_calibration.reference_widening
        position_cm, radius_cm, warnings = position_among(belief.extras, given_cm, widening)
    referenced = Referenced(
        position_cm=None if position_cm is None else position_cm.round(4).tolist(),
        radius_95_cm=radius_cm,
        matches=[
            Match(index=index, correlation=correlation) for index, (correlation, _) in enumerate(aligned)
        ],
        best_match=max(aligned, key=lambda pair: pair[0])[1],
    )
    return referenced, warnings
