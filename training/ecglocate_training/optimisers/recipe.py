"""Defines a training recipe, and reads it from TOML: the network's shape, the loss, and the optimisers."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ecglocate.errors import InputError
from ecglocate.stored.card import Description
from ecglocate.stored.toml_tables import Count, Table, merged, read_toml

BUILT_IN = Path(__file__).with_name("recipes")
_WHOLE_QRS_MS = 180.0
# The member that tells the outflow side has few inputs, and needs only this share of the steps.
_SIDE_STEPS_SHARE = 0.125


class Architecture(Table):
    """The architecture is the LDNet's shape.

    `step` is the Euler step as a share of the ECG's length; `rate` multiplies the dynamics network.

    With `harmonics`, a wall's azimuth bypasses the networks and enters through that many Fourier modes.
    With `encoder_widths`, the parameters pass through such layers before they drive the dynamics.
    With `adaptive_clock`, the steps crowd where the training ECGs bend most.
    With `starts_at_zero`, the ECG is measured from that of the resting state, s = 0.
    """

    latent_states: Count
    encoder_widths: list[Count] = Field([])
    dynamics_widths: list[Count] = Field(min_length=1)
    reconstruction_widths: list[Count] = Field(min_length=1)
    step: float = Field(ge=1e-3, le=1)
    rate: float = Field(1.0, gt=0)
    harmonics: int = Field(0, ge=0)
    adaptive_clock: bool = False
    starts_at_zero: bool = False


class Loss(Table):
    """The loss adds these terms to the mean square error.

    With `fft_corner_hz`, the FFT term is weighted by (f / corner)² / (1 + (f / corner)²), and else by 1.
    """

    weight_penalty: float = Field(0.0, ge=0)
    fft_weight: float = Field(0.0, ge=0)
    fft_corner_hz: float | None = Field(None, gt=0)


class Stage(Table):
    """A stage is some steps of one optimiser.

    Without `batch_runs` and `batch_samples`, each step sees all the data.
    """

    optimiser: Literal["adam", "soap", "bfgs"]
    steps: Count
    learning_rate: float = Field(1e-3, gt=0)
    weight_decay: float = Field(0.0, ge=0)
    anneal: bool = False
    batch_runs: Count | None = None
    batch_samples: Count | None = None


class Schedule(Table):
    """A schedule gives one network's stages of training, its seed, and its limits on data and time."""

    seed: int = Field(0, ge=0)
    training_runs: Count | None = None
    max_minutes: float | None = Field(None, gt=0)
    stages: list[Stage] = Field(min_length=1)

    @property
    def total_steps(self) -> int:
        """Count the steps of all stages."""
        return sum(stage.steps for stage in self.stages)

    def stages_scaled(self, share: float) -> list[dict[str, Any]]:
        """Return the stages as TOML tables, each with this share of its steps."""
        return [stage.model_dump() | {"steps": max(1, round(stage.steps * share))} for stage in self.stages]


class PosteriorRecipe(Schedule):
    """This recipe trains the ensemble's networks.

    `batch_runs` counts beats here, and each convolution halves a QRS's times.

    `smoothing_ms` says how coarsely each member sees a QRS, and so how many there are. One with 0 sees all
    samples, through the convolutions. The others see means over about that time and, if `with_peaks` says so,
    each lead's R and S. Only the finest members serve reference beats. `weights` are their shares of the map.

    With a `side_weight`, one more member learns from outflow beats alone, and sees them at
    `side_smoothing_ms`. It has that share of the say in how the map is split between the two tracts.
    """

    members: Count = 1
    smoothing_ms: list[Annotated[float, Field(ge=0, le=_WHOLE_QRS_MS)]] = Field([])
    with_peaks: list[bool] = Field([])
    weights: list[Annotated[float, Field(gt=0)]] = Field([])
    lead_error_scale: float = Field(1.0, ge=0, description="Scales the augmentation's errors of the leads.")
    side_weight: float = Field(0.0, ge=0, le=1)
    side_smoothing_ms: float = Field(_WHOLE_QRS_MS, gt=0, le=_WHOLE_QRS_MS)
    # Set by `Recipe.members`, for one member.
    serves_references: bool = True
    tells_side: bool = False
    convolution_widths: list[Count] = Field([], max_length=3)
    blends: bool = Field(False, description="Whether beats of different bodies are mixed.")
    map_rank: Count = Field(96, description="A smooth map needs far fewer numbers than there are sites.")
    width: Count
    blocks: Count

    @model_validator(mode="after")
    def _lists_each_member(self) -> Self:
        if {len(self.with_peaks), len(self.weights)} - {0, len(self.smoothing_ms)}:
            raise ValueError("with_peaks and weights must be as long as smoothing_ms")
        return self


