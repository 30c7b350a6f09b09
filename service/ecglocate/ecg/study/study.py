"""Tells the ECG from its references among one set of files, and reads all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecglocate.ecg.completion import Fields
from ecglocate.ecg.errors import RecordChoiceError, within
from ecglocate.ecg.formats.labs.carto_points import is_point_file
from ecglocate.ecg.reading import Given, finish_recording, read_contents, unpack_files
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study.companions import Companions, read_baseline, read_references
from ecglocate.ecg.study.listing import Listing, sort_files
from ecglocate.errors import InputError
from ecglocate.results import Notice


@dataclass(frozen=True)
class Study:
    """A study is an ECG with its companions, and the `model` and options that its files ask for.

    `reference_files` names each reference's file, even where the references were not read.
    """

    recording: Recording
    warnings: list[Notice]
    companions: Companions
    model: str | None
    calibrated: bool | None
    onset_ms: float | None
    reference_files: Sequence[str] = ()


def read_study(
    files: Sequence[Given],
    fields: Fields,
    baseline_files: Sequence[Given] = (),
    *,
    with_references: bool = True,
) -> Study:
    """The ECG is the recording among `files` that no table of points lists."""
    members = unpack_files(files)
    listing, fields = _with_a_beat(sort_files(members), fields)
    # A CARTO point's own file says which of its ECG's beats was mapped.
    point_files = [file for file in members if listing.is_carto and is_point_file(file.name)]
    contents = read_contents([*listing.others, *point_files], fields)
    recording, warnings = finish_recording(contents, fields)
    companions = Companions(list(contents.references), contents.baseline)
    if with_references:
        companions = companions.joined(read_references(listing.points, fields))
    if baseline_files:
        with within("baseline"):
            earlier = unpack_files(baseline_files)
        companions = companions.joined(read_baseline(earlier, fields))
    names = [point.file_name for point, _ in listing.points]
    return Study(
        recording, warnings, companions, contents.model, contents.calibrated, contents.onset_ms, names
    )


def _with_a_beat(listing: Listing, fields: Fields) -> tuple[Listing, Fields]:
    """Where every recording is a point's, one of those must hold the beat."""
    points = listing.points
    if not points or listing.others:
        return listing, fields
    if listing.is_carto and (fields.record is not None or len(points) == 1):
        if not 0 <= (chosen := fields.record or 0) < len(points):
            raise InputError("unknown_record", f"record: got {chosen}, expected 0 to {len(points) - 1}")
        others = [one for one in points if one[1] != points[chosen][1]]
        return Listing(others, list(points[chosen][1]), is_carto=True), replace(fields, record=None)
    if len({files for _, files in points}) == 1 and not listing.is_carto:
        # One long recording of the whole study.
        return replace(listing, others=list(points[0][1])), fields
    detail = "files: all are references; add the file of the beat to locate"
    if not listing.is_carto:
        raise InputError("no_beat_file", detail)
    detail += f", or give record (0 to {len(points) - 1}) to take a point's"
    raise RecordChoiceError("no_beat_file", detail, [point.file_name for point, _ in points])
