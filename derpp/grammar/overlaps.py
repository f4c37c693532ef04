"""Which regular expressions can match one and the same string, by the subset construction.

The automata read `re`'s own parse of an expression, as terminals are matched by `re`. Libraries such
as interegular and greenery take \\w and \\d for ASCII, and would miss that \\w and [é] overlap.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from re import _compiler, _parser  # type: ignore[attr-defined]
from typing import Any

import numpy as np

from derpp.errors import DerppError
from derpp.text.terminals import compiled

_FEW, _MOST_LISTED = 8, 14  # expressions whose every subset is taken: at once, and if need be
_MOST_STATES, _MOST_SETS = 20_000, 1 << 14
_CHARACTERS = 0x110000

Ranges = tuple[int, ...]  # code points at which a set of characters starts and stops, in turn


class _TooLarge(Exception):
    pass


@lru_cache(16)
def overlaps(expressions: tuple[str, ...]) -> list[tuple[int, ...]]:
    """Sets of places in `expressions`, sorted. The expressions that match any one string are one
    of these sets, unless they are fewer than two.

    Raises:
        DerppError: There are too many such sets.

    >>> overlaps(("[0-9]+", "[0-9a-f]+", *"stuvwxyz"))
    [(0, 1)]
    """
    every = range(len(expressions))
    try:
        found = _subsets(every) if len(every) <= _FEW else _Automaton(expressions).accepting_sets()
    except (_TooLarge, RecursionError):
        if len(every) > _MOST_LISTED:
            raise DerppError(
                "the regular expressions overlap in too many ways; merge or simplify some"
            ) from None
        found = _subsets(every)
    return sorted(one for one in found if len(one) > 1)


def _subsets(numbers: Sequence[int]) -> Iterable[tuple[int, ...]]:
    if 1 << len(numbers) > _MOST_SETS:
        raise _TooLarge
    return [one for size in range(len(numbers) + 1) for one in combinations(numbers, size)]


class _Automaton:
    """Thompson's automaton for some expressions. State `n` accepts expression `n`.

    What is not regular, such as a look-ahead, is widened to something that is. Such an expression is
    *inexact*: where its state accepts, it may or may not match.
    """

    def __init__(self, expressions: Sequence[str]) -> None:
        self._count, self._inexact = len(expressions), set[int]()
        self._reads: list[Ranges | None] = [() for _ in expressions]  # None for a move on ε
        self._targets: list[list[int]] = [[] for _ in expressions]
        self._starts = []
        for self._current, pattern in enumerate(map(compiled, expressions)):
            items = _parser.parse(pattern.pattern)
            self._starts.append(self._sequence(items, pattern.flags, self._current))

    def accepting_sets(self) -> set[tuple[int, ...]]:
        """Every set of expressions that may be just those which match some string."""
        letters, found = self._letters(), set[tuple[int, ...]]()
        queue = [self._closure(self._starts)]
        seen = {*queue}
        for states in queue:
            accepted = {state for state in states if state < self._count}
            sure, doubtful = accepted - self._inexact, [*accepted & self._inexact]
            found.update(tuple(sorted(sure.union(some))) for some in _subsets(doubtful))
            moves = defaultdict[int, list[int]](list)
            for state in states:
                for letter in letters[state]:
                    moves[letter] += self._targets[state]
            new = {*map(self._closure, {*map(tuple, moves.values())})} - seen
            seen |= new
            queue += new
            if len(seen) > _MOST_STATES or len(found) > _MOST_SETS:
                raise _TooLarge
        return found

    def _letters(self) -> list[list[int]]:
        """For each state, the letters that it reads. A letter is all the characters that act alike."""
        sets = [*{ranges for ranges in self._reads if ranges}]
        edges = np.unique([0, *(edge for ranges in sets for edge in ranges)])
        inside = np.unique([np.searchsorted(one, edges, "right") % 2 for one in sets], axis=-1)
        read = {one: np.flatnonzero(row).tolist() for one, row in zip(sets, inside, strict=True)}
        return [read.get(ranges or (), []) for ranges in self._reads]

    def _closure(self, starts: Iterable[int]) -> frozenset[int]:
        reached, stack = set[int](), [*starts]
        while stack:
            if (state := stack.pop()) not in reached:
                reached.add(state)
                stack += self._targets[state] if self._reads[state] is None else ()
        return frozenset(state for state in reached if self._reads[state] is not None)

    def _state(self, reads: Ranges | None, *targets: int) -> int:
        if len(self._reads) > _MOST_STATES:
            raise _TooLarge
        self._reads.append(reads)
        self._targets.append([*targets])
        return len(self._reads) - 1

    def _sequence(self, items: Any, flags: int, after: int) -> int:
        """The state that reads some parsed items, and then goes on to the state `after`."""
        for kind, value in reversed(items):
            after = self._item(kind, value, flags, after)
        return after

    def _item(self, kind: Any, value: Any, flags: int, after: int) -> int:
        name = str(kind)
        if name in ("LITERAL", "NOT_LITERAL", "ANY", "IN"):
            return self._state(_ranges(kind, tuple(value) if name == "IN" else value, flags), after)
        if name == "BRANCH":
            return self._state(None, *(self._sequence(one, flags, after) for one in value[1]))
        if name == "SUBPATTERN":
            _, added, removed, items = value
            kept = flags & ~(re.ASCII | re.UNICODE) if added & (re.ASCII | re.UNICODE) else flags
            return self._sequence(items, int(kept | added) & ~removed, after)
        if name in ("MAX_REPEAT", "MIN_REPEAT"):
            least, most, items = value
            return self._repeated(least, most, items, flags, after)
        self._inexact.add(self._current)
        if name in ("AT", "ASSERT", "ASSERT_NOT"):
            return after
        return self._sequence(_parser.parse(".*"), re.DOTALL, after)

    def _repeated(self, least: int, most: int, items: Any, flags: int, after: int) -> int:
        start = after
        if most == _parser.MAXREPEAT:
            start = self._state(None, after)
            self._targets[start].append(self._sequence(items, flags, start))
        else:
            for _ in range(most - least):
                start = self._state(None, self._sequence(items, flags, start), after)
        for _ in range(least):
            start = self._state(None, self._sequence(items, flags, start))
        return start


@lru_cache(1024)
def _ranges(kind: Any, value: Any, flags: int) -> Ranges:
    """The characters that one parsed item matches. `re` itself is asked, so that the two agree."""
    if kind is _parser.LITERAL and not flags & re.IGNORECASE:
        return value, value + 1
    state = _parser.State()
    more = _parser.MAX_REPEAT, (0, _parser.MAXREPEAT, _parser.SubPattern(state, [(kind, value)]))
    run = _compiler.compile(_parser.SubPattern(state, [(kind, value), more]), flags)
    alphabet = np.arange(_CHARACTERS, dtype="<u4").tobytes().decode("utf-32-le", "surrogatepass")
    runs: Iterator[re.Match[str]] = run.finditer(alphabet)
    return tuple(edge for found in runs for edge in found.span())
