"""What can be wrong with a file. No message quotes its free text, which may name a patient."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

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


def damaged(format_name: str, reason: str) -> InputError:
    return InputError("damaged_file", f"the {format_name} file is damaged: {reason}")


def cut_off(format_name: str, reason: str) -> InputError:
    return InputError("truncated_file", f"the {format_name} file is cut off: {reason}")


def unsupported(reason: str) -> InputError:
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
    """Around a library's parser, which raises anything at all and quotes the file while it does."""
    try:
        yield
    except (EcglocateError, PermissionError, FileNotFoundError):
        raise
    except Exception:
        raise damaged(format_name, "it is cut off, or its structure is broken") from None
