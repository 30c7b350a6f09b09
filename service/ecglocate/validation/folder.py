"""Finds a folder's recordings by the names that a table gives them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ecglocate.ecg.files.words import fold
from ecglocate.ecg.formats.paths import Input, gather

Parts = tuple[str, ...]


def _parts(name: str) -> Parts:
    return tuple(part for part in name.replace("\\", "/").split("/") if part not in ("", "."))


def _ends_alike(one: Parts, other: Parts) -> bool:
    """A table may leave out the subfolders, or have those of another machine before them."""
    return all(fold(mine) == fold(its) for mine, its in zip(one[::-1], other[::-1], strict=False))


def recordings_in(path: Path, without: Sequence[Path]) -> list[Input]:
    """Return a folder's recordings. `without` are files and folders in it that hold no ECG."""
    # A folder that holds this one, or is this one, leaves nothing out.
    left_out = [one.resolve() for one in without if not path.resolve().is_relative_to(one.resolve())]
    return [one for one in gather([path]) if not any(map(one.paths[0].resolve().is_relative_to, left_out))]


class Folder:
    """A folder lists the recordings under `path`. Nothing else is ever opened by a row."""

    def __init__(self, path: Path, inputs: Sequence[Input]) -> None:
        self.inputs = inputs
        self._by_name: dict[str, list[tuple[Parts, Input]]] = defaultdict(list)
        for one in inputs:
            for file in one.paths:
                relative = Path(one.member) if one.member else file.relative_to(path)
                for parts in (relative.parts, (*relative.parts[:-1], relative.stem)):
                    self._by_name[fold(parts[-1])].append((parts, one))

    def named(self, name: str) -> list[Input]:
        """Return those that the name may mean, with or without its suffix. An exact path has no rivals."""
        wanted = _parts(name)
        alike = [
            pair for pair in self._by_name.get(fold("".join(wanted[-1:])), []) if _ends_alike(pair[0], wanted)
        ]
        exact = [pair for pair in alike if pair[0] == wanted]
        found = list(dict.fromkeys(one for _, one in exact or alike))
        # A column of numbers with an empty cell is saved as decimals.
        return found or (self.named(name[:-2]) if name.endswith(".0") and name[:-2].isdigit() else [])
