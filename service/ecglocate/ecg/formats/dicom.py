"""DICOM waveforms. Of several multiplex groups the longest is read: the rhythm, not the median beat."""

import io
import logging
import re
import warnings
from typing import Any

import numpy as np

from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents, Source

NAME = "DICOM"

# SCP-ECG's numbers, which the MDC scheme shares. Unlike the names, they are the same in every language.
_LEAD_CODES = dict(zip((1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8), STANDARD_LEADS, strict=True))
_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")
_WAVEFORM_CLASS = b"1.2.840.10008.5.1.4.1.1.9."
_DEFLATED = b"1.2.840.10008.1.2.1.99"


def recognise(content: bytes, text: str) -> bool:
    without_preamble = content[:2] in (b"\x02\x00", b"\x08\x00") and _WAVEFORM_CLASS in content[:1024]
    return content[128:132] == b"DICM" or without_preamble


def read(source: Source) -> Contents:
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
        for group in groups:
            _check_sizes(group)
        index = max(range(len(groups)), key=lambda at: _rank(groups[at]))
        return Contents(_channels(dataset, index))


def _check_sizes(group: Any) -> None:
    channel_count, sample_count = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    check_shape(channel_count, sample_count)
    if len(group.get("WaveformData") or b"") * 8 < channel_count * sample_count * group.WaveformBitsAllocated:
        raise cut_off(NAME, f"it holds fewer than the {sample_count} samples a lead that it promises")
    if len(group.ChannelDefinitionSequence) != channel_count:
        raise damaged(NAME, f"it does not describe each of its {channel_count} channels")


def _rank(group: Any) -> tuple[bool, int]:
    has_leads = any(_label(channel) in STANDARD_LEADS for channel in group.ChannelDefinitionSequence)
    return has_leads, int(group.NumberOfWaveformSamples * group.NumberOfWaveformChannels)


def _label(definition: Any) -> str | None:
    for origin in definition.get("ChannelSourceSequence", []):
        code = _CODE.fullmatch(str(origin.get("CodeValue", "")))
        if code and int(code[1]) in _LEAD_CODES:
            return _LEAD_CODES[int(code[1])]
        return str(definition.get("ChannelLabel") or origin.get("CodeMeaning") or "") or None
    return str(definition.get("ChannelLabel") or "") or None


def _channels(dataset: Any, index: int) -> list[Channel]:
    from pydicom.waveforms.numpy_handler import multiplex_array

    group = dataset.WaveformSequence[index]
    if group.WaveformSampleInterpretation in ("MB", "AB"):
        raise unsupported("the DICOM waveform is companded audio, not an ECG")
    counts = multiplex_array(dataset, index, as_raw=True)
    # The library takes every file for little-endian.
    if dataset.original_encoding[1] is False:
        counts = counts.byteswap()
    # Writers declare 0 as the padding value and pad with the lowest count, so only extremes are gaps.
    extremes = np.iinfo(counts.dtype)
    gaps = counts == extremes.min if extremes.min else np.zeros(counts.shape, dtype=bool)
    if group.get("WaveformPaddingValue") == np.array(extremes.max, dtype=counts.dtype).tobytes():
        gaps |= counts == extremes.max
    rate_hz = float(group.get("SamplingFrequency") or 0) or None
    channels = []
    for column, definition in enumerate(group.ChannelDefinitionSequence):
        sensitivity = definition.get("ChannelSensitivity")
        units = definition.get("ChannelSensitivityUnitsSequence") if sensitivity else None
        scale = float(sensitivity or 1) * float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        values = counts[:, column] * scale + float(definition.get("ChannelBaseline") or 0)
        values[gaps[:, column]] = np.nan
        unit = str(units[0].CodeValue) if units else None
        channels.append(Channel(values, _label(definition), unit, rate_hz))
    return channels
