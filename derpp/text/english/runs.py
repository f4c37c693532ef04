"""Tokenising by runs of characters between spaces, each of which is cut only once.

Most runs give the same tokens wherever they stand. A few, such as `No.`, depend on what follows.
"""

import re
from collections.abc import Callable
from itertools import chain

from derpp.text.english.abbreviations import KNOWN
from derpp.text.english.tokens import plain_word
from derpp.text.english.view import View
from derpp.text.language import Language
from derpp.text.memo import Memo

_DEPENDS = ("",)  # the tokens of a run that cannot be cut alone
# The patterns look past a space only from these, and see no more there than `_FOLLOWING` tells apart.
_LOOKS_AHEAD = re.compile(r"(?<!\d)\.|\.(?!\d)|IM")
_FOLLOWING = (" x", " 1", " AB")
_MAY_CLOSE_QUOTE = re.compile(r"(?i:in)['’]")
_MARKED = r"""(["“(]?)([A-Za-z]+)(['’]s|)([)"”]?%s["”]?)"""
_INNER, _LAST = re.compile(_MARKED % "[,;:]?"), re.compile(_MARKED % "[.?!:]?")
_CLOSERS = "\"'”’)]"


class Runs:
    """Gives the tokens that `spans` would.

    Args:
        spans: Gives where each token of one sentence starts and ends.
    """

    def __init__(self, spans: Callable[[str], list[tuple[int, int]]], language: Language) -> None:
        self._spans, self._has_own_words = spans, bool(language.words)
        self._plain_word = re.compile(plain_word(language.informal), re.VERBOSE).match
        self._inner, self._last = Memo(self._cut_inner), Memo(self._cut_last, 1 << 14)

    def tokens(self, text: str) -> tuple[str, ...] | None:
        """The tokens of one sentence; None if some run must be cut in its place."""
        if not (runs := text.split()) or not text.strip().isprintable():
            return None
        last = self._last[runs.pop()]
        found = (*chain.from_iterable(map(self._inner.__getitem__, runs)), *last)
        return found if all(found) else None

    def _cut_inner(self, run: str) -> tuple[str, ...]:
        if self._is_plain(run):
            return (run,)
        if tokens := self._around_plain_word(_INNER.fullmatch(run)):
            return tokens
        seen = View(run).text
        return self._cut(run, seen, _FOLLOWING if _LOOKS_AHEAD.search(seen) else _FOLLOWING[:1])

    def _cut_last(self, run: str) -> tuple[str, ...]:
        """Before a run of nothing but closing marks, the run before it ends the sentence too."""
        if tokens := self._around_plain_word(_LAST.fullmatch(run)):
            return tokens
        seen = View(run).text
        return self._cut(run, seen, ("",)) if seen.strip(_CLOSERS) else _DEPENDS

    def _around_plain_word(self, run: re.Match[str] | None) -> tuple[str, ...] | None:
        """The tokens of a run that is a plain word with the usual marks, each of which is a token."""
        if not run or self._has_own_words or (word := run[2]) in KNOWN or not self._is_plain(word):
            return None
        return *run[1], *self._inner[word], *[run[3]] * bool(run[3]), *run[4]

    def _is_plain(self, word: str) -> bool:
        return word.isalpha() and bool(self._plain_word(word + " "))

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
