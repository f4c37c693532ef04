"""Tokenising by runs of characters between spaces, each of which is cut only once.

Most runs give the same tokens wherever they stand. A few, such as `No.`, depend on what follows.
"""

import re
from collections.abc import Callable
from itertools import chain

from derpp.text.english.view import View
from derpp.text.memo import Memo

_DEPENDS = ("",)  # the tokens of a run that cannot be cut alone
# The patterns look past a space only from these, and see no more there than `_FOLLOWING` tells apart.
_LOOKS_AHEAD = re.compile(r"\.|IM")
_FOLLOWING = (" x", " 1", " AB")
_MAY_CLOSE_QUOTE = re.compile(r"(?i:in)['’]")
_CLOSERS = "\"'”’)]"


class Runs:
    """Gives the tokens that `spans` would.

    Args:
        spans: Gives where each token of one sentence starts and ends.
        plain_word: Matches most words that are one token, before a space.
    """

    def __init__(
        self, spans: Callable[[str], list[tuple[int, int]]], plain_word: re.Pattern[str]
    ) -> None:
        self._spans, self._plain_word = spans, plain_word.match
        self._inner, self._last = Memo(self._cut_inner), Memo(self._cut_last, 1 << 14)

    def tokens(self, text: str) -> tuple[str, ...] | None:
        """The tokens of one sentence; None if some run must be cut in its place."""
        if not (runs := text.split()) or not text.strip().isprintable():
            return None
        last = self._last[runs.pop()]
        found = (*chain.from_iterable(map(self._inner.__getitem__, runs)), *last)
        return found if all(found) else None

    def _cut_inner(self, run: str) -> tuple[str, ...]:
        if (word := self._plain_word(run + " ")) and word.end() == len(run):
            return (run,)
        seen = View(run).text
        return self._cut(run, seen, _FOLLOWING if _LOOKS_AHEAD.search(seen) else _FOLLOWING[:1])

    def _cut_last(self, run: str) -> tuple[str, ...]:
        """Before a run of nothing but closing marks, the run before it ends the sentence too."""
        seen = View(run).text
        return self._cut(run, seen, ("",)) if seen.strip(_CLOSERS) else _DEPENDS

    def _cut(self, run: str, seen: str, following: tuple[str, ...]) -> tuple[str, ...]:
        """A run's tokens, if they are the whole run and are alike before each of some texts.

        `seen` is the run as the patterns read it.
        """
        each = {
            tuple([run[start:end] for start, end in self._spans(run + more) if start < len(run)])
            for more in following
        }
        tokens = each.pop()
        return (
            _DEPENDS if each or "".join(tokens) != run or _MAY_CLOSE_QUOTE.search(seen) else tokens
        )
