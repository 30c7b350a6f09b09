"""Computes the network's input: each channel's waves and levels, and how far they can be trusted.

The levels are means over windows that are timed from the QRS onset, so none needs a J point, which a shift
blurs. Training makes its inputs with these same functions, and the card holds their settings.
"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate.errors import StoredFormatError
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.stored.card import Features

# A channel's levels, in order: the QRS's highest and lowest value and its early mean; three of the ST
# segment; two of the T wave.
QRS, ST, T_WAVE, RECOVERY = slice(0, 3), slice(3, 6), slice(6, 8), slice(3, 8)
LEVEL_COUNT, MID_ST = 8, 4
# A T wave is read only if this share of its samples was recorded.
_LEAST_KNOWN_SHARE = 0.8


@dataclass(frozen=True)
class Observations:
    """A batch of beats is held as `levels_mv` (beats, 8, levels), beside the baselines' where there are any.

    `noise_mv` (beats, 8) is the standard error of the ST levels, as far as the beats' scatter shows it.
    `intervals_ms` is NaN for a lone beat.
    """

    levels_mv: Floats
    baseline_levels_mv: Floats
    has_baseline: Booleans
    has_t_wave: Booleans
    noise_mv: Floats
    beat_counts: Floats
    intervals_ms: Floats


class LevelFeatures(BaseModel):
    """These settings fix the network's input. Times run from the QRS onset; each window ends at the next."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")
    NAME: ClassVar[str] = "qrs-st-t-levels"
    VERSION: ClassVar[int] = 1

    early_qrs_end_ms: float = 32.0
    early_st_start_ms: float = 92.0
    mid_st_start_ms: float = 112.0
    late_st_start_ms: float = 136.0
    early_t_start_ms: float = 168.0
    late_t_start_ms: float = 248.0
    late_t_end_ms: float = 328.0
    # The T wave's windows are for this interval between beats, and stretch with it.
    reference_interval_ms: float = 900.0
    # Inputs grow in proportion up to about these sizes, and as their logarithm beyond.
    qrs_scale_mv: float = 0.7
    st_scale_mv: float = 0.08
    t_scale_mv: float = 0.25
    noise_scale_mv: float = 0.015
    # Of a simulated normal beat, from its stimulus.
    simulated_j_point_ms: float = 88.0

    @classmethod
    def from_card(cls, features: Features) -> Self:
        """Reads a card's settings, and raises a StoredFormatError if this release cannot compute them."""
        try:
            if (features.name, features.version) == (cls.NAME, cls.VERSION):
                return cls.model_validate(features.settings)
        except ValidationError as error:
            raise StoredFormatError("damaged_bundle", f"the card's features are damaged: {error}") from error
        raise StoredFormatError(
            "newer_bundle",
            f"the bundle's features are {features.name} {features.version}, and this release computes only "
            f"{cls.NAME} {cls.VERSION}: upgrade ecglocate",
        )

    def for_card(self) -> Features:
        """Returns them as a card holds them."""
        return Features(name=self.NAME, version=self.VERSION, settings=self.model_dump())

    def t_wave_stretch(self, intervals_ms: Floats) -> Floats:
        """Returns the factor on times after the T wave's start. The limits are rates of 190 and 43."""
        shares = np.nan_to_num(intervals_ms / self.reference_interval_ms, nan=1.0)
        return np.asarray(shares.clip(0.35, 1.55) ** 0.85)

    def _edges_ms(self, intervals_ms: Floats) -> Floats:
        starts_ms = [self.early_st_start_ms, self.mid_st_start_ms, self.late_st_start_ms]
        t_wave_ms = np.array([self.early_t_start_ms, self.late_t_start_ms, self.late_t_end_ms])
        stretched_ms = np.outer(self.t_wave_stretch(intervals_ms), t_wave_ms - t_wave_ms[0]) + t_wave_ms[0]
        return np.column_stack([np.tile(starts_ms, (len(intervals_ms), 1)), stretched_ms])

    def levels_mv(self, channels_mv: Floats | Floats32, times_ms: Floats, intervals_ms: Floats) -> Floats:
        """Takes beats (beats, 8, times) to their levels (beats, 8, levels)."""
        edges_ms = self._edges_ms(intervals_ms)[:, None]
        windows = (times_ms[:, None] >= edges_ms[..., :-1]) & (times_ms[:, None] < edges_ms[..., 1:])
        weights = np.asarray(windows / np.maximum(windows.sum(axis=1, keepdims=True), 1), channels_mv.dtype)
        first, early, last = np.searchsorted(times_ms, [0, self.early_qrs_end_ms, self.early_st_start_ms])
        qrs_mv = channels_mv[..., first:last]
        waves_mv = [qrs_mv.max(axis=2), qrs_mv.min(axis=2), channels_mv[..., first:early].mean(axis=2)]
        return np.concatenate([np.stack(waves_mv, axis=2), channels_mv @ weights], axis=2, dtype=np.float64)

    def shows_t_wave(self, beat: Beat, interval_ms: float) -> bool:
        """Returns True if enough of the T wave's windows was recorded, in every lead."""
        start_ms, _, end_ms = self._edges_ms(np.array([interval_ms]))[0, -3:]
        known = beat.known[:, (beat.times_ms >= start_ms) & (beat.times_ms < end_ms)]
        return bool(known.mean(axis=1).min() >= _LEAST_KNOWN_SHARE)

    def network_input(self, seen: Observations) -> Floats32:
        """Returns the input (beats, 1, features), without the flags of the leads that are lacking."""
        scales_mv = np.repeat([self.qrs_scale_mv, self.st_scale_mv, self.t_scale_mv], [3, 3, 2])
        weights = np.tile(1 / scales_mv, (len(seen.levels_mv), 1, 1))
        weights[~seen.has_t_wave, :, T_WAVE] = 0
        levels = seen.levels_mv * weights
        changes = (levels - seen.baseline_levels_mv * weights) * seen.has_baseline[:, None, None]
        # III tells the right coronary artery from the circumflex, and is lost in the logarithms of I and II.
        third = [each[:, 1, RECOVERY] - each[:, 0, RECOVERY] for each in (levels, changes)]
        sizes = [levels, changes[..., RECOVERY], *third, seen.noise_mv / self.noise_scale_mv]
        rates = np.log(seen.intervals_ms / self.reference_interval_ms).clip(-1, 1)
        columns = [
            np.arcsinh(np.concatenate([each.reshape(len(levels), -1) for each in sizes], axis=1, dtype="f4")),
            seen.has_baseline,
            ~seen.has_t_wave,
            2 / np.sqrt(seen.beat_counts.clip(1, 12)) - 1,
            3 * np.nan_to_num(rates),
            np.isnan(rates),
        ]
        return np.column_stack(columns).astype(np.float32)[:, None]
