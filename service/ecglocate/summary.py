"""This module prints a result as a few lines, for the terminal and the notebook alike."""

import textwrap

from ecglocate.findings import UNBROKEN, headline, is_located, position, printable
from ecglocate.questions import question_named
from ecglocate.results import Result, RhythmSummary

_WIDTH = 100
# So many leave room on one screen for the rest.
_MOST_ONSETS, _MOST_RUNS = 6, 3


def _clock(time_ms: float) -> str:
    minutes, seconds = divmod(round(max(time_ms, 0) / 1000, 1), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:04.1f}"


def _rhythm_rows(rhythm: RhythmSummary) -> list[tuple[str, str]]:
    beats, ectopic = sum(hour.beats for hour in rhythm.hours), sum(hour.ectopic for hour in rhythm.hours)
    text = f"{rhythm.rate_bpm:.0f} a minute; {ectopic:,} of {beats:,} beats ectopic ({ectopic / beats:.1%})"
    rows = [("Rhythm", f"{text}; couplets: {rhythm.couplets:,}; runs: {len(rhythm.runs):,}")]
    if longest := sorted(rhythm.runs, key=lambda run: -run.beats)[:_MOST_RUNS]:
        runs = (
            f"{run.beats:,} beats at {run.rate_bpm:.0f} a minute from {_clock(run.start_ms)}"
            for run in longest
        )
        rows.append(("Runs", ("the longest: " if rhythm.runs[_MOST_RUNS:] else "") + "; ".join(runs)))
    if ectopic and rhythm.hours[1:]:
        shares = (f"{100 * hour.ectopic / hour.beats:.1f}" if hour.beats else "–" for hour in rhythm.hours)
        rows.append(("Burden", f"% in each hour: {' '.join(shares)}"))
    return rows


def _rows(result: Result) -> list[tuple[str, str]]:
    rows = [("Finding", headline(result)), *([] if is_located(result) else [("Place", "none")])]
    rows += question_named(result.question or "").summary_rows(result)
    if beat := result.beat:
        onsets = ", ".join(f"{max(onset_ms, 0):.0f}" for onset_ms in beat.onsets_ms[:_MOST_ONSETS])
        later = " and later" if beat.onsets_ms[_MOST_ONSETS:] else ""
        rows.append(("Beat", f"{beat.reason} QRS at {onsets}{UNBROKEN}ms{later}."))
    if is_located(result):
        if beat and beat.spread_cm is not None:
            rows.append(
                ("Spread", f"{10 * beat.spread_cm:.1f} mm between {len(beat.estimates)} single beats")
            )
        rows += [("Or", position(other.parameters, other.place)) for other in result.alternatives]
    if result.rhythm and result.rhythm.rate_bpm:
        rows += _rhythm_rows(result.rhythm)
    return rows + [("Warning", notice.message) for notice in result.warnings]


def summary(name: str | None, result: Result) -> str:
    """Returns the finding and its evidence as labelled lines. `name` is the recording's."""
    lines = [printable(f"{name + ': ' if name else ''}{result.model} ({result.model_version})")]
    for label, text in _rows(result):
        shown = UNBROKEN.join(map(printable, text.split(UNBROKEN)))
        lines += textwrap.wrap(shown, _WIDTH, initial_indent=f"  {label:9}", subsequent_indent=" " * 11)
    return "\n".join([*lines, "For research only."]).replace(UNBROKEN, " ")
