"""Sets how large an input may be, and refuses larger ones before memory is spent on them.

What is read whole is held to `MAX_SAMPLES`: thirty minutes of 17 channels at 1 kHz. The formats of long
recordings are read in pieces, so their limits bound time and not memory.
"""

from ecglocate.errors import LimitError

MAX_UPLOAD_BYTES = 200 * 2**20
# The largest file that is read whole.
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_FILES = 64
# Files in one archive. A record's segments, or a mapping system's export, may be thousands.
MAX_MEMBERS = 4096
MAX_CHANNELS = 256
# Over all channels.
MAX_SAMPLES = 32_000_000
# A day of 12 leads at 250 Hz fits the first, and two weeks the second.
MAX_UPLOADED_SAMPLES = 300_000_000
MAX_DISK_SAMPLES = 4_000_000_000
# A recording with more than this many samples is not loaded, but read stretch by stretch.
LOADED_SAMPLES = 4_000_000
# Real ECGs compress 2 to 20 times. Past the free size, a file that grows far more is a bomb.
FREE_BYTES, MAX_GROWTH = 8 * 2**20, 200
FREE_SAMPLES, MAX_SAMPLES_A_BYTE = 4_000_000, 500
MAX_XML_ELEMENTS = 200_000
MAX_LEAD_NAME_LENGTH = 64
MAX_AMPLITUDE_MV = 10_000.0
MIN_SAMPLE_RATE_HZ = 50.0
MAX_SAMPLE_RATE_HZ = 50_000.0
MAX_REFERENCES = 50

_LONG_FORMATS = "longer recordings are read from WFDB, EDF, ISHNE, HDF5 and .npy files"


def check_shape(channel_count: int, sample_count: int) -> None:
    """Refuse too many channels, or too many samples to load.

    Readers call this with what a header promises, before they allocate it.
    """
    if channel_count > MAX_CHANNELS:
        raise LimitError("too_many_channels", f"leads: got {channel_count}, expected at most {MAX_CHANNELS}")
    if channel_count * sample_count > MAX_SAMPLES:
        raise LimitError(
            "too_many_samples",
            f"samples: got {channel_count} channels of {sample_count:,}, "
            f"expected at most {MAX_SAMPLES:,} samples in all; {_LONG_FORMATS}",
        )


def check_length(sample_count: int, byte_count: int, *, on_disk: bool) -> None:
    """Refuse a long recording with too many samples, in all or for its files' `byte_count`."""
    most = MAX_DISK_SAMPLES if on_disk else MAX_UPLOADED_SAMPLES
    if sample_count > most:
        advice = "" if on_disk else "; `ecglocate invert` takes longer recordings from disk"
        raise LimitError(
            "too_many_samples", f"samples: got {sample_count:,}, expected at most {most:,} in all{advice}"
        )
    if sample_count > max(FREE_SAMPLES, MAX_SAMPLES_A_BYTE * byte_count):
        raise LimitError(
            "too_many_samples",
            f"samples: {byte_count:,} bytes claim to hold {sample_count:,}, by their segments, offsets or "
            f"compression; expected at most {MAX_SAMPLES_A_BYTE} samples a byte",
        )


def check_upload(file_count: int, byte_count: int) -> None:
    """Refuse an upload of too many files or bytes."""
    if file_count > MAX_FILES:
        raise LimitError("too_many_files", f"files: got {file_count}, expected at most {MAX_FILES}")
    if byte_count > MAX_UPLOAD_BYTES:
        raise LimitError(
            "upload_too_large", f"files: got {byte_count:,} bytes, expected at most {MAX_UPLOAD_BYTES:,}"
        )


def check_unpacked(byte_count: int, packed_bytes: int | None = None, growth: int = MAX_GROWTH) -> None:
    """Refuse data that unpacks to too many bytes, or to more than `growth` times its packed size."""
    if byte_count > MAX_UNPACKED_BYTES:
        raise LimitError(
            "unpacked_too_large",
            f"files: unpacked, they pass the limit of {MAX_UNPACKED_BYTES:,} bytes; {_LONG_FORMATS}",
        )
    if packed_bytes is not None and byte_count > max(
        FREE_BYTES * growth // MAX_GROWTH, growth * packed_bytes
    ):
        raise LimitError(
            "unpacked_too_large",
            f"files: {packed_bytes:,} compressed bytes unpack to over {growth} times as many",
        )
