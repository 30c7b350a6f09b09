"""This module holds the words that a finding and its summary are made of.

A search always ends somewhere. So a place is told only where the finding is `located`, and elsewhere the
reason why there is none.
"""

from collections.abc import Mapping

from ecglocate.results import Finding, Place, Referenced, Result

# A space at which no line breaks.
UNBROKEN = "\u00a0"
_MOST_REGIONS, _LEAST_PROBABILITY = 5, 0.01
# So many shapes leave room on one screen for the rest of the summary.
_MOST_SHAPES = 5


def printable(text: str) -> str:
    """Escapes what would steer a terminal, which a file's name or a lead's may hold."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def safe_cell(value: object) -> object:
    """Returns a table's cell that no spreadsheet runs as a formula, with a number rounded."""
    if isinstance(value, str):
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
    return round(value, 6) if isinstance(value, float) else value


def odds(probability: float) -> str:
    """Words a probability in per cent, and never as certain."""
    return "<1%" if probability < 0.005 else ">99%" if probability >= 0.995 else f"{probability:.0%}"


def listed(values: Mapping[str, str]) -> str:
    """Lists names and values so that each pair stays on one line."""
    return ", ".join(f"{name}{UNBROKEN}{value}" for name, value in values.items())


def no_claim(result: Result, reasons: Mapping[str, str]) -> Finding | None:
    """Returns the finding for the first of `reasons` that the result warns of. They are clauses, by code."""
    codes = {one.code for one in result.warnings}
    code = next((code for code in reasons if code in codes), None)
    return (
        Finding(status="no_claim", reason=code, text=f"Nothing is claimed, as {reasons[code]}.")
        if code
        else None
    )


def located(result: Result, text: str) -> Finding:
    """Returns the finding of a place, with the likeliest region if the model has regions."""
    region, probability = (
        (result.regions[0].name, result.regions[0].probability) if result.regions else (None, None)
    )
    return Finding(status="located", region=region, probability=probability, text=text)


def is_located(result: Result) -> bool:
    """Returns True if the result's place is a finding."""
    return result.finding is not None and result.finding.status == "located"


def headline(result: Result) -> str:
    """Returns the finding's sentence."""
    return result.finding.text if result.finding else ""


def position(parameters: dict[str, float], place: Place | None) -> str:
    """Words a point's coordinates, with the name of what lies there."""
    if place and place.region:
        return (
            ", ".join(f"{name} = {value:z.1f}" for name, value in parameters.items())
            + f" cm ({place.region})"
        )
    lengths = {name: value for name, value in parameters.items() if name in ("x", "y", "z", "radius")}
    numbers = [", ".join(f"{name} = {value:z.2f}" for name, value in lengths.items()) + " cm"] * bool(lengths)
    # An imported model's other parameters have the units that its card gives.
    numbers += [f"{name} = {value:z.4g}" for name, value in parameters.items() if name not in lengths]
    return ", ".join(numbers) + (f" ({place.segment_name}, {place.layer})" if place else "")


def likeliest_regions(result: Result) -> dict[str, float]:
    """Returns the probabilities of the few regions that are worth naming."""
    regions = (result.regions or [])[:_MOST_REGIONS]
    return {one.name: one.probability for one in regions if one.probability >= _LEAST_PROBABILITY}


def likeliest_region(result: Result) -> str:
    """Words the likeliest region with its probability."""
    return "".join(f"{one.name} ({odds(one.probability)})" for one in (result.regions or [])[:1])


def among_references(referenced: Referenced) -> str:
    """Words the position in the references' frame."""
    if referenced.position_cm is None or referenced.radius_95_cm is None:
        return "no position: only the matches"
    where = position(dict(zip("xyz", referenced.position_cm, strict=True)), None)
    return f"{where} in the references' frame, within {10 * referenced.radius_95_cm:.1f} mm 95% of times"


def map_rows(result: Result, subject: str = "") -> list[tuple[str, str]]:
    """Returns the summary's lines on a place in a whole heart, or none where it is no finding."""
    if not (result.finding and is_located(result) and result.uncertainty):
        return []
    numbers = ", ".join(f"{name} = {value:z.1f}" for name, value in result.parameters.items())
    radius_mm = 10 * result.uncertainty.radius_95_cm
    return [
        ("Place", f"{result.finding.region} ({numbers} cm)"),
        ("Error", f"{subject}within {radius_mm:.0f} mm, 95% of times on simulated bodies"),
        ("Regions", listed({name: odds(share) for name, share in likeliest_regions(result).items()})),
    ]


def fit_row(result: Result) -> tuple[str, str]:
    """Returns the summary's line on how well the model's ECG fits."""
    fit = result.fit
    quality = f"correlation {fit.correlation:.3f}, NRMSE {fit.nrmse:.3g}, on {len(fit.leads)} leads"
    return "Fit", f"{fit.verdict}: {quality}; the stimulus falls at {result.onset_ms:.0f} ms"


def shape_rows(result: Result) -> list[tuple[str, str]]:
    """Returns the summary's line on the commonest shapes, if there are several."""
    shapes = result.shapes or []
    texts = [f"{one.count:,} {one.kind} ({one.share:.1%}) like {one.onset_ms:.0f} ms" for one in shapes]
    if rare := shapes[_MOST_SHAPES:]:
        texts[_MOST_SHAPES:] = [f"{sum(one.count for one in rare):,} in {len(rare):,} rarer shapes"]
    return [("Shapes", "; ".join(texts))] if len(shapes) > 1 else []
