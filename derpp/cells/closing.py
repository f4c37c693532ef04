"""From log odds or a user's constraints to closed cells, and how they are loosened."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from derpp.errors import DerppError
from derpp.errors.arguments import items
from derpp.grammar.lexicon import NO_END, NO_START, SKIPPED
from derpp.jit.arrays import Flags, Floats

if TYPE_CHECKING:
    from derpp.cells.tagging import Tagger

_LOOSER = (0.0, 2.0, 6.0)  # added to the thresholds, in turn
_REACH, _FURTHEST_REACH = 2, 128  # words opened before the one where a derivative dies

Stuck = Callable[[], int | None]  # the word at which the last attempt failed, if that is known


@dataclass(frozen=True)
class Constraints:
    """Words at which no phrase of two words or more may start, or end.

    Args:
        no_start: The positions, from 0, of words that start no such phrase. Symbols that a
            grammar's labels hide do not start there either.
        no_end: The positions of words that end no such phrase.

    >>> Constraints(no_end=[1]).closed(2).tolist()
    [[False, False], [False, True]]
    """

    no_start: Collection[int] = ()
    no_end: Collection[int] = ()

    def closed(self, length: int) -> Flags:
        """The constraints as flags for a sentence of `length` words.

        Returns:
            [length, 2]: whether each word starts no phrase, and whether it ends none.

        Raises:
            DerppError: A position is not in the sentence.
        """
        closed = np.zeros((length, 2), bool)
        for side, positions in enumerate((self.no_start, self.no_end)):
            for at in items(positions, "the positions of a constraint"):
                if not (isinstance(at, int | np.integer) and 0 <= at < length):
                    raise DerppError(f"a constraint names word {at!r}, of {length} counted from 0")
                closed[at, side] = True
        return closed


def open_cells(closed: Flags) -> int:
    """How many spans of two words or more may be phrases, under [words, 2] closed flags.

    >>> open_cells(Constraints(no_start=[1], no_end=[2]).closed(4))
    3
    """
    return int(np.cumsum(~closed[:-1, 0]) @ ~closed[1:, 1])


def within(odds: Floats, most: float) -> Flags:
    """The flags that close the words with the highest [words, 2] `odds`, until `most` cells are open."""
    rank = np.argsort(np.argsort(-odds, axis=None, kind="stable")).reshape(odds.shape)
    counts = range(odds.size - 2)
    return rank < bisect_left(counts, True, key=lambda count: open_cells(rank < count) <= most)


@dataclass(frozen=True)
class Closer:
    """Chooses which cells to close for a sentence, from taggers and from a user's constraints."""

    tagger: "Tagger | None" = None
    precise: bool = False  # close what the taggers are sure of
    cells_a_word: float | None = None

    def attempts(
        self, tokens: Sequence[str], given: Constraints | None, stuck: Stuck | None = None
    ) -> Iterator[Flags]:
        """Ever looser sets of closed words, as [words, 2] flags. None comes twice.

        A user's own go last, and the very last set is empty.

        Args:
            given: The user's own constraints.
            stuck: Says where the set that was last yielded left no tree, to open the words there.
        """
        stuck_at: dict[bytes, int | None] = {}  # for each set that was yielded
        latest = b""
        for closed in self._loosened(tokens, given, stuck and (lambda: stuck_at[latest])):
            if (latest := closed.tobytes()) not in stuck_at:
                yield closed
                if not closed.any():
                    return
                stuck_at[latest] = stuck() if stuck else None

    def _loosened(
        self, tokens: Sequence[str], given: Constraints | None, stuck: Stuck | None
    ) -> Iterator[Flags]:
        n = len(tokens)
        own = (given or Constraints()).closed(n)
        if self.tagger:
            odds = self.tagger.odds(tokens)
            for turn, more in enumerate(_LOOSER):
                closed = (odds > self.tagger.taggers.thresholds + more) & self.precise
                if self.cells_a_word:
                    closed |= within(odds, self.cells_a_word * 2**turn * n)
                yield closed | own
                if stuck:
                    yield from (looser | own for looser in _mended(closed, stuck))
        yield own
        yield np.zeros((n, 2), bool)


def _mended(closed: Flags, stuck: Stuck) -> Iterator[Flags]:
    """Open the words up to each at which the derivative dies, so that a long sentence stays cheap."""
    furthest, reach = -1, _REACH
    while (at := stuck()) is not None:
        reach = _REACH if at > furthest else 2 * reach
        if reach > _FURTHEST_REACH:
            return
        furthest, near = max(furthest, at), slice(max(at - reach, 0), at + 1)
        if closed[near].any():
            closed[near] = False
            yield closed


def marked(
    encoded: Sequence[tuple[int, int, int]], closed: Flags
) -> list[tuple[int, int, int]] | None:
    """Encoded tokens with their closed flags; None if the flags close the whole sentence's span."""
    flags = closed.tolist()
    if len(flags) > 1 and (flags[0][0] or flags[-1][1]):
        return None
    found, skipped = [], 0
    for (word, tag, _), (no_start, no_end) in zip(encoded, flags, strict=True):
        found.append((word, tag, NO_START * no_start + NO_END * no_end + SKIPPED * skipped))
        skipped += no_start
    return found
