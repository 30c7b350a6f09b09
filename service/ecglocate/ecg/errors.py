"""Defines the errors of reading a file. No message quotes its free text, which may name a patient."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Self

from ecglocate.errors import EcglocateError, InputError

_WANTED = {
    "sample_rate_hz": "samples a second",
    "unit": "V, mV or uV; for raw counts, give their gain instead",
    "leads": "the channels' names in the file's order, separated by commas",
    "variable": "which array holds the ECG",
    "record": "which of its ECGs, from 0",
}


class MissingFieldsError(InputError):
    """The file does not say `fields`, so the caller must. `choices` lists what some of them can be."""

    def __init__(
        self,
        fields: Sequence[str],
        choices: Mapping[str, Sequence[str]],
        channel_count: int | None = None,
        record_count: int = 1,
    ) -> None:
        self.fields = list(fields)
        self.choices = {field: list(values) for field, values in choices.items()}
        self.channel_count = channel_count
        wanted = dict(_WANTED)
        if channel_count is not None:
            wanted["leads"] += f"; it has {channel_count}"
        if "variable" in self.choices:
            wanted["variable"] += f": {', '.join(self.choices['variable'])}"
        if record_count > 1:
            wanted["record"] += f" to {record_count - 1}"
            if "record" not in self.fields:
                wanted["variable"] += f"; or give record, from 0 to {record_count - 1}"
        listed = ", ".join(f"{field} ({wanted[field]})" for field in self.fields)
        super().__init__("missing_fields", f"the file does not say, so please give: {listed}")
        # What `copy` and process pools build the exception from again.
        self.args = (self.fields, self.choices, channel_count, record_count)


class RecordChoiceError(InputError):
    """The files hold several recordings. `choices` names them in the order in which `record` counts them."""

    def __init__(self, code: str, detail: str, names: Sequence[str]) -> None:
        super().__init__(code, detail)
        self.fields, self.choices = ["record"], {"record": list(names)}

    def __reduce__(self) -> tuple[type[Self], tuple[str, str, list[str]]]:
        return type(self), (self.code, self.detail, self.choices["record"])


def damaged(format_name: str, reason: str) -> InputError:
    """Return the error for a file whose structure is broken."""
    return InputError("damaged_file", f"the {format_name} file is damaged: {reason}")


def cut_off(format_name: str, reason: str) -> InputError:
    """Return the error for a file that ends too early."""
    return InputError("truncated_file", f"the {format_name} file is cut off: {reason}")


def unsupported(reason: str) -> InputError:
    """Return the error for a sound file of a kind that is not read."""
    return InputError("unsupported_file", reason)


@contextmanager
def within(field: str) -> Iterator[None]:
    """Says in an error which of a request's several ECGs it is about."""
    try:
        yield
    except InputError as error:
        error.detail = f"{field}: {error.detail}"
        if not isinstance(error, MissingFieldsError):
            error.args = (error.code, error.detail)
        raise


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Turn any exception of a library's parser into `damaged`, since its message may quote the file."""
    try:
        yield
    except EcglocateError, PermissionError, FileNotFoundError:
        raise
    except Exception:
        raise damaged(format_name, "it is cut off, or its structure is broken") from None
