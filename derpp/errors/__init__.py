"""The one exception and the one warning that input can cause."""

import warnings
from collections.abc import Iterable


class DerppError(Exception):
    """The error that all unusable input raises. It prints as one line: file, line and cause.

    Attributes:
        cause: What is wrong.
        file: The name of the file at fault, or None.
        line: The number of the line at fault, from 1, or None.

    >>> print(DerppError("a quote is never closed", "mine.pcfg", 3))
    mine.pcfg:3: a quote is never closed
    """

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return _located(self.cause, self.file, self.line)


class DerppWarning(UserWarning):
    """The warning for input that is usable, though perhaps not as its author meant.

    >>> from derpp import Grammar
    >>> with warnings.catch_warnings(record=True, action="always", category=DerppWarning) as caught:
    ...     grammar = Grammar.from_string("S -> 'a' [3] | 'b' [1]")
    >>> print(caught[0].message)
    normalised the weights of S: they did not sum to 1
    """


def warn(cause: str, file: str | None = None, line: int | None = None) -> None:
    """Issue a `DerppWarning` that names the file and line, if they are given."""
    warning = DerppWarning(_located(cause, file, line))
    vars(warning)["cause"] = cause
    warnings.warn(warning, stacklevel=2)


class PassedOver(DerppWarning):
    """The warning for a file of a folder that could not be read, or not to its end."""


def pass_over(cause: str, file: str, line: int | None = None) -> None:
    """Issue a `PassedOver` warning."""
    warnings.warn(
        PassedOver(_located(f"passed over{' from here' * bool(line)}: {cause}", file, line)),
        stacklevel=2,
    )


def either(names: Iterable[str]) -> str:
    """Some names as alternatives, for a message.

    >>> either("abc")
    'a, b or c'
    """
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


def lacking(need: str, extra: str) -> DerppError:
    """The error for a library that is not installed, with the command that installs its extra.

    >>> print(lacking("--plot needs matplotlib", "plot"))
    --plot needs matplotlib: run pip install '.[plot]' in the folder of derpp's source
    """
    return DerppError(f"{need}: run pip install '.[{extra}]' in the folder of derpp's source")


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first `most` names joined by commas, with a count of the rest, for a message.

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
