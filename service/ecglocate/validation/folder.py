"""The recordings of a folder, found by the names that a table gives them."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ecglocate.ecg.files.words import fold
from ecglocate.ecg.formats.paths import Input, gather
from ecglocate.errors import InputError

Parts = tuple[str, ...]


def _parts(name: str) -> Parts:
    return tuple(part for part in name.replace("\\", "/").split("/") if part not in ("", "."))


def _ends_alike(one: Parts, other: Parts) -> bool:
    """A table may leave out the subfolders, or have those of another machine before them."""
    return all(fold(mine) == fold(its) for mine, its in zip(one[::-1], other[::-1], strict=False))


class Folder:
    """Nothing outside it is ever opened by a row. `without` are files and folders in it that hold no ECG."""

    def __init__(self, path: Path, without: Sequence[Path]) -> None:
        if not path.is_dir():
            raise InputError("no_files", f"{path} is no folder")
        # A folder that holds this one, or is this one, leaves nothing out.
        left_out = [one.resolve() for one in without if not path.resolve().is_relative_to(one.resolve())]
        self.inputs = [
            one for one in gather([path]) if not any(map(one.paths[0].resolve().is_relative_to, left_out))
        ]
        self._by_name: dict[str, list[tuple[Parts, Input]]] = defaultdict(list)
        for one in self.inputs:
            for file in one.paths:
                relative = file.relative_to(path)
                for parts in (relative.parts, (*relative.parts[:-1], relative.stem)):
                    self._by_name[fold(parts[-1])].append((parts, one))

    def named(self, name: str) -> list[Input]:
        """Those that the name may mean, with or without its suffix. An exact path has no rivals."""
        wanted = _parts(name)
        alike = [
            pair for pair in self._by_name.get(fold("".join(wanted[-1:])), []) if _ends_alike(pair[0], wanted)
        ]
        exact = [pair for pair in alike if pair[0] == wanted]
        return list(dict.fromkeys(one for _, one in exact or alike))
