"""Defines the exceptions, which carry a message for the user and a stable code for their programs."""


class EcglocateError(Exception):
    """All errors that are meant for the user derive from this one.

    `code` is snake_case and never changes. `detail` names what came and what was expected.
    """

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class InputError(EcglocateError):
    """The caller's ECG, file or settings cannot be used."""


class LimitError(InputError):
    """The input is past a stated limit of size."""


class UnknownModelError(InputError):
    """No loaded bundle has that name."""


class ModelVersionError(InputError):
    """Another version of the model would answer than the one that the caller pinned."""


class StoredFormatError(EcglocateError):
    """A bundle, dataset or checkpoint is damaged, or of a newer format than this release reads."""
