"""Runs a parser that is written in C, which a damaged file can make crash, loop or take gigabytes.

The parser is wrapped in a module that imports nothing of this package, and that defines

    class Session:
        def __init__(self, source: str | io.BytesIO) -> None: ...  # A path, or the file's bytes.
        def answer(self, request: dict[str, Any]) -> bytes: ...

The API's readers are confined already, and run it themselves. The command line and Python are not, so there
it gets a process under the same kind of limits.
"""

import contextlib
import importlib
import importlib.util
import json
import os
import subprocess
import sys
import weakref
from typing import Any

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files import confinement
from ecglocate.ecg.files.file import DiskFile, File

# A library's own needs, and for a larger file room to unpack it, up to twice the largest HDF5 chunk.
_MEMORY_BYTES, _MEMORY_A_BYTE, _MAX_MORE_MEMORY_BYTES = 400 * 2**20, 100, 600 * 2**20
# Of processor time. Listing 10,000 HDF5 arrays takes about 4.
_REQUEST_S = 10


class NativeParser:
    """The `Session` of `module_name` holds one file open for as long as this object lives.

    Whatever goes wrong in it is raised as "the `format_name` file is damaged: `fault`".
    """

    def __init__(self, module_name: str, file: File, format_name: str, fault: str) -> None:
        self._format_name, self._fault = format_name, fault
        self._process: subprocess.Popen[bytes] | None = None
        if confinement.is_confined():
            session_class = importlib.import_module(module_name).Session
            source = str(file.path) if isinstance(file, DiskFile) else file.open()
            try:
                self._session = session_class(source)
            except Exception:
                raise damaged(format_name, fault) from None
        else:
            self._start(module_name, file)

    def ask(self, request: dict[str, Any]) -> bytes:
        """Return the session's answer to `request`, which must be fit for JSON."""
        try:
            if self._process is None:
                answer: bytes = self._session.answer(request)
                return answer
            self._send(request)
            assert self._process.stdout is not None
            size = int(self._process.stdout.readline())
            if len(answer := self._process.stdout.read(size)) < size:
                raise EOFError
        except Exception:
            raise damaged(self._format_name, self._fault) from None
        return answer

    def _start(self, module_name: str, file: File) -> None:
        content = b"" if isinstance(file, DiskFile) else file.content
        module = importlib.util.find_spec(module_name)
        assert module is not None and module.origin is not None
        self._process = subprocess.Popen(
            [sys.executable, "-P", confinement.__file__, module.origin],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | confinement.ENVIRONMENT,
        )
        weakref.finalize(self, _end, self._process)
        more_bytes = len(content) + min(_MEMORY_A_BYTE * file.given_bytes, _MAX_MORE_MEMORY_BYTES)
        opening = {
            "path": str(file.path) if isinstance(file, DiskFile) else None,
            "size": len(content),
            "memory_bytes": _MEMORY_BYTES + more_bytes,
            "request_s": _REQUEST_S,
        }
        # If it has died already, the first question says so.
        with contextlib.suppress(OSError):
            self._send(opening, content)

    def _send(self, request: dict[str, Any], content: bytes = b"") -> None:
        assert self._process is not None and self._process.stdin is not None
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        self._process.stdin.write(content)
        self._process.stdin.flush()


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass
