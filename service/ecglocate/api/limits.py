"""How much a request may ask of the API. What an ECG may hold is in `ecglocate.ecg.limits`."""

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
# Of small recordings, and as many of large ones. Others wait, which bounds the memory that reading takes.
CONCURRENT_READS = 2
