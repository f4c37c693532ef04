"""What the readers of Tregex's and Semgrex's patterns share: tokens, limits and messages."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from derpp.errors import DerppError, quoted
from derpp.search.patterns import AllOf, AnyOf, Condition
from derpp.trees.drawing import columns

MOST_CHARACTERS, MOST_NODES, MOST_LEVELS = 100_000, 500, 50  # the limits on a pattern
SPACE = r" \t\r\n"
EXPRESSION = r"/(?:[^/\r\n]|(?<=\\)/)*/"

_SHOWN = 40  # characters on each side of a caret


def joined(kind: type[AllOf | AnyOf], parts: list[Condition]) -> Condition:
    """Some conditions as one."""
    return parts[0] if len(parts) == 1 else kind(tuple(parts))


class PatternReader:
    """The state of a recursive descent through a pattern."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = self._at = 0  # of the latest token, and of the one after it
        self._names = set[str]()  # those that may have a node at this point
        self._nodes = self._depth = self._negations = 0
        self._take("")

    def _peek(self, token: str) -> re.Match[str] | None:
        return re.compile(rf"({token})[{SPACE}]*").match(self._text, self._at)

    def _take(self, token: str) -> str | None:
        """The next token, if it is of the given kind."""
        if not (found := self._peek(token)):
            return None
        self._start, self._at = found.span()
        return found[1]

    def _need(self, token: str, expected: str) -> str:
        return self._take(token) or self._expected(expected)

    def _expected(self, expected: str) -> NoReturn:
        rest = self._text[self._at :]
        found = quoted(rest, 20) if rest else "its end"
        self._refuse(f"expected {expected}, not {found}", self._at)

    def _refuse(self, cause: str, at: int | None = None) -> NoReturn:
        """Raise a DerppError, whose notes show the pattern with a caret under the fault."""
        at = self._start if at is None else at
        error = DerppError(self._located(cause, at))
        sides = self._text[max(at - _SHOWN, 0) : at], self._text[at : at + _SHOWN]
        before, after = ("".join(c if c.isprintable() else " " for c in side) for side in sides)
        error.add_note(f"  {before}{after}")
        error.add_note(f"  {' ' * columns(before)}^")
        raise error from None

    def _located(self, cause: str, at: int) -> str:
        return f"at character {at + 1} of the pattern: {cause}"

    def _count_nodes(self, more: int = 1) -> None:
        self._nodes += more
        if self._nodes > MOST_NODES:
            self._refuse(f"more than {MOST_NODES} nodes, which is the limit", self._at)

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_LEVELS:
            self._refuse(f"more than {MOST_LEVELS} levels of nesting, which is the limit")
        yield
        self._depth -= 1

    def _alternatives(self, part: Callable[[], Condition], bar: str) -> Condition:
        """Parts with bars between them. A part cannot see the names that another gives."""
        before, parts, given = self._names, list[Condition](), set[str]()
        while not parts or self._take(bar):
            self._names = before.copy()
            parts.append(part())
            given |= self._names
        self._names = given
        return joined(AnyOf, parts)
