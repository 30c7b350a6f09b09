"""Reads Schiller's SEMA XML: blocks of `wavedata`, each with a channel a lead and counts between commas."""

from xml.etree.ElementTree import Element

from ecglocate.ecg.errors import cut_off, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled

NAME = "Schiller XML"


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its root element."""
    return markup.has_root(text, r"(?:[\w.]{1,80}\.)?SchillerEDI")


def read(source: Source) -> Contents:
    """Read the rhythm, or the averaged beat where there is nothing else."""
    blocks = list(markup.parse(NAME, source.content).iter("wavedata"))
    check_part_count(len(blocks))
    for kind in ("ECG_RHYTHM", "ECG_AVERAGE"):
        chosen = [block for block in blocks if block.findtext("type", "").strip().upper().startswith(kind)]
        # Each comma ends a sample.
        check_shape(1, sum((data.text or "").count(",") for block in chosen for data in block.iter("data")))
        if parts := [Part(channels) for block in chosen if (channels := _channels(block))]:
            return join_parts(parts, source)
    raise unsupported("the Schiller file holds no waveform; export it with the waveforms included")


def _channels(block: Element) -> list[Channel]:
    # The `exponent` beside the rate is 1 in real files, and is no power of ten.
    rate_hz = number(block.findtext("resolution/samplerate/value"))
    step = number(block.findtext("resolution/yres/unitperbit"))
    unit = block.findtext("resolution/yres/units", "").strip().lower() if step else None
    channels: list[Channel] = []
    for channel in block.iter("channel"):
        counts = markup.listed_numbers(NAME, channel.findtext("data"))
        check_shape(len(channels) + 1, len(counts))
        if not len(counts):
            continue
        if len(counts) < (promised := number(channel.findtext("samplecount")) or 0):
            raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(counts)}")
        channels.append(
            Channel(scaled(counts, step or 1.0), channel.findtext("name"), unit, rate_hz, step or 1.0)
        )
    return channels
