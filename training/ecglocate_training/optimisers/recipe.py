"""A recipe: the network's shape, the loss, and the optimisers in order. Read from TOML."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from ecglocate.errors import InputError
from ecglocate.stored.card import Description
from ecglocate.stored.toml_tables import Count, Table, merged, read_toml

BUILT_IN = Path(__file__).with_name("recipes")


class Architecture(Table):
    """`step` is the Euler step as a share of the ECG's length; `rate` multiplies the dynamics network.

    With `harmonics`, a wall's azimuth bypasses the networks and enters through that many Fourier modes.
    With `encoder_widths`, the parameters pass through such layers before they drive the dynamics.
    With `adaptive_clock`, the steps crowd where the training ECGs bend most.
    """

    latent_states: Count
    encoder_widths: list[Count] = Field([])
    dynamics_widths: list[Count] = Field(min_length=1)
    reconstruction_widths: list[Count] = Field(min_length=1)
    step: float = Field(ge=1e-3, le=1)
    rate: float = Field(1.0, gt=0)
    harmonics: int = Field(0, ge=0)
    adaptive_clock: bool = False


class Loss(Table):
    """`fft_corner_hz` weighs the FFT term by (f / corner)² / (1 + (f / corner)²); without it, by 1."""

    weight_penalty: float = Field(0.0, ge=0)
    fft_weight: float = Field(0.0, ge=0)
    fft_corner_hz: float | None = Field(None, gt=0)


class Stage(Table):
    """Without `batch_runs` and `batch_samples`, each step sees all runs and all their samples."""

    optimiser: Literal["adam", "soap", "bfgs"]
    steps: Count
    learning_rate: float = Field(1e-3, gt=0)
    weight_decay: float = Field(0.0, ge=0)
    anneal: bool = False
    batch_runs: Count | None = None
    batch_samples: Count | None = None


class Schedule(Table):
    seed: int = Field(0, ge=0)
    training_runs: Count | None = None
    max_minutes: float | None = Field(None, gt=0)
    stages: list[Stage] = Field(min_length=1)

    @property
    def total_steps(self) -> int:
        return sum(stage.steps for stage in self.stages)

    def stages_scaled(self, share: float) -> list[dict[str, Any]]:
        return [stage.model_dump() | {"steps": max(1, round(stage.steps * share))} for stage in self.stages]


class PosteriorRecipe(Schedule):
    """`batch_runs` counts beats here. Each convolution halves the 40 times of a QRS."""

    members: Count = 1
    convolution_widths: list[Count] = Field([], max_length=3)
    width: Count
    blocks: Count


class Recipe(Schedule):
    """A population also needs `posterior`. `pace` holds the powers of traits that only speed it up.

    Its LDNet trains on one beat in `beat_stride`, and its posterior on all.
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
        """One for each network of the posterior's ensemble."""
        if (posterior := self.posterior) is None:
            raise InputError("invalid_recipe", f"recipe {self.name}: a population needs a table `posterior`")
        shared = {"members": 1, "training_runs": self.training_runs, "max_minutes": self.max_minutes}
        return [
            posterior.model_copy(update=shared | {"seed": 100 * self.seed + n})
            for n in range(posterior.members)
        ]

    def changed(self, changes: dict[str, Any]) -> "Recipe":
        return _validated(merged(self.model_dump(), changes), self.name)

    def with_steps(self, steps: int) -> "Recipe":
        """The same stages in proportion, with about this many steps in all."""
        share = steps / self.total_steps
        posterior = self.posterior and {"stages": self.posterior.stages_scaled(share)}
        return self.changed({"stages": self.stages_scaled(share), "posterior": posterior})


def _validated(tables: dict[str, Any], source: str) -> Recipe:
    return Recipe.checked(tables, "invalid_recipe", f"recipe {source}")


def kind_of(description: Description) -> str:
    if description.population:
        return f"{description.geometry.target}-heart"
    if description.domain.kind == "wall":
        return "ventricle"
    return "ischemia-radius" if "radius" in description.parameter_names else description.geometry.target


def load_recipe(source: str, description: Description) -> Recipe:
    """A built-in recipe by name, or a TOML file. Its table `for.KIND` overrides the rest for that kind."""
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    path = BUILT_IN / f"{source}.toml" if source in names else Path(source)
    if not path.is_file():
        raise InputError("unknown_recipe", f"recipe: got {source!r}, expected a TOML file or one of {names}")
    tables = {"name": path.stem} | read_toml(path, "invalid_recipe")
    kinds = tables.pop("for", {})
    if not (isinstance(kinds, dict) and all(isinstance(table, dict) for table in kinds.values())):
        raise InputError("invalid_recipe", f"recipe {source}: `for` must hold tables, as in [for.ventricle]")
    return _validated(merged(tables, kinds.get(kind_of(description), {})), source)
