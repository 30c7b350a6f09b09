"""Telling the ECG from its references among one set of files, and reading all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecglocate.ecg.completion import Fields
from ecglocate.ecg.errors import within
from ecglocate.ecg.reading import Given, members_of, read_contents, recording_of
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study.companions import Companions, baseline_of, references_of
from ecglocate.ecg.study.listing import Listing, listing_of
from ecglocate.errors import InputError
from ecglocate.results import Notice


@dataclass(frozen=True)
class Study:
    """The last three are what a file that is a whole request body asks for."""

    recording: Recording
    warnings: list[Notice]
    companions: Companions
    model: str | None
    calibrated: bool | None
    onset_ms: float | None


def read_study(
    files: Sequence[Given],
    fields: Fields,
    baseline_files: Sequence[Given] = (),
    *,
    with_references: bool = True,
) -> Study:
    """The ECG is the recording among `files` that no table of points lists."""
    listing, fields = _with_a_beat(listing_of(members_of(files)), fields)
    contents = read_contents(listing.others, fields)
    recording, warnings = recording_of(contents, fields)
    companions = Companions(list(contents.references), contents.baseline)
    if with_references:
        companions = companions.joined(references_of(listing.points, fields))
    if baseline_files:
        with within("baseline"):
            members = members_of(baseline_files)
        companions = companions.joined(baseline_of(members, fields))
    return Study(recording, warnings, companions, contents.model, contents.calibrated, contents.onset_ms)


def _with_a_beat(listing: Listing, fields: Fields) -> tuple[Listing, Fields]:
    """Where every recording is a point's, one of those must hold the beat."""
    points = listing.points
    if not points or listing.others:
        return listing, fields
    if listing.is_carto and (fields.record is not None or len(points) == 1):
        if not 0 <= (chosen := fields.record or 0) < len(points):
            raise InputError("unknown_record", f"record: got {chosen}, expected 0 to {len(points) - 1}")
        others = [one for one in points if one[1] != points[chosen][1]]
        return Listing(others, list(points[chosen][1])), replace(fields, record=None)
    if len({files for _, files in points}) == 1 and not listing.is_carto:
        # One long recording of the whole study.
        return replace(listing, others=list(points[0][1])), fields
    advice = f", or give record (0 to {len(points) - 1}) to take a point's" if listing.is_carto else ""
    raise InputError("no_beat_file", f"files: all are references; add the file of the beat to locate{advice}")
