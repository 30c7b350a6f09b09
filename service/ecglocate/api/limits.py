"""Sets how much a request may ask of the API. What an ECG may hold is in `ecglocate.ecg.limits`."""

from ecglocate.ecg.limits import MAX_UPLOAD_BYTES

MAX_JSON_BYTES = 32 * 2**20
# The files, and room for the form around them.
MAX_FORM_BYTES = MAX_UPLOAD_BYTES + 2**20
# Over all requests in hand, since bodies are held in memory.
MAX_HELD_BYTES = 3 * MAX_FORM_BYTES
# pydantic's JSON parser sets this one.
MAX_JSON_DEPTH = 200
# A request has a few dozen fields and lists, and each reference beat a dozen more. An unknown field takes
# 10 µs to refuse and a list 0.2 µs to make, so at these limits neither takes over 0.1 s.
MAX_JSON_FIELDS = 10_000
MAX_JSON_CONTAINERS = 100_000
# A full body of three-digit numbers. They take about 0.4 s to parse.
MAX_JSON_VALUES = MAX_JSON_BYTES // 4
# Bodies up to this size, which holds a strip, neither wait behind larger ones nor are refused for them.
SMALL_BODY_BYTES = 4 * 2**20
MAX_BODY_SILENCE_S = 60.0
MAX_WAIT_S = 300.0
DEFAULT_WAIT_S = 10.0
# Of small JSON bodies, and as many of large ones. Others wait, which bounds the memory that they take.
CONCURRENT_JSON_READS = 2
# Uploads that are read at once, in each lane.
QUICK_READERS, SLOW_READERS, BATCH_READERS = 4, 2, 2
# For the slow lane, and as many batches. Small ones take 256 MiB at most.
MAX_WAITING_UPLOADS = 64
# Past either, an upload leaves the quick lane. A strip takes 0.05 s, or as a workbook 1 s, and has 60,000.
QUICK_READ_S, QUICK_SAMPLES = 2.0, 1_000_000
MAX_BATCH_RECORDINGS = 1000
# A recording may come as several files.
MAX_FORM_FILES = 4096
# Each loss costs seconds, so a batch of nothing but such files is given up.
MAX_BATCH_READER_LOSSES = 10
MAX_REFERENCE_LENGTH = 200
DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE = 100, 1000
