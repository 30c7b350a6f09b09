"""Finds and loads model bundles: the shipped ones, or those in a folder of the user's."""

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ecglocate.errors import StoredFormatError, UnknownModelError
from ecglocate.stored.card import BUNDLE_FORMAT_VERSION, ModelCard
from ecglocate.stored.documents import read_versioned
from ecglocate.stored.surrogate import CARD_FILE, FORWARD_FILE, Surrogate


def shipped_models_directory() -> Path:
    """Return the shipped bundles' folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "models" if (package / "models").is_dir() else package.parents[1] / "models"


def bundle_folders(directory: Path | None) -> list[Path]:
    """Lists the bundles in `directory`, which may itself be one.

    Several folders may be joined as in PATH, and the word `shipped` among them stands for the shipped ones.
    """
    if directory is None or (str(directory) == "shipped" and not directory.is_dir()):
        directory = shipped_models_directory()
    if not directory.is_dir() and len(parts := str(directory).split(os.pathsep)) > 1:
        return [folder for part in parts for folder in bundle_folders(Path(part))]
    if not directory.is_dir():
        raise StoredFormatError("missing_bundle", f"the models folder {directory} does not exist")
    folders = [directory, *sorted(directory.iterdir())]
    found = [
        folder for folder in folders if (folder / CARD_FILE).exists() or (folder / FORWARD_FILE).exists()
    ]
    if not found:
        raise StoredFormatError("missing_bundle", f"the models folder {directory} holds no bundle")
    return found


class ModelCache(Mapping[str, Surrogate]):
    """The cache holds the models in some bundles, by name.

    `cards` are read at once, and each network at its first use.
    """

    def __init__(self, folders: Iterable[Path]) -> None:
        self.cards: dict[str, ModelCard] = {}
        self._folders: dict[str, Path] = {}
        self._loaded: dict[str, Surrogate] = {}
        for folder in folders:
            card = read_versioned(folder / CARD_FILE, ModelCard, BUNDLE_FORMAT_VERSION, "bundle")
            if (twin := self._folders.setdefault(card.name, folder)) != folder:
                raise StoredFormatError(
                    "duplicate_bundle", f"{twin} and {folder} both hold a model {card.name!r}"
                )
            self.cards[card.name] = card

    def __getitem__(self, name: str) -> Surrogate:
        if name not in self._loaded:
            self._loaded[name] = Surrogate(self._folders[name])
        return self._loaded[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.cards)

    def __len__(self) -> int:
        return len(self.cards)


@functools.lru_cache(maxsize=4)
def _cache_for(folders: tuple[Path, ...], stamps: tuple[int, ...]) -> ModelCache:
    """Share one cache among calls. `stamps` makes a bundle that was trained again load anew."""
    return ModelCache(folders)


def cached_models(models_dir: str | os.PathLike[str] | None) -> ModelCache:
    """Return the models of that folder, or else those that the command line would use."""
    chosen = models_dir or os.environ.get("ECGLOCATE_MODELS_DIR")
    folders = tuple(folder.resolve() for folder in bundle_folders(Path(chosen) if chosen else None))
    cards = [folder / CARD_FILE for folder in folders]
    return _cache_for(folders, tuple(card.stat().st_mtime_ns for card in cards if card.exists()))


def load_models(directory: Path | None = None) -> dict[str, Surrogate]:
    """Load every bundle in `directory` now, so that a damaged one fails at the start."""
    return dict(ModelCache(bundle_folders(directory)))


def pick[Entry](models: Mapping[str, Entry], name: str) -> Entry:
    """Return the model of this name, or raise an UnknownModelError that lists those there are."""
    if name not in models:
        raise UnknownModelError(
            "unknown_model", f"model: got {name[:80]!r}, expected one of {sorted(models)}"
        )
    return models[name]
