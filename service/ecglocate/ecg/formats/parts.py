"""Puts groups of leads that a file keeps apart on one clock.

A file may hold the limb and the chest leads as two groups, four groups one after another as on paper, a
median beat beside the rhythm, or several ECGs. The median beats are dropped, unless there is nothing else.
The rest belong to one ECG as long as they follow closely and do not show the same leads at the same time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ecglocate.ecg import limits
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.leads import standard_name
from ecglocate.ecg.signals import as_signal, placed
from ecglocate.errors import LimitError
from ecglocate.results import Notice

# A median beat lasts 1.2 s at most on the carts that we know of, and the columns of a printout 2.5 s.
_BEAT_S = 2.0
# A group that starts this long after the others have ended is another ECG.
_PAUSE_S = 10.0
# A printout repeats up to three leads as rhythm strips.
_STRIP_LEADS = 3
_MAX_PARTS = 1024


@dataclass(frozen=True)
class Part:
    """A part is one group of leads, which starts at `start_s` on the file's clock.

    The file may mark it as a median beat (`is_beat`), or as computed from another group (`is_derived`).
    """

    channels: list[Channel]
    start_s: float = 0.0
    is_beat: bool = False
    is_derived: bool = False
    # How many samples late each channel starts, where they differ.
    delays: Sequence[int] = ()
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Span:
    part: Part
    leads: frozenset[str]
    start_s: float
    end_s: float

    @property
    def is_short(self) -> bool:
        return self.end_s - self.start_s <= _BEAT_S


def check_part_count(count: int) -> None:
    """Refuse a file with too many groups of leads."""
    if count > _MAX_PARTS:
        raise LimitError("too_many_elements", f"the file has over {_MAX_PARTS} groups of leads")


def join_parts(parts: Sequence[Part], source: Source) -> Contents:
    """Sort the groups into ECGs, and return the chosen ECG's channels on one clock."""
    ecgs: list[list[_Span]] = []
    for span in sorted(_rhythms([_span(part) for part in parts]), key=lambda span: span.start_s):
        home = next((ecg for ecg in ecgs if _belongs(span, ecg)), None)
        if home is None:
            ecgs.append([span])
        else:
            home.append(span)
    chosen = [span.part for span in ecgs[source.record_among(len(ecgs))]]
    warnings = [notice for part in chosen for notice in part.warnings]
    return Contents(_on_one_clock(chosen), warnings, record_count=len(ecgs))


def _span(part: Part) -> _Span:
    seconds = [len(one.values) / one.sample_rate_hz for one in part.channels if one.sample_rate_hz]
    leads = frozenset(standard_name(one.name or "") for one in part.channels if one.is_standard)
    return _Span(part, leads, part.start_s, part.start_s + max(seconds, default=0.0))


def _rhythms(spans: list[_Span]) -> list[_Span]:
    spans = [span for span in spans if span.leads] or spans
    spans = [span for span in spans if not span.part.is_beat] or spans
    long_leads = {lead for span in spans if not span.is_short for lead in span.leads}
    if not all(span.is_short for span in spans):
        spans = [
            span
            for span in spans
            if not (
                span.is_short and (span.part.is_derived or len(span.leads) > 6 or span.leads <= long_leads)
            )
        ]
    originals = {lead for span in spans if not span.part.is_derived for lead in span.leads}
    # A filtered copy repeats the original's leads; a group of computed leads adds to them.
    return [
        span for span in spans if not (span.part.is_derived and len(span.leads & originals) > _STRIP_LEADS)
    ]


def _belongs(span: _Span, ecg: list[_Span]) -> bool:
    if span.start_s > max(other.end_s for other in ecg) + _PAUSE_S:
        return False
    # Clocks are written to the millisecond, so neighbours may seem to overlap a little.
    meanwhile = [other for other in ecg if other.end_s > span.start_s + 0.01]
    return all(len(span.leads & other.leads) <= _STRIP_LEADS for other in meanwhile)


def _on_one_clock(parts: list[Part]) -> list[Channel]:
    """Join each lead's stretches where they follow each other. One that overlaps stays a second copy."""
    if len(parts) == 1 and not any(parts[0].delays):
        return parts[0].channels
    stretches = [
        (round((part.start_s - parts[0].start_s) * (channel.sample_rate_hz or 0)) + delay, channel)
        for part in parts
        for channel, delay in zip(part.channels, part.delays or [0] * len(part.channels), strict=True)
    ]
    earliest = min(start for start, _ in stretches)
    rows: list[list[tuple[int, Channel]]] = []
    for start, channel in stretches:
        row = next((row for row in rows if _continues(*row[-1], start - earliest, channel)), None)
        if row is None:
            rows.append([(start - earliest, channel)])
        else:
            row.append((start - earliest, channel))
        limits.check_shape(len(rows), 0)
    lengths: dict[float | None, int] = {}
    for start, last in (row[-1] for row in rows):
        lengths[last.sample_rate_hz] = max(lengths.get(last.sample_rate_hz, 0), start + len(last.values))
    limits.check_shape(len(rows), max(lengths.values()))
    return [
        replace(
            row[0][1],
            values=placed(
                [(start, as_signal(one.values)) for start, one in row], lengths[row[0][1].sample_rate_hz]
            ),
        )
        for row in rows
    ]


def _continues(start: int, channel: Channel, next_start: int, following: Channel) -> bool:
    is_alike = all(
        getattr(channel, key) == getattr(following, key) for key in ("name", "unit", "sample_rate_hz")
    )
    return is_alike and next_start >= start + len(channel.values)
