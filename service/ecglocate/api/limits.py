"""How much a request may ask of the API. What an ECG may hold is in `ecglocate.ecg.limits`."""

from ecglocate.ecg.limits import MAX_UPLOAD_BYTES

MAX_JSON_BYTES = 32 * 2**20
# The files, and room for the form around them.
MAX_FORM_BYTES = MAX_UPLOAD_BYTES + 2**20
# Over all requests in hand, since bodies are held in memory.
MAX_HELD_BYTES = 3 * MAX_FORM_BYTES
# pydantic's JSON parser sets this one.
MAX_JSON_DEPTH = 200
MAX_BODY_SILENCE_S = 60.0
MAX_WAIT_S = 300.0
DEFAULT_WAIT_S = 10.0
# Further recordings wait their turn, which bounds the memory that reading takes.
CONCURRENT_READS = 2
