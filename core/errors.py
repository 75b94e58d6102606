"""The one family of exceptions that DesignMap raises."""

from __future__ import annotations


class DesignMapError(Exception):
    """A failure the user can mend: `cause` says what is wrong, `remedy` what to do."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause} {remedy}".strip())
        self.cause = cause
        self.remedy = remedy


class InputError(DesignMapError, ValueError):
    """The data or a setting cannot be used as given."""


class LimitError(InputError):
    """The job is larger than a stated limit."""


class OutputError(DesignMapError):
    """A result could not be written."""


class MissingLibraryError(DesignMapError):
    """A library that the job needs is not installed."""


class Cancelled(DesignMapError):
    """Raised by a progress callback to stop the work."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")
