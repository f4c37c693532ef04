"""Raw text cut into tokens by the terminals of a user's own grammar."""

import re
import warnings
from collections.abc import Iterator
from functools import lru_cache
from re import _parser  # type: ignore[attr-defined]

from derpp.errors import DerppError, quoted
from derpp.text.document import Segment
from derpp.text.language import Language, TextRules
from derpp.text.sentence import Sentence

_ANCHORS = re.compile(r"(?s)(\(\?[a-z]+\))?\^?((?:\\.|.)*?)\$?")
_NEXT, _STRAY = re.compile(r"\S"), re.compile(r"\w+|\S")


@lru_cache(1024)
def compiled(expression: str) -> re.Pattern[str]:
    """The pattern of a terminal. It describes a whole token, so any ^ and $ around it are dropped.

    Raises:
        DerppError: The expression is faulty, or matches the empty string.
    """
    shown, parts = quoted(f"/{expression}/"), _ANCHORS.fullmatch(expression)
    assert parts
    try:
        with warnings.catch_warnings(action="error"):  # such as for [[:alpha:]]
            pattern = re.compile("".join(parts.groups("")))
    except (re.error, Warning, OverflowError, RecursionError, ValueError) as error:
        cause = getattr(error, "msg", error)
        raise DerppError(f"the regular expression {shown} is faulty: {cause}") from None
    if not _parser.parse(pattern.pattern).getwidth()[0]:
        raise DerppError(
            f"the regular expression {shown} matches the empty string; "
            "for a token that may be left out, write ? after the last slash"
        )
    return pattern


class TerminalRules(TextRules):
    """The `TextRules` of a formal language: a token is the longest match of a word or a pattern.

    White space between tokens is skipped. Where nothing matches, a run of letters or else one
    character becomes a token. A line is one sentence, and every token keeps its spelling.

    >>> TerminalRules(Language("terminals", words=("<", "<="), patterns=("[a-z]+",))).spans("ab<=c")
    [(0, 2), (2, 4), (4, 5)]
    """

    common = frozenset[str]()

    def __init__(self, language: Language) -> None:
        self._words = frozenset(filter(None, language.words))
        self._patterns = [*map(compiled, language.patterns)]
        self._lengths: dict[str, list[int]] = {}  # of the words with each first character, falling
        for first, length in sorted({(word[0], len(word)) for word in self._words}, reverse=True):
            self._lengths.setdefault(first, []).append(length)

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each token of one sentence starts and ends."""
        return [*self.scanned(text)]

    def scanned(self, text: str) -> Iterator[tuple[int, int]]:
        """The `spans` of a text, lazily."""
        end = 0
        while found := _NEXT.search(text, end):
            yield found.start(), (end := self._end(text, found.start()))

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """No place inside a paragraph ends a sentence."""
        return iter(())

    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens, as they are."""
        return sentence.tokens

    def _end(self, text: str, start: int) -> int:
        parts = (text[start : start + length] for length in self._lengths.get(text[start], ()))
        ends = [found.end() for one in self._patterns if (found := one.match(text, start))]
        end = max([start + len(next(filter(self._words.__contains__, parts), "")), *ends])
        return end if end > start else next(_STRAY.finditer(text, start)).end()
