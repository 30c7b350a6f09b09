"""The models of a folder. Their cards are read at once; each network is loaded when it is first needed."""

import functools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ecglocate.errors import StoredFormatError
from ecglocate.stored.card import BUNDLE_FORMAT_VERSION, ModelCard
from ecglocate.stored.catalogue import bundle_folders, shipped_models_directory
from ecglocate.stored.documents import read_versioned
from ecglocate.stored.surrogate import CARD_FILE, Surrogate


class Shelf(Mapping[str, Surrogate]):
    def __init__(self, directory: Path) -> None:
        self.cards: dict[str, ModelCard] = {}
        self._folders: dict[str, Path] = {}
        self._loaded: dict[str, Surrogate] = {}
        for folder in bundle_folders(directory):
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
def _shelf_in(directory: Path, stamps: tuple[int, ...]) -> Shelf:
    """`stamps` makes a bundle that was trained again, under a running notebook, load anew."""
    return Shelf(directory)


def shelf(models_dir: str | os.PathLike[str] | None) -> Shelf:
    """Of that folder; else of the one that the command line would use."""
    chosen = models_dir or os.environ.get("ECGLOCATE_MODELS_DIR") or shipped_models_directory()
    directory = Path(chosen).resolve()
    cards = [*directory.glob(CARD_FILE), *sorted(directory.glob(f"*/{CARD_FILE}"))]
    return _shelf_in(directory, tuple(path.stat().st_mtime_ns for path in cards))
