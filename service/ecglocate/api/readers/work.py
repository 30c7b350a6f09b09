"""Defines the work that readers do: reading, listing and preparing uploads.

Each function takes the workspace last, and yields the pieces of its answer.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ecglocate.api.readers.reader import Workspace
from ecglocate.api.readers.reading import reading_json
from ecglocate.api.readers.recordings import Entry, list_recordings
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.files.archives import apart
from ecglocate.ecg.files.file import File
from ecglocate.ecg.study import read_study
from ecglocate.locate import Reference, prepare


def read_upload(
    fields: Fields, start_ms: float | None, end_ms: float | None, with_samples: bool, workspace: Workspace
) -> Iterator[bytes]:
    """Yield the JSON of /ecg/read."""
    study = read_study(workspace.files, fields, with_references=False)
    workspace.allow_scan(study.recording)
    yield from reading_json(study, start_ms, end_ms, with_samples=with_samples)


def prepare_upload(fields: Fields, options: Mapping[str, Any], workspace: Workspace) -> Iterator[bytes]:
    """Yield the model's name, and then the plan as JSON. `options` are keywords of `prepare`."""
    return _prepared(workspace.files, fields, options, workspace)


def list_batch(workspace: Workspace) -> Iterator[bytes]:
    """Yield each recording's name and size as JSON, and keep the recordings for `prepare_entry`."""
    workspace.kept = entries = list_recordings(workspace.files)
    yield json.dumps([(one.name, sum(file.given_bytes for file in one.files)) for one in entries]).encode()


def digest_files(workspace: Workspace) -> Iterator[bytes]:
    """Yield a hash of the files' contents, which tells a repeated batch from another."""
    files = (*workspace.files, *workspace.baseline_files)
    yield hashlib.sha256(b"".join(hashlib.sha256(file.content).digest() for file in files)).digest()


def prepare_entry(
    index: int, fields: Fields, options: Mapping[str, Any], workspace: Workspace
) -> Iterator[bytes]:
    """Do as `prepare_upload` for one recording of the listed batch."""
    entry: Entry = workspace.kept[index]
    if entry.error is not None:
        raise entry.error
    return _prepared(apart(entry.files), fields, options, workspace)


def _prepared(
    files: Sequence[File], fields: Fields, options: Mapping[str, Any], workspace: Workspace
) -> Iterator[bytes]:
    study = read_study(files, fields, workspace.baseline_files)
    references = [Reference(*one) for one in study.companions.references]
    workspace.allow_scan(study.recording, study.companions.baseline, *(one.recording for one in references))
    if options["onset_ms"] is None and options["shape"] is None:
        options = {**options, "onset_ms": study.onset_ms}
    plan = prepare(
        study.recording,
        workspace.cards,
        warnings=study.warnings + study.companions.warnings,
        baseline=study.companions.baseline,
        references=references,
        **options,
    )
    yield plan.model.encode()
    yield plan.model_dump_json().encode()
