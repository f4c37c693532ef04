"""The one exception and the one warning that input can cause."""

import warnings
from collections.abc import Iterable


class DerppError(Exception):
    """Unusable input. It prints as one line: file, line and cause."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return _located(self.cause, self.file, self.line)


class DerppWarning(UserWarning):
    """Input that was usable, though perhaps not as its author meant."""


def warn(cause: str, file: str | None = None, line: int | None = None) -> None:
    warnings.warn(_located(cause, file, line), DerppWarning, stacklevel=2)


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first few names, for a message.

    >>> listing("abcd", most=2)
    'a, b and 2 more'
    """
    items = list(names)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(text: str, most: int = 40) -> str:
    """A user's text, cut short and with control characters escaped, for a message."""
    return repr(text if len(text) <= most else text[:most] + "...")


def _located(cause: str, file: str | None, line: int | None) -> str:
    if line is not None:
        return f"{file}:{line}: {cause}" if file else f"line {line}: {cause}"
    return f"{file}: {cause}" if file else cause
