"""Derives from a scenario the description that datasets and model cards carry."""

import numpy as np

from ecglocate.stored.card import (
    Anatomy,
    BoxDomain,
    Description,
    Electrode,
    Geometry,
    Parameter,
    Segment,
    Unknowns,
    WallDomain,
)
from ecglocate_hifi.scenarios.leads import lead_names
from ecglocate_hifi.scenarios.settings import Scenario, Sheet, Ventricle

# The middle of each wall in φ: +x is lateral, +y inferior. Both lists are in the AHA's order.
_SIX_WALLS = {
    "anterior": 270, "anteroseptal": 210, "inferoseptal": 150,
    "inferior": 90, "inferolateral": 30, "anterolateral": 330,
}  # fmt: skip
_FOUR_WALLS = {"anterior": 270, "septal": 180, "inferior": 90, "lateral": 0}


def _left_ventricle() -> Anatomy:
    """Define the AHA's segments (Cerqueira et al. 2002), without the apical cap."""
    segments: list[Segment] = []
    for third, (level, walls) in enumerate(
        {"basal": _SIX_WALLS, "mid": _SIX_WALLS, "apical": _FOUR_WALLS}.items()
    ):
        for wall, middle_deg in walls.items():
            start_deg = (middle_deg - 180 / len(walls)) % 360
            segments.append(
                Segment(
                    number=len(segments) + 1,
                    name=f"{level} {wall}",
                    long_axis=[third / 3, (third + 1) / 3],
                    azimuth_deg=[start_deg, start_deg + 360 / len(walls)],
                )
            )
    return Anatomy(
        segments=segments,
        layers=["subendocardial", "mid-wall", "subepicardial"],
        caveat="This model is a left ventricle alone. An origin outside it, such as in the right ventricle "
        "or an outflow tract, cannot be placed, and will be shown at a wrong site in the left ventricle.",
    )


def _wall_bounds(mesh: Ventricle) -> dict[str, list[float]]:
    latitudes = np.radians(mesh.latitudes_deg)
    widest = mesh.equatorial_radii_cm[1] * float(np.cos(np.clip(0, *latitudes)))
    heights = np.outer(mesh.polar_radii_cm, np.sin(latitudes))
    return {"x": [-widest, widest], "y": [-widest, widest], "z": [heights.min(), heights.max()]}


def describe(scenario: Scenario) -> Description:
    """Return a scenario's parameters, domain, leads and timing, as the service needs them."""
    mesh, recorder = scenario.mesh, scenario.recorder
    domain: BoxDomain | WallDomain
    if isinstance(mesh, Sheet):
        domain = BoxDomain()
        bounds = {"x": [0.0, mesh.size_cm[0]], "y": [0.0, mesh.size_cm[1]]}
        bounds.update(scenario.bounds.items())
    else:
        domain = WallDomain(
            equatorial_radii_cm=mesh.equatorial_radii_cm,
            polar_radii_cm=mesh.polar_radii_cm,
            latitudes_rad=np.radians(mesh.latitudes_deg).tolist(),
        )
        bounds = _wall_bounds(mesh)
    return Description(
        name=scenario.name,
        summary=scenario.summary,
        limits=scenario.limits,
        parameters=[
            Parameter(name=name, unit="cm", lower=lower, upper=upper)
            for name, (lower, upper) in bounds.items()
        ],
        domain=domain,
        geometry=Geometry(
            target="ischemia" if scenario.ischemia else "stimulus",
            electrodes=[Electrode(name=name, position_cm=at) for name, at in scenario.electrodes.items()],
            sheet_size_cm=mesh.size_cm if isinstance(mesh, Sheet) else None,
            pacing_site_cm=scenario.stimulus.site_cm,
            disc_radius_cm=scenario.ischemia.radius_cm
            if scenario.ischemia and "radius" not in bounds
            else None,
        ),
        anatomy=_left_ventricle() if isinstance(mesh, Ventricle) else None,
        leads=lead_names(scenario),
        minimum_leads=min(recorder.minimum_leads, len(scenario.electrodes)),
        sample_rate_hz=1000 / scenario.time.sample_interval_ms,
        duration_ms=scenario.time.duration_ms,
        unknowns=Unknowns(stretch=recorder.stretch, limb_gain=recorder.limb_gain),
    )
