"""Reads the export of Abbott's WorkMate Claris: a file of counts for each channel, as text or in binary.

Only the files' names say what they hold. `V1.Session 3 - Page 1.7.TXT` is V1, the seventh trace on the
screen's first page, and `Session 3 Information.TXT` has the rate and the size of a count.
"""

import posixpath
import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.file import File, base_name
from ecglocate.ecg.files.source import Channel, Contents, Source, unread_signal_warnings
from ecglocate.ecg.files.text import decode, natural_order, number
from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import Signal, channel_signal
from ecglocate.ecg.tables.grid import plain_columns
from ecglocate.errors import InputError

NAME = "WorkMate Claris export"

# Some ways of sending a file turn its spaces into underscores.
_CHANNEL_FILE = re.compile(
    r"(?P<label>.+)\.session[ _](?P<session>\d+)[ _]-[ _]page[ _](?P<page>\d+)"
    r"\.(?P<place>\d+)\.(?P<kind>txt|bin)",
    re.IGNORECASE,
)
_INFORMATION_FILE = re.compile(r"session[ _](?P<session>\d+)[ _]information\.txt", re.IGNORECASE)
_COUNT_BYTES = 4


def recognise(content: bytes, text: str) -> bool:
    """Return False, as a column of counts has no mark: `session_key` tells these files by their names."""
    return False


def session_key(path: str) -> tuple[str, str] | None:
    """Return the folder and the session that a file belongs to, or None if its name is not Claris's."""
    folder, name = posixpath.split(path.replace("\\", "/"))
    match = _CHANNEL_FILE.fullmatch(name) or _INFORMATION_FILE.fullmatch(name)
    return (folder, match["session"]) if match else None


def is_information(path: str) -> bool:
    """Say whether a file is the one with a session's settings."""
    return _INFORMATION_FILE.fullmatch(base_name(path)) is not None


def read(source: Source) -> Contents:
    """Read the page with the most leads, and from the session's other pages the leads that it lacks."""
    key = session_key(source.file.name)
    files = [file for file in (source.file, *source.companions) if session_key(file.name) == key]
    chosen, unread_count = _chosen(files)
    check_shape(len(chosen), 0)
    information = next((file for file in files if is_information(file.name)), None)
    rate_hz, step, unit = _settings(decode(information.head) if information else "")
    channels: list[Channel] = []
    loaded_count = 0
    for label, file in chosen.items():
        channels.append(Channel(_values(file, step), label, unit, rate_hz, step))
        loaded_count += 0 if _is_binary(file) else len(channels[-1].values)
        check_shape(1, loaded_count)
    # A catheter's channel may have been switched on or off during the session.
    lengths = {len(channel.values) for channel in channels if channel.is_standard}
    kept = [channel for channel in channels if len(channel.values) in lengths] or channels
    unread_count += len(channels) - len(kept)
    unread = f"{unread_count} more channels, on other pages or of another length" if unread_count else ""
    return Contents(kept, unread_signal_warnings(unread))


def _chosen(files: list[File]) -> tuple[dict[str, File], int]:
    """Return the channels to read by their labels, and how many others there are."""
    pages: dict[str, dict[str, File]] = defaultdict(dict)
    named = [(match, file) for file in files if (match := _CHANNEL_FILE.fullmatch(file.base_name))]
    for match, file in sorted(named, key=lambda pair: natural_order(f"{pair[0]['page']}.{pair[0]['place']}")):
        pages[match["page"]].setdefault(standard_name(match["label"]), file)
    if not pages:
        raise InputError(
            "missing_signal_file", "files: a Claris session's information needs its channels' files with it"
        )
    chosen, *others = sorted(pages.values(), key=lambda page: -len(page.keys() & STANDARD_LEADS))
    unread_count = sum(map(len, others))
    for label, file in (pair for page in others for pair in page.items()):
        if label in STANDARD_LEADS and chosen.setdefault(label, file) is file:
            unread_count -= 1
    return chosen, unread_count


def _settings(text: str) -> tuple[float | None, float, str | None]:
    """Return the rate, and the size of a count with its unit. What the text lacks is asked for."""
    rate = re.search(r"(?i)sample rate[ \t]*=[ \t]*(\d{1,6}(?:[.,]\d{1,2})?)[ \t]*(k?)hz", text)
    size = re.search(
        r"(?i)(?:channel|signal) resolution[ \t]*=[ \t]*([\d.,]+)[ \t]*(\w{1,2})[ \t]*/[ \t]*lsb", text
    )
    rate_hz = (number(rate[1]) or 0) * (1000 if rate[2] else 1) if rate else None
    return (rate_hz, step, size[2]) if size and (step := number(size[1])) else (rate_hz, 1.0, None)


def _is_binary(file: File) -> bool:
    return file.name.lower().endswith(".bin")


def _values(file: File, step: float) -> Signal:
    if not _is_binary(file):
        counts = plain_columns(NAME, decode(file.content), 1).T
        if (np.nan_to_num(counts, posinf=0, neginf=0) % 1).any():
            raise damaged(
                NAME, "a channel holds fractions, expected whole counts without thousands separators"
            )
        return channel_signal(lambda first, stop: counts[first:stop], len(counts), 0, step=step)
    if file.size % _COUNT_BYTES:
        raise cut_off(NAME, "a channel's file ends inside a sample")

    def frames(first: int, stop: int) -> NDArray[np.int32]:
        return np.frombuffer(file.read(_COUNT_BYTES * first, _COUNT_BYTES * stop), "<i4")[:, None]

    return channel_signal(frames, file.size // _COUNT_BYTES, 0, step=step)
