"""DICOM waveforms: multiplex groups of channels, each group with its own rate and start."""

import io
import logging
import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Booleans
from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.files.source import Channel, Contents, Source, fault_warnings, unread_signal_warnings
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.formats.resting.lead_codes import LEAD_CODES
from ecglocate.ecg.leads import standard_name
from ecglocate.ecg.limits import check_shape

NAME = "DICOM"

_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_WAVEFORM_CLASS = b"1.2.840.10008.5.1.4.1.1.9."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_BEAT = re.compile(r"median|represent|averag|template|typical|\bbeat", re.IGNORECASE)
# Of a channel's status: those that leave no signal, and those that leave a doubtful one.
_DEAD, _DOUBTFUL = {"DISCONNECTED", "INVALID", "TEST DATA"}, {"QUESTIONABLE", "UNCALIBRATED"}
# A padding value that a signal may take too counts only where this many end or open a channel.
_PADDING_RUN = 16


def recognise(content: bytes, text: str) -> bool:
    """Recognise the DICM signature or, without a preamble, a waveform's SOP class."""
    without_preamble = content[:2] in (b"\x02\x00", b"\x08\x00") and _WAVEFORM_CLASS in content[:1024]
    return content[128:132] == b"DICM" or without_preamble


def read(source: Source) -> Contents:
    """Read the ECG from the waveform's multiplex groups."""
    import pydicom

    # Its complaints quote the file, and would carry a patient's name into the log.
    warnings.filterwarnings("ignore", module=r"pydicom\b")
    logging.getLogger("pydicom").disabled = True
    # The library would inflate the whole of it, with no limit.
    if _DEFLATED in source.content:
        raise unsupported("deflated DICOM is not read; export it with an uncompressed transfer syntax")
    with library_errors(NAME), np.errstate(all="ignore"):
        dataset = pydicom.dcmread(io.BytesIO(source.content), force=True, specific_tags=["WaveformSequence"])
        groups = list(dataset.get("WaveformSequence", []))
        if not groups:
            raise unsupported("the DICOM file holds no waveform: it is cut off, or is a picture or a report")
        check_part_count(len(groups))
        for group in groups:
            _check_sizes(group)
        check_shape(
            1, sum(group.NumberOfWaveformChannels * group.NumberOfWaveformSamples for group in groups)
        )
        # These two are companded audio.
        indices = [
            at for at, group in enumerate(groups) if group.WaveformSampleInterpretation not in ("MB", "AB")
        ]
        if not indices:
            raise unsupported("the DICOM waveform is companded audio, not an ECG")
        return join_parts([_part(dataset, index) for index in indices], source)


def _check_sizes(group: Any) -> None:
    channel_count, sample_count = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    check_shape(channel_count, sample_count)
    if len(group.get("WaveformData") or b"") * 8 < channel_count * sample_count * group.WaveformBitsAllocated:
        raise cut_off(NAME, f"it holds fewer than the {sample_count} samples a lead that it promises")
    if len(group.ChannelDefinitionSequence) != channel_count:
        raise damaged(NAME, f"it does not describe each of its {channel_count} channels")


def _label(definition: Any) -> str | None:
    for origin in definition.get("ChannelSourceSequence", []):
        code = _CODE.fullmatch(str(origin.get("CodeValue", "")))
        if code and int(code[1]) in LEAD_CODES:
            return LEAD_CODES[int(code[1])]
        return str(definition.get("ChannelLabel") or origin.get("CodeMeaning") or "") or None
    return str(definition.get("ChannelLabel") or "") or None


def _part(dataset: Any, index: int) -> Part:
    from pydicom.waveforms.numpy_handler import multiplex_array

    group = dataset.WaveformSequence[index]
    counts = multiplex_array(dataset, index, as_raw=True)
    padding = np.frombuffer((group.get("WaveformPaddingValue") or b"")[: counts.itemsize], dtype=counts.dtype)
    # The library takes every file for little-endian.
    if dataset.original_encoding[1] is False:
        counts, padding = counts.byteswap(), padding.byteswap()
    gaps = _padded(counts, int(padding[0]) if len(padding) else None)
    rate_hz = float(group.get("SamplingFrequency") or 0) or None
    channels, delays, dead, doubtful = [], [], [], []
    for column, definition in enumerate(group.ChannelDefinitionSequence):
        sensitivity = definition.get("ChannelSensitivity")
        units = definition.get("ChannelSensitivityUnitsSequence") if sensitivity else None
        step = float(sensitivity or 1) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        values = counts[:, column] * step + float(definition.get("ChannelBaseline") or 0)
        values[gaps[:, column]] = np.nan
        label, status = _label(definition), definition.get("ChannelStatus") or []
        statuses = {status} if isinstance(status, str) else set(status)
        if statuses & _DEAD:
            values[:] = np.nan
            dead.append(standard_name(label or ""))
        elif statuses & _DOUBTFUL:
            doubtful.append(standard_name(label or ""))
        channels.append(Channel(values, label, str(units[0].CodeValue) if units else None, rate_hz, step))
        delay_s = float(definition.get("ChannelTimeSkew") or 0) + float(definition.get("ChannelOffset") or 0)
        delays.append(round(delay_s * (rate_hz or 0) + float(definition.get("ChannelSampleSkew") or 0)))
    held = len(group.WaveformData) // max(counts.itemsize * counts.shape[1], 1)
    # A byte of padding makes an odd length even.
    unread = (
        f"{held:,} samples a lead, of which it declares {len(counts):,}" if held > len(counts) + 1 else ""
    )
    return Part(
        channels,
        float(group.get("MultiplexGroupTimeOffset") or 0) / 1000,
        is_beat=_BEAT.search(str(group.get("MultiplexGroupLabel", ""))) is not None,
        is_derived=group.get("WaveformOriginality") == "DERIVED",
        delays=delays,
        warnings=unread_signal_warnings(unread)
        + fault_warnings(dead, "disconnected or invalid; that is read as a gap")
        + fault_warnings(doubtful, "questionable or uncalibrated"),
    )


def _padded(counts: NDArray[Any], padding: int | None) -> Booleans:
    """Writers declare 0 as the padding value and pad with the lowest count, so that is always a gap."""
    extremes = np.iinfo(counts.dtype)
    gaps = counts == extremes.min if extremes.min else np.zeros(counts.shape, dtype=bool)
    if padding is None:
        return np.asarray(gaps)
    is_padding = counts == padding
    signal = counts[~is_padding & ~gaps]
    if signal.size and not signal.min() < padding < signal.max():
        return np.asarray(gaps | is_padding)
    for order in (slice(None), slice(None, None, -1)):
        edge = np.logical_and.accumulate(is_padding[order], axis=0)
        gaps[order] |= edge & (edge.sum(axis=0) >= _PADDING_RUN)
    return np.asarray(gaps)
