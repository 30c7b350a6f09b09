"""Defines a scenario's settings, and reads them from TOML."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Field, model_validator

from ecglocate.errors import InputError
from ecglocate.stored.card import NAME_PATTERN, Pair, Point
from ecglocate.stored.toml_tables import Count, Table, merged, read_toml
from ecglocate_hifi.body.population import Population

BUILT_IN = Path(__file__).parent
TORSO_ELECTRODES = ("RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6")
_MAX_EXTENDS = 8
# New electrodes take the place of the old ones.
_REPLACED = {"electrodes"}

Positive = Annotated[float, Field(gt=0)]
PositivePair = Annotated[list[Positive], Field(min_length=2, max_length=2)]


def _require(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)


class Time(Table):
    """These settings give a run's duration, its time step, and the interval between the ECG's samples."""

    duration_ms: Positive
    step_ms: Positive = 0.05
    sample_interval_ms: Positive = 1.0

    @model_validator(mode="after")
    def _divides(self) -> Self:
        for ratio in (self.sample_interval_ms / self.step_ms, self.duration_ms / self.sample_interval_ms):
            _require(
                ratio > 0.5 and abs(ratio - round(ratio)) < 1e-6,
                "step_ms must divide sample_interval_ms, and that must divide duration_ms",
            )
        return self


class Sheet(Table):
    """A sheet is a flat rectangle of tissue.

    It is solved in two dimensions; its thickness only scales the ECG.
    """

    kind: Literal["sheet"]
    size_cm: PositivePair
    elements: Annotated[list[Count], Field(min_length=2, max_length=2)]
    thickness_cm: Positive = 0.1


class Ventricle(Table):
    """The ventricle is an ellipsoidal left one.

    `elements` counts around it, from apex to base, and through the wall. Radii and fibre angles are given as
    (endocardium, epicardium).
    """

    kind: Literal["ventricle"]
    elements: Annotated[list[Count], Field(min_length=3, max_length=3)]
    equatorial_radii_cm: PositivePair
    polar_radii_cm: PositivePair
    latitudes_deg: Pair
    fibre_angles_deg: Pair

    @model_validator(mode="after")
    def _is_a_wall(self) -> Self:
        _require(self.elements[0] >= 4, "a ring needs at least 4 elements")
        for inner, outer in (self.equatorial_radii_cm, self.polar_radii_cm):
            _require(inner < outer, "each inner radius must be below its outer one")
        _require(-90 < self.latitudes_deg[0] < self.latitudes_deg[1] < 90, "latitudes must rise, within ±90°")
        return self


class Tissue(Table):
    """These settings give the tissue's conductivities. Each pair is along and across the fibres."""

    intracellular_s_per_cm: PositivePair = Field([3e-3, 3.1525e-4])
    extracellular_s_per_cm: PositivePair = Field([2e-3, 1.3514e-3])
    bath_s_per_cm: Positive = 2e-3
    stabilisation_per_ms: float = Field(0.0, ge=0)


class Stimulus(Table):
    """The stimulus is a Gaussian pulse of current.

    It lies at the run's parameters, unless `site_cm` fixes it.
    """

    width_cm: Positive
    amplitude_mv_per_ms: Positive = 100.0
    duration_ms: Positive = 1.0
    site_cm: Pair | None = None


class Ischemia(Table):
    """The ischemic tissue is a disc. `conductivity_loss` is the share of σi that is lost inside it."""

    radius_cm: Positive | None = None
    border_cm: Positive = 0.02
    conductivity_loss: float = Field(0.0, ge=0, lt=1)


class Recorder(Table):
    """These settings give the leads, the unknowns that a fit may estimate, and the electrodes' errors."""

    leads: Literal["unipolar", "standard-12"] = "unipolar"
    minimum_leads: Count = 3
    stretch: PositivePair | None = None
    limb_gain: PositivePair | None = None
    electrode_shift_cm: float = Field(0.0, ge=0)
    heart_turn_deg: float = Field(0.0, ge=0)


class Runs(Table):
    """Each split has this many runs, and each run is stored with these `turns` or `mirrors` of it."""

    seed: int = Field(0, ge=0)
    train: int = Field(100, ge=0)
    validation: int = Field(100, ge=0)
    test: int = Field(200, ge=0)
    turns: Count = 1
    mirrors: bool = True


