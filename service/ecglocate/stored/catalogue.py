"""Finding model bundles: the shipped ones, or those in a folder of the user's."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeVar

from ecglocate.errors import StoredFormatError, UnknownModelError
from ecglocate.stored.surrogate import CARD_FILE, FORWARD_FILE, Surrogate

Entry = TypeVar("Entry")


def shipped_models_directory() -> Path:
    """Inside the package when installed from a wheel, beside the source in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "models" if (package / "models").is_dir() else package.parents[1] / "models"


def bundle_folders(directory: Path) -> list[Path]:
    """Those in `directory`, which may itself be one."""
    if not directory.is_dir():
        raise StoredFormatError("missing_bundle", f"the models folder {directory} does not exist")
    folders = [directory, *sorted(directory.iterdir())]
    found = [
        folder for folder in folders if (folder / CARD_FILE).exists() or (folder / FORWARD_FILE).exists()
    ]
    if not found:
        raise StoredFormatError("missing_bundle", f"the models folder {directory} holds no bundle")
    return found


def load_models(directory: Path | None = None) -> dict[str, Surrogate]:
    """Every bundle in `directory`, by name."""
    models: dict[str, Surrogate] = {}
    for folder in bundle_folders(directory or shipped_models_directory()):
        surrogate = Surrogate(folder)
        twin = models.setdefault(surrogate.card.name, surrogate)
        if twin is not surrogate:
            raise StoredFormatError(
                "duplicate_bundle", f"{twin.directory} and {folder} both hold a model {twin.card.name!r}"
            )
    return models


def pick(models: Mapping[str, Entry], name: str) -> Entry:
    if name not in models:
        raise UnknownModelError(
            "unknown_model", f"model: got {name[:80]!r}, expected one of {sorted(models)}"
        )
    return models[name]
