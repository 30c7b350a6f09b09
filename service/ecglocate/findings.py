"""A result in words, for the terminal, the plot and the notebook alike.

A search always ends somewhere. So a whole heart's place is told only where it is a finding, and elsewhere the
reason why there is none.
"""

import textwrap

from ecglocate.results import Ischemia, Place, Referenced, Result

_WIDTH = 100
_MOST_REGIONS, _LEAST_PROBABILITY = 5, 0.01


def printable(text: str) -> str:
    """A file's name, or a lead's, may hold what would steer a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def safe_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
    return round(value, 6) if isinstance(value, float) else value


def odds(probability: float) -> str:
    """Nothing is shown as certain."""
    return "<1%" if probability < 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"


def why_no_place(result: Result) -> str | None:
    """Of a whole heart. None where the place is a finding, and for a model of one tissue."""
    if result.regions is None or result.uncertainty is not None:
        return None
    if result.ischemia is None:
        if result.beat and result.beat.kind == "normal":
            return "a normal beat has no single origin"
        return "the model does not explain this beat"
    if result.ischemia.log_likelihood_ratio is None:
        return "nothing is claimed, as this ECG's ST levels cannot be judged"
    if not result.ischemia.evident:
        return "ischemia is not evident, which does not rule it out"
    return "the ST levels are unusual, but no single region explains them"


def position(parameters: dict[str, float], place: Place | None) -> str:
    if place and place.region:
        numbers = ", ".join(f"{name} = {value:z.1f}" for name, value in parameters.items())
        return f"{place.region}, {place.layer} ({numbers} cm)"
    numbers = ", ".join(f"{name} = {value:z.2f}" for name, value in parameters.items())
    return f"{numbers} cm" + (f" ({place.segment_name}, {place.layer})" if place else "")


def headline(result: Result) -> str:
    if reason := why_no_place(result):
        return f"no place: {reason}"
    return ("ST pattern of ischemia: " if result.ischemia else "") + position(result.parameters, result.place)


def likeliest_regions(result: Result) -> dict[str, float]:
    regions = (result.regions or [])[:_MOST_REGIONS]
    return {one.name: one.probability for one in regions if one.probability >= _LEAST_PROBABILITY}


def among_references(referenced: Referenced) -> str:
    if referenced.position_cm is None or referenced.radius_95_cm is None:
        return "no position: only the matches"
    where = position(dict(zip("xyz", referenced.position_cm, strict=True)), None)
    return f"{where} in the references' frame, within {10 * referenced.radius_95_cm:.1f} mm 95% of times"


def _listed(values: dict[str, str]) -> str:
    # A space that does not break keeps each name on a line with its value.
    return ", ".join(f"{name}\u00a0{value}" for name, value in values.items())


def _levels(levels_mv: dict[str, float]) -> str:
    return _listed({lead: f"{level:+z.2f}" for lead, level in levels_mv.items()}) + "\u00a0mV"


def _place_rows(result: Result) -> list[tuple[str, str]]:
    if reason := why_no_place(result):
        return [("Place", f"none: {reason}")]
    rows = [("Place", position(result.parameters, result.place))]
    if result.uncertainty is None:
        return [*rows, ("Error", "unknown: this fit supports no error bar")]
    radius_mm = 10 * result.uncertainty.radius_95_cm
    if result.regions is None:
        basis = "in the simulator" if result.uncertainty.basis == "simulator" else "under simulated mismatch"
        return [*rows, ("Error", f"within {radius_mm:.2f} mm, 95% of times {basis}")]
    subject = "its centre is " if result.ischemia else ""
    rows.append(("Error", f"{subject}within {radius_mm:.0f} mm, 95% of times on simulated bodies"))
    rows.append(
        ("Regions", _listed({name: odds(share) for name, share in likeliest_regions(result).items()}))
    )
    if result.ischemia:
        rows.insert(0, ("Ischemia", "evident in the ST levels"))
        territories = result.ischemia.territories
        rows.append(("Artery", _listed({name: odds(share) for name, share in territories.items()})))
    return rows


def _fit_rows(result: Result, ischemia: Ischemia | None) -> list[tuple[str, str]]:
    fit = result.fit
    quality = f"correlation {fit.correlation:.3f}, NRMSE {fit.nrmse:.3g}, on {len(fit.leads)} leads"
    if ischemia is None:
        return [("Fit", f"{fit.verdict}: {quality}; the stimulus falls at {result.onset_ms:.0f} ms")]
    rows = [("ST", _levels(ischemia.st_mv)), ("Shift", _levels(ischemia.shift_mv))]
    return [*rows, ("Fit", f"{fit.verdict}: {quality}")] if ischemia.evident else rows


def _rows(result: Result) -> list[tuple[str, str]]:
    rows, beat = _place_rows(result) + _fit_rows(result, result.ischemia), result.beat
    if beat:
        onsets = ", ".join(f"{onset_ms:.0f}" for onset_ms in beat.onsets_ms[:6])
        later = " and later" if beat.onsets_ms[6:] else ""
        rows.append(("Beat", f"{beat.reason} QRS at {onsets}\u00a0ms{later}."))
    if not why_no_place(result):
        if beat and beat.spread_cm is not None:
            spread = f"{10 * beat.spread_cm:.1f} mm between {len(beat.estimates)} single beats"
            rows.append(("Spread", spread))
        rows += [("Or", position(other.parameters, other.place)) for other in result.alternatives]
    if result.ischemia is None and len(result.shapes or []) > 1:
        shapes = (
            f"{one.count:,} {one.kind} ({one.share:.1%}) like {one.onset_ms:.0f} ms"
            for one in result.shapes or []
        )
        rows.append(("Shapes", "; ".join(shapes)))
    if referenced := result.referenced:
        matches = sorted(referenced.matches, key=lambda match: -match.correlation)
        rows.append(("Pace at", among_references(referenced)))
        listed = _listed({f"[{match.index}]": f"{match.correlation:.3f}" for match in matches})
        rows.append(("Matches", f"{listed} (references counted from 0)"))
    return rows + [("Warning", notice.message) for notice in result.warnings]


def summary(name: str | None, result: Result) -> str:
    lines = [printable(f"{name + ': ' if name else ''}{result.model} ({result.model_version})")]
    for label, text in _rows(result):
        shown = "\u00a0".join(map(printable, text.split("\u00a0")))
        lines += textwrap.wrap(shown, _WIDTH, initial_indent=f"  {label:9}", subsequent_indent=" " * 11)
    return "\n".join([*lines, "For research only."]).replace("\u00a0", " ")
