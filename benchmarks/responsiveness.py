"""How long `/health` waits while the server deals with one large or odd request, beside its idle wait.

    python benchmarks/responsiveness.py

Exits with 1 if it ever waited a second.
"""

import argparse
import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from ecglocate.api.limits import MAX_JSON_BYTES
from servers import running_server

ROOM = MAX_JSON_BYTES - 1000
FORM = {"Content-Type": "multipart/form-data; boundary=x"}
PART = b'--x\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n'


def filled(item, room=ROOM):
    return b"[" + (item + b",") * (room // (len(item) + 1) - 1) + item + b"]"


def ecg(samples, leads=("E1",), rate_hz=1000):
    head = json.dumps({"sample_rate_hz": rate_hz, "unit": "mV", "leads": leads})[:-1].encode()
    return b'{"model": "stimulus-2d", "ecg": %b, "samples": [%b]}}' % (head, samples)


def keys(count):
    return b"{" + b",".join(b'"%d":0' % number for number in range(count)) + b"}"


def requests():
    """Each one's name, path, body and headers."""
    yield "840,000 unknown keys", "/invert", keys(840_000), {}
    yield "9,000 unknown keys", "/invert", keys(9000), {}
    yield "840,000 parameters", "/forward", b'{"model": "x", "parameters": %b}' % keys(840_000), {}
    yield "32 MiB of empty lists", "/invert", filled(b"[]"), {}
    yield "32 MiB of strings", "/invert", ecg(filled(b'"a"')), {}
    yield "32 MiB of zeros", "/invert", ecg(filled(b"0")), {}
    yield "32 MiB of nulls", "/invert", ecg(filled(b"null")), {}
    yield "32 MiB of 4,000-digit numbers", "/invert", ecg(filled(b"7" * 4000)), {}
    yield "32 MiB for UM-Bridge", "/Evaluate", b'{"name": "stimulus-2d", "input": [%b]}' % filled(b"0"), {}
    lead = filled(b"0.12,0.31", 3_000_000)
    names = [f"E{number}" for number in range(1, 9)]
    yield "12 s of 8 leads at 50 kHz", "/invert?wait=0", ecg(b",".join([lead] * 8), names, 50_000), {}
    yield "a form of line breaks", "/ecg/read", b"\r\n" * 2**22, FORM
    yield "a form of near boundaries", "/ecg/read", PART + b"\r\n" + b"\r\n--xy" * 2**21, FORM
    yield "a form of headers", "/ecg/read", PART + b"a: b\r\n" * 2**21, FORM
    yield "a query of 15,000 fields", "/invert?" + "a=1&" * 15_000, b"{}", {}


def longest_wait_ms(server, is_done):
    longest_s = 0.0
    while not is_done():
        started_s = time.perf_counter()
        server.client.get("/health").raise_for_status()
        longest_s = max(longest_s, time.perf_counter() - started_s)
        time.sleep(0.005)
    return 1000 * longest_s


def send(url, body, headers):
    started_s, answer = time.perf_counter(), "connection closed"
    with suppress(httpx.TransportError):
        response = httpx.post(url, content=body, headers=headers, timeout=100, trust_env=False)
        answer = f"{response.status_code} {response.json().get('code', '')}".strip()
    return answer, time.perf_counter() - started_s


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    with running_server(workers=0) as server, ThreadPoolExecutor(1) as pool:
        end_s = time.monotonic() + 1
        waits_ms = [longest_wait_ms(server, lambda: time.monotonic() > end_s)]
        print("| Request | Answer | After, s | Longest wait for `/health`, ms |\n|---|---|---|---|")
        print(f"| none | | | {waits_ms[0]:.0f} |")
        for name, path, body, headers in requests():
            sending = pool.submit(send, server.url + path, body, headers)
            waits_ms.append(longest_wait_ms(server, sending.done))
            answer, elapsed_s = sending.result()
            print(f"| {name} | {answer} | {elapsed_s:.1f} | {waits_ms[-1]:.0f} |", flush=True)
    return int(max(waits_ms) >= 1000)


if __name__ == "__main__":
    sys.exit(main())
