"""How large an input may be. Thirty minutes of 15 channels at 1 kHz fit."""

from ecglocate.errors import LimitError

MAX_UPLOAD_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_FILES = 64
MAX_CHANNELS = 256
# Over all channels.
MAX_SAMPLES = 32_000_000
MAX_XML_ELEMENTS = 200_000
MAX_LEAD_NAME_LENGTH = 64
MAX_AMPLITUDE_MV = 10_000.0
MIN_SAMPLE_RATE_HZ = 50.0
MAX_SAMPLE_RATE_HZ = 50_000.0


def check_shape(channel_count: int, sample_count: int) -> None:
    """Readers call this with what a header promises, before they allocate it."""
    if channel_count > MAX_CHANNELS:
        raise LimitError("too_many_channels", f"leads: got {channel_count}, expected at most {MAX_CHANNELS}")
    if channel_count * sample_count > MAX_SAMPLES:
        raise LimitError(
            "too_many_samples",
            f"samples: got {channel_count} channels of {sample_count:,}, "
            f"expected at most {MAX_SAMPLES:,} samples in all",
        )


def check_upload(file_count: int, byte_count: int) -> None:
    if file_count > MAX_FILES:
        raise LimitError("too_many_files", f"files: got {file_count}, expected at most {MAX_FILES}")
    if byte_count > MAX_UPLOAD_BYTES:
        raise LimitError(
            "upload_too_large", f"files: got {byte_count:,} bytes, expected at most {MAX_UPLOAD_BYTES:,}"
        )


def check_unpacked(byte_count: int) -> None:
    if byte_count > MAX_UNPACKED_BYTES:
        raise LimitError(
            "unpacked_too_large", f"files: unpacked, they pass the limit of {MAX_UNPACKED_BYTES:,} bytes"
        )
