"""Gathers runs into a dataset. Each finished run is on disk at once, so a restart repeats none."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ecglocate import __version__
from ecglocate.errors import InputError
from ecglocate.stored.atlas import write_atlas
from ecglocate.stored.dataset import (
    EXAMPLE_FILE,
    MANIFEST_FILE,
    SPLITS,
    Dataset,
    Manifest,
    Runs,
    SplitName,
)
from ecglocate.stored.documents import write_atomically, write_document
from ecglocate_hifi.body.atlas import build_atlas, describe_population, example_point_cm
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.body.strip import simulate_strip
from ecglocate_hifi.scenarios import sampling
from ecglocate_hifi.scenarios.description import describe
from ecglocate_hifi.scenarios.leads import lead_weights, standard_lead_weights
from ecglocate_hifi.scenarios.sampling import Order
from ecglocate_hifi.scenarios.settings import AnyScenario, Scenario, changed, validated

# Settings that change no ECG.
_FREE = {
    "summary": True,
    "limits": True,
    "runs": set(SPLITS),
    "recorder": {"minimum_leads", "stretch", "limb_gain"},
    "fitted_traits": True,
    "stranger": True,
    "more_strangers": True,
}


def _physics(scenario: AnyScenario) -> dict[str, Any]:
    tables = scenario.model_dump(exclude=_FREE)  # type: ignore[arg-type]
    return tables | {"electrodes": list(tables.get("electrodes", {}).items())}


def _manifest(scenario: AnyScenario, stepper: str) -> Manifest:
    if isinstance(scenario, Scenario):
        description, weights, traits = describe(scenario), lead_weights(scenario), []
    else:
        description, weights = describe_population(scenario), standard_lead_weights()
        traits = scenario.columns
    return Manifest(
        format_version=description.oldest_format,
        software=f"ecglocate {__version__}",
        stepper=stepper,
        settings=scenario.model_dump(),
        description=description,
        lead_weights=weights.tolist(),
        traits=traits,
    )


def _write_population_files(directory: Path, population: Population) -> None:
    """Write the mean heart and an example, which a bundle takes over.

    Bodies that only serve tests need neither.
    """
    if not population.runs.train:
        return
    write_atlas(directory, *build_atlas(population))
    point_cm = example_point_cm(population)
    example = {
        "parameters": dict(zip(("x", "y", "z", "radius"), point_cm, strict=False)),
        "request": {
            "model": population.name,
            "ecg": simulate_strip(population, np.array(point_cm)).model_dump(),
        },
    }
    write_atomically(directory / EXAMPLE_FILE, json.dumps(example, separators=(",", ":")).encode() + b"\n")


class DatasetFolder:
    """It writes a scenario's dataset, or goes on with one that has the same physics."""

    def __init__(self, directory: Path, scenario: AnyScenario, stepper: str) -> None:
        self._loose = directory / "runs"
        if (directory / MANIFEST_FILE).exists():
            self._dataset = Dataset(directory)
            self._check_same(scenario, stepper)
            # Asking for fewer runs than there are drops none.
            counts = {
                split: max(getattr(scenario.runs, split), len(self._packed(split) or ())) for split in SPLITS
            }
            scenario = changed(scenario, {"runs": counts})
        self.scenario = scenario
        if not isinstance(scenario, Scenario):
            _write_population_files(directory, scenario)
        write_document(directory / MANIFEST_FILE, _manifest(scenario, stepper))
        self._dataset = Dataset(directory)

    def _check_same(self, scenario: AnyScenario, stepper: str) -> None:
        manifest, directory = self._dataset.manifest, self._dataset.directory
        stored = _physics(validated(manifest.settings, str(directory))) | {"stepper": manifest.stepper}
        differing = [
            key
            for key, value in (_physics(scenario) | {"stepper": stepper}).items()
            if stored.get(key) != value
        ]
        if differing:
            raise InputError(
                "dataset_differs",
                f"{directory} holds a dataset with other settings ({', '.join(differing)}): "
                "give another --output",
            )

    def _packed(self, split: SplitName) -> Runs | None:
        return self._dataset.runs(split) if self._dataset.path(split).exists() else None

    def _unpacked(self, split: SplitName) -> list[Order]:
        return sampling.orders(self.scenario, split)[len(self._packed(split) or ()) :]

    def _path(self, order: Order) -> Path:
        return self._loose / f"{order.name}.npz"

    def missing(self) -> list[Order]:
        """Returns the runs that are still to be made."""
        return [
            order for split in SPLITS for order in self._unpacked(split) if not self._path(order).exists()
        ]

    def keep(self, order: Order, content: bytes) -> None:
        """Stores one finished run."""
        write_atomically(self._path(order), content)
        # A finished split can be used while the next is made.
        if order.index == getattr(self.scenario.runs, order.split) - 1:
            self.pack()

    def pack(self) -> None:
        """Join each finished split's runs into its one file."""
        for split in SPLITS:
            paths = [self._path(order) for order in self._unpacked(split)]
            if paths and all(path.exists() for path in paths):
                parts = [self._packed(split), *(Runs.from_bytes(path.read_bytes(), path) for path in paths)]
                write_atomically(
                    self._dataset.path(split), Runs.joined([part for part in parts if part]).to_bytes()
                )
                for path in paths:
                    path.unlink()
        if self._loose.is_dir() and not any(self._loose.iterdir()):
            self._loose.rmdir()