class Recipe(Schedule):
    """A recipe says how to train a model: its LDNet and, for a population, its `posterior`.

    `pace` holds the powers of the traits that only speed a beat up. A population's LDNet trains on one beat
    in `beat_stride`, and its posterior on all.
    """

    name: str
    use_symmetry: bool = True
    architecture: Architecture
    loss: Loss = Loss()
    pace: dict[str, float] = Field({})
    beat_stride: Count = 1
    posterior: PosteriorRecipe | None = None

    @model_validator(mode="after")
    def _fft_has_all_samples(self) -> Self:
        if self.loss.fft_weight and any(stage.batch_samples for stage in self.stages):
            raise ValueError("loss.fft_weight needs whole signals: leave out batch_samples")
        return self

    def members(self) -> list[PosteriorRecipe]:
        """Return a recipe for each network of the posterior's ensemble."""
        if (posterior := self.posterior) is None:
            raise InputError("invalid_recipe", f"recipe {self.name}: a population needs a table `posterior`")
        shared = {"members": 1, "training_runs": self.training_runs, "max_minutes": self.max_minutes}
        members = []
        for number in range(len(posterior.smoothing_ms) or posterior.members):
            own: dict[str, Any] = {"seed": 100 * self.seed + number}
            for name in ("smoothing_ms", "with_peaks", "weights"):
                own[name] = getattr(posterior, name)[number : number + 1]
            own["serves_references"] = own["smoothing_ms"] == sorted(posterior.smoothing_ms)[:1]
            members.append(posterior.model_copy(update=shared | own))
        if posterior.side_weight:
            own = {
                "seed": 100 * self.seed + len(members),
                "smoothing_ms": [posterior.side_smoothing_ms],
                "with_peaks": [True],
                "weights": [],
                "serves_references": False,
                "tells_side": True,
                "stages": [Stage(**each) for each in posterior.stages_scaled(_SIDE_STEPS_SHARE)],
            }
            members.append(posterior.model_copy(update=shared | own))
        return members

    def changed(self, changes: dict[str, Any]) -> Recipe:
        """Return a checked copy, with `changes` merged into its tables."""
        return _validated(merged(self.model_dump(), changes), self.name)

    def with_steps(self, steps: int) -> Recipe:
        """Return a copy whose stages are scaled in proportion, to about this many steps in all."""
        share = steps / self.total_steps
        posterior = self.posterior and {"stages": self.posterior.stages_scaled(share)}
        return self.changed({"stages": self.stages_scaled(share), "posterior": posterior})


def _validated(tables: dict[str, Any], source: str) -> Recipe:
    return Recipe.checked(tables, "invalid_recipe", f"recipe {source}")


def recipe_kind(description: Description) -> str:
    """Name the kind of dataset, which picks a recipe's table `for.KIND`."""
    if description.population:
        return f"{description.geometry.target}-heart"
    if description.domain.kind == "wall":
        return "ventricle"
    return "ischemia-radius" if "radius" in description.parameter_names else description.geometry.target


def load_recipe(source: str, description: Description) -> Recipe:
    """Load a built-in recipe by name, or a TOML file, and apply its table `for.KIND` for this dataset."""
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    path = BUILT_IN / f"{source}.toml" if source in names else Path(source)
    if not path.is_file():
        raise InputError("unknown_recipe", f"recipe: got {source!r}, expected a TOML file or one of {names}")
    tables = {"name": path.stem} | read_toml(path, "invalid_recipe")
    kinds = tables.pop("for", {})
    if not (isinstance(kinds, dict) and all(isinstance(table, dict) for table in kinds.values())):
        raise InputError("invalid_recipe", f"recipe {source}: `for` must hold tables, as in [for.ventricle]")
    return _validated(merged(tables, kinds.get(recipe_kind(description), {})), source)