class Scenario(Table):
    """A scenario is one tissue with its stimulus and electrodes, as its TOML file describes it."""

    name: str = Field(pattern=NAME_PATTERN)
    summary: str
    limits: list[str] = Field([])
    time: Time
    mesh: Sheet | Ventricle = Field(discriminator="kind")
    tissue: Tissue = Tissue()
    stimulus: Stimulus
    ischemia: Ischemia | None = None
    bounds: dict[Literal["x", "y", "radius"], Pair] = Field({})
    electrodes: dict[str, Point] = Field(min_length=1)
    recorder: Recorder = Recorder()
    runs: Runs = Runs()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.recorder.leads == "standard-12":
            _require(
                set(self.electrodes) == set(TORSO_ELECTRODES),
                f"the standard leads need exactly the electrodes {', '.join(TORSO_ELECTRODES)}",
            )
        else:
            _require(self.recorder.limb_gain is None, "recorder.limb_gain needs the standard leads")
        for pair in (self.recorder.stretch, self.recorder.limb_gain):
            _require(pair is None or pair[0] <= 1 <= pair[1], "recorder.stretch and limb_gain must hold 1")
        _require(
            (self.ischemia is None) == (self.stimulus.site_cm is None),
            "stimulus.site_cm paces an ischemic sheet: give both it and [ischemia], or neither",
        )
        if isinstance(self.mesh, Ventricle):
            _require(self.ischemia is None, "ischemia is for the sheet alone")
            _require(not self.bounds, "a ventricle takes no [bounds]: the whole wall is searched")
            _require(self.mesh.elements[0] % self.runs.turns == 0, "runs.turns must divide mesh.elements[0]")
        else:
            self._check_bounds(self.mesh)
        return self

    def _check_bounds(self, sheet: Sheet) -> None:
        bounds: dict[str, list[float]] = dict(self.bounds.items())
        for name, size in zip(("x", "y"), sheet.size_cm, strict=True):
            lower, upper = bounds.get(name, [0.0, size])
            _require(
                0 <= lower < upper <= size, f"bounds.{name} must rise within the sheet, 0 to {size:g} cm"
            )
        if "radius" in self.bounds:
            _require(self.ischemia is not None, "bounds.radius needs [ischemia]")
            _require(
                0 < self.bounds["radius"][0] < self.bounds["radius"][1], "bounds.radius must rise from > 0"
            )
        elif self.ischemia is not None:
            _require(self.ischemia.radius_cm is not None, "give ischemia.radius_cm or bounds.radius")


AnyScenario = Scenario | Population


def built_in_names() -> list[str]:
    """List the scenarios and populations that come with the package."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def _read_tables(source: str, folder: Path, depth: int) -> dict[str, Any]:
    path = BUILT_IN / f"{source}.toml" if source in built_in_names() else folder / source
    if not path.is_file():
        raise InputError(
            "unknown_scenario", f"scenario: got {source!r}, expected a TOML file or one of {built_in_names()}"
        )
    tables = read_toml(path, "invalid_scenario")
    if "extends" not in tables:
        return tables
    if depth >= _MAX_EXTENDS:
        raise InputError(
            "invalid_scenario", f"{path}: `extends` goes over {_MAX_EXTENDS} deep, or in a circle"
        )
    # The name is not inherited, or a changed scenario could pass for the one that it extends.
    base = _read_tables(str(tables.pop("extends")), path.parent, depth + 1)
    return merged({key: value for key, value in base.items() if key != "name"}, tables, _REPLACED)


def validated(tables: dict[str, Any], source: str) -> AnyScenario:
    """Check parsed TOML as a population or a scenario. `source` names it in errors."""
    kind = Population if tables.get("kind") == "population" else Scenario
    return kind.checked(tables, "invalid_scenario", source)


def load_scenario(source: str) -> AnyScenario:
    """Load a built-in scenario by its name, or a TOML file by its path."""
    return validated(_read_tables(source, Path(), 0), source)


def changed[Kind: AnyScenario](scenario: Kind, changes: dict[str, Any]) -> Kind:
    """Return a checked copy of a scenario, with `changes` merged into its tables."""
    tables = merged(scenario.model_dump(), changes, _REPLACED)
    return cast(Kind, validated(tables, scenario.name))


def out_of_distribution(population: Population, name: str | None = None) -> Population:
    """Return an out-of-distribution population, with the given one's kind of beat or ischemia.

    It is the one called `name`, or else the one in the setting `stranger`.
    """
    other = load_scenario(name or str(population.stranger))
    if not isinstance(other, Population):
        raise InputError("invalid_scenario", f"stranger: {other.name} is no population")
    own = population.model_dump()
    shared = ("target", "summary", "limits", "time", "sites", "right_wall_weight")
    changes = {name: own[name] for name in shared}
    traits = {*other.traits, *population.region_traits}
    changes["fitted_traits"] = [name for name in population.fitted_traits if name in traits]
    if population.target == "ischemia":
        changes["traits"] = {name: own["traits"][name] for name in population.region_traits}
        changes["beds"] = own["beds"]
        changes["runs"] = {name: own["runs"][name] for name in ("beats", "close_beats")}
        changes["runs"]["seed"] = other.runs.seed + 100 * population.runs.seed
        changes["monodomain_every"] = None
    return changed(other, changes)
