"""Compares a beat with paced reference beats: how well each matches it, and where they place it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.answer import lead_weights
from ecglocate.inversion.posterior.beat import INTERVAL_MS, TIMES_MS, Beat
from ecglocate.inversion.posterior.usable_beat import shared_leads
from ecglocate.questions.origin.features import origin_posterior
from ecglocate.questions.origin.inference import fit_beat, swapped_pair
from ecglocate.questions.origin.references.frame import Frame, merged
from ecglocate.results import Comparison, Ecg, Match, Notice, Referenced
from ecglocate.stored.surrogate import Surrogate

# A paced beat's onset is uncertain by up to this much, so it is slid along the other.
_SLIDES_MS = np.arange(-40.0, 41.0, 1.0)
# Positions that stray less than this from a line (root mean square) are as good as on it: it is the
# catheter's own error.
_LEAST_WIDTH_CM = 0.2
# Hearts differ in size by a quarter, the network adds as much, and a wrong unit gives 10 or 0.1.
_PLAUSIBLE_SCALES = (0.25, 4.0)
# Below this correlation even the best reference lies in another part of the heart, and tells nothing.
_LEAST_MATCH = 0.6
# An operator's first few references are often that far off. They still show where to pace next, but to no
# better than half a heart.
_FIRST_FEW, _UNMATCHED_RADIUS_CM = 4, 6.0


@dataclass(frozen=True)
class PacedBeat:
    """A reference beat comes with its catheter's position.

    One that is not usable is matched, but places nothing.
    """

    beat: Beat
    position_cm: list[float]
    is_usable: bool = True


def _aligned(beat: Beat, width_ms: float, reference: Beat) -> tuple[float, Comparison]:
    """Return the best correlation of two beats over the QRS in all leads, and the two at that shift."""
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


def _place(
    referenced: Referenced,
    outputs: Floats,
    usable: list[Match],
    widening: float,
    advice: Callable[[int], str],
) -> list[Notice]:
    """Fills in the position where the references can fix it, marks the outliers, and returns the warnings."""
    given_cm = np.array([match.position_cm for match in usable])
    if missing := _what_is_missing(given_cm):
        return [missing]
    frame = Frame(outputs, given_cm)
    kept = frame.trusted()
    placings, warnings = frame.placings(kept), []
    if not _PLAUSIBLE_SCALES[0] < placings[0].scale < _PLAUSIBLE_SCALES[1]:
        message = (
            f"The references lie {placings[0].scale:.2g} times as far apart as their beats suggest, so no "
            "position is given. Is their unit right, and does each belong to its beat?"
        )
        return [Notice(code="references_out_of_scale", message=message)]
    if (best := max(match.correlation for match in usable)) < _LEAST_MATCH:
        message = f"No reference resembles the beat (the best correlation is {best:.2f}): pace nearer to it."
        warnings.append(Notice(code="no_matching_reference", message=message))
        if len(usable) > _FIRST_FEW:
            return warnings
    for match in (match for row, match in enumerate(usable) if row not in kept):
        match.left_out = True
        message = (
            f"Reference {match.index} (counted from 0) contradicts the others, and is left out of the "
            f"position. {advice(match.index)}"
        )
        warnings.append(Notice(code="reference_outlier", message=message))
    if missing := _what_is_missing(given_cm[kept]):
        return [*warnings, missing]
    position_cm, radius_cm, is_mirrored = merged(placings, widening)
    referenced.radius_95_cm = radius_cm if best >= _LEAST_MATCH else max(radius_cm, _UNMATCHED_RADIUS_CM)
    referenced.position_cm = position_cm.round(4).tolist()
    referenced.rotation = max(placings, key=lambda one: one.log_likelihood).rotation.round(6).tolist()
    if is_mirrored:
        message = (
            "The references lie nearly in a plane, so the origin may be on either side of it, and the radius "
            "takes in both. A reference at the position given will tell."
        )
        warnings.append(Notice(code="references_in_plane", message=message))
    return warnings


def among_references(
    surrogate: Surrogate, beat: Beat, width_ms: float, references: list[PacedBeat], *, has_origin: bool = True
) -> tuple[Referenced, list[Notice]]:
    """Matches the beat with each reference and, if it `has_origin`, places it in their frame."""
    beats = shared_leads(surrogate.card, [beat, *(one.beat for one in references)], "references")
    aligned = [_aligned(beats[0], width_ms, other) for other in beats[1:]]
    matches = [
        Match(
            index=index,
            correlation=aligned[index][0],
            position_cm=one.position_cm,
            left_out=not one.is_usable,
        )
        for index, one in enumerate(references)
    ]
    best_match = max(aligned, key=lambda pair: pair[0])[1]
    referenced = Referenced(position_cm=None, radius_95_cm=None, matches=matches, best_match=best_match)
    if not has_origin:
        return referenced, []

    def advice(index: int) -> str:
        fitted = fit_beat(surrogate, references[index].beat, width_ms, lambda: None)
        if pair := swapped_pair(fitted, width_ms, lambda: None):
            return f"It fits much better with the {pair} electrodes swapped: check the cables."
        return "Check its capture, that it is no fusion beat, and its position and unit."

    usable = [match for match in matches if not match.left_out]
    channels_mv = np.array([beats[0].channels_mv, *(beats[1 + match.index].channels_mv for match in usable)])
    posterior = origin_posterior(surrogate, channels_mv, beats[0].coverage)
    return referenced, _place(
        referenced, posterior.extras, usable, surrogate.population_calibration.reference_widening, advice
    )
