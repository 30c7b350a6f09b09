"""Defines the model mismatch study: scenarios that each differ from the ventricle's in one way."""

from typing import Any

from ecglocate.errors import InputError
from ecglocate_hifi.scenarios.settings import Scenario, Ventricle, changed

# The shipped 96 × 64 × 12 becomes 160 × 120 × 20.
_REFINEMENT = (5 / 3, 15 / 8, 5 / 3)


def mismatched(scenario: Scenario) -> list[Scenario]:
    """Return the variants of a ventricle's scenario.

    Their validation runs teach the fit what mismatch looks like, and their test runs measure its cost.
    """
    mesh, tissue = scenario.mesh, scenario.tissue
    if not isinstance(mesh, Ventricle):
        raise InputError("invalid_scenario", f"--mismatch is for a ventricle, and {scenario.name} is a sheet")

    def conductivities(factor: float) -> dict[str, Any]:
        names = ("intracellular_s_per_cm", "extracellular_s_per_cm")
        return {"tissue": {name: [factor * value for value in getattr(tissue, name)] for name in names}}

    def fibres(turn_deg: float) -> dict[str, Any]:
        return {"mesh": {"fibre_angles_deg": [angle + turn_deg for angle in mesh.fibre_angles_deg]}}

    finer = [round(count * factor) for count, factor in zip(mesh.elements, _REFINEMENT, strict=True)]
    turns = max(count for count in range(1, scenario.runs.turns + 1) if finer[0] % count == 0)
    conditions: list[tuple[str, str, dict[str, Any]]] = [
        (
            "finer-mesh",
            f"mesh {' × '.join(map(str, finer))}",
            {"mesh": {"elements": finer}, "runs": {"turns": turns, "validation": 20, "test": 16}},
        ),
        ("conductivities-up", "conductivities +20%", conductivities(1.2)),
        ("conductivities-down", "conductivities −20%", conductivities(0.8)),
        ("fibres-up", "fibre angles +15°", fibres(15)),
        ("fibres-down", "fibre angles −15°", fibres(-15)),
        ("electrodes-1-cm", "electrodes moved by 1 cm", {"recorder": {"electrode_shift_cm": 1.0}}),
        ("electrodes-2-cm", "electrodes moved by 2 cm", {"recorder": {"electrode_shift_cm": 2.0}}),
        ("heart-turned", "heart turned by 10°", {"recorder": {"heart_turn_deg": 10.0}}),
    ]
    runs = {"train": 0, "validation": 5, "test": 10}
    return [
        changed(
            scenario,
            changes
            | {"name": name, "summary": summary}
            | {"runs": runs | {"seed": 1000 + 10 * scenario.runs.seed + number} | changes.get("runs", {})},
        )
        for number, (name, summary, changes) in enumerate(conditions)
    ]
