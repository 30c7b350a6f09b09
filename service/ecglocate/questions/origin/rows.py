"""This module words an origin's evidence for the printed summary and the table."""

from ecglocate import findings
from ecglocate.findings import listed, odds
from ecglocate.questions.origin.criteria import LEAST_OUTFLOW
from ecglocate.results import Result

_MEASUREMENTS = {
    "qrs_ms": "QRS {:.0f} ms",
    "axis_deg": "axis {:.0f}°",
    "bundle_pattern": "{} bundle pattern",
    "transition_lead": "transition at {}",
    "v2s_v3r": "V2S/V3R {:.2f}",
    "v2_transition_ratio": "V2 transition ratio {:.2f}",
    "max_deflection_index": "maximum deflection index {:.2f}",
    "coupling_ms": "coupling {:.0f} ms",
    "rate_bpm": "{:.0f} a minute",
}


def evidence_rows(result: Result) -> list[tuple[str, str]]:
    """Returns the lines on the outflow side, the depth, the criteria and the measurements."""
    rows, is_located = [], findings.is_located(result)
    if (outflow := result.outflow) and outflow.probability >= LEAST_OUTFLOW and is_located:
        sides = f"right {odds(outflow.right)}, left {odds(outflow.left)}"
        rows.append(("Outflow", f"{odds(outflow.probability)} an outflow tract; if so, {sides}"))
    if result.place and (outer := result.place.outer_probability) is not None and is_located:
        rows.append(("Depth", f"{odds(outer)} in the wall's outer half (in the septum, its right half)"))
    if result.criteria:
        said = (f"{one.name} {one.value:.2g} says {one.side} ({one.source})" for one in result.criteria)
        rows.append(("Criteria", "; ".join(said)))
    if result.measurements:
        values = result.measurements.model_dump(exclude_none=True)
        texts = (form.format(values[name]) for name, form in _MEASUREMENTS.items() if name in values)
        rows.append(("Measured", ", ".join(text.replace(" ", findings.UNBROKEN) for text in texts)))
    return rows


def origin_rows(result: Result) -> list[tuple[str, str]]:
    """Returns the lines on the place, its evidence, the fit and the references."""
    rows = [
        *findings.map_rows(result),
        *evidence_rows(result),
        findings.fit_row(result),
        *findings.shape_rows(result),
    ]
    if referenced := result.referenced:
        matches = sorted(referenced.matches, key=lambda match: -match.correlation)
        best_first = listed({f"[{match.index}]": f"{match.correlation:.3f}" for match in matches})
        rows.append(("Pace at", findings.among_references(referenced)))
        rows.append(("Matches", f"{best_first} (references counted from 0)"))
    return rows


def origin_cells(result: Result) -> dict[str, object]:
    """Returns the cells of the outflow side, and of the position among references."""
    cells: dict[str, object] = {}
    if (referenced := result.referenced) and referenced.position_cm:
        cells |= {f"referenced_{axis}_cm": at for axis, at in zip("xyz", referenced.position_cm, strict=True)}
        cells["referenced_radius_95_cm"] = referenced.radius_95_cm
    if result.outflow and findings.is_located(result):
        cells |= {f"outflow_{name}": share for name, share in result.outflow.model_dump().items()}
    return cells
