"""Checks on the arguments of public functions. Each returns the value to use, or raises DerppError.

`name` is what the message calls the argument.
"""

import math
import operator
import os
import reprlib
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, TypeVar

from derpp.errors import DerppError

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])


def wrong(value: object, name: str, expected: str) -> DerppError:
    """The error for an argument that is not what was expected.

    >>> print(wrong("2", "jobs", "a whole number"))
    jobs must be a whole number, not '2'
    """
    plain = isinstance(value, str | int | float | None)
    shown = reprlib.repr(value) if plain else type(value).__name__
    return DerppError(f"{name} must be {expected}, not {shown}")


def real(value: Any, name: str, least: float = -math.inf, most: float = math.inf) -> float:
    """A number of any numeric type, as an int or a float from `least` to `most`. NaN is refused."""
    number = value if type(value) in (int, float) else _as_number(value)
    if number != number:
        raise wrong(value, name, "a number")
    if not least <= number <= most:
        expected = f"at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise wrong(number, name, expected)
    return number


def positive(value: Any, name: str, most: float = math.inf) -> float:
    """A number above 0 and at most `most`."""
    if not 0 < (number := real(value, name)) <= most:
        raise wrong(number, name, "above 0" + f" and at most {most:,}" * (most < math.inf))
    return number


def whole(value: Any, name: str, least: float = 0, most: float = math.inf) -> int:
    """A whole number from `least` to `most`, as an int.

    >>> whole(1e3, "rank")
    1000
    """
    if _as_number(value) % 1 != 0:
        raise wrong(value, name, "a whole number")
    return int(real(value, name, least, most))


def instance(value: Any, kind: type[Value], name: str) -> Value:
    """An instance of the class `kind`."""
    if not isinstance(value, kind):
        raise wrong(value, name, "a string" if kind is str else f"of type {kind.__name__}")
    return value


def optional(value: Any, kind: type[Value], name: str) -> Value | None:
    """An instance of the class `kind`; or None, for None, False or an empty collection."""
    if isinstance(value, int | str | tuple | list | set | dict | None) and not value:
        return None
    return instance(value, kind, name)


def function(value: Function, name: str) -> Function:
    """Something that can be called."""
    if not callable(value):
        raise wrong(value, name, "a function")
    return value


def items(value: Iterable[Value], name: str) -> Iterator[Value]:
    """An iterator over a list, a generator or any other iterable."""
    try:
        return iter(value)
    except TypeError:
        raise wrong(value, name, "a list or another iterable") from None


def label_set(value: Any, name: str) -> Container[str]:
    """Labels to test for membership. A string is one label, and None is no label."""
    if isinstance(value, str | None):
        return (value,) if value else ()
    if isinstance(value, Container) and not isinstance(value, Iterable):
        return value
    return tuple(items(value, name))


def file_name(value: Any, name: str = "a path") -> str:
    """A string, bytes or path object, as a string that the system can take for a file's name."""
    try:
        if not os.fsencode(value):  # as from a variable that is not set; pathlib would take "."
            raise DerppError("the name of a file, folder or model is empty")
        if b"\0" not in os.fsencode(value):
            return os.fsdecode(value)
    except (TypeError, UnicodeError):
        pass
    raise wrong(value, name, "the name of a file or folder")


def random_seed(value: Any) -> Any:
    """A seed that NumPy's generators take."""
    from numpy.random import default_rng

    try:
        default_rng(value)
    except (TypeError, ValueError):
        return whole(value, "seed")
    return value


def _as_number(value: Any) -> float:
    """The value as an int or a float, or NaN if it is no number."""
    if isinstance(value, str | bytes):
        return math.nan
    try:
        return operator.index(value)
    except TypeError:
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            return math.nan
