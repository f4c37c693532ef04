"""Raw text cut into tokens by the terminals of a user's own grammar."""

import re
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from re import _parser  # type: ignore[attr-defined]
from typing import Any

import regex

from derpp.errors import DerppError, quoted
from derpp.text.document import Segment
from derpp.text.language import Language, TextRules
from derpp.text.sentence import Sentence

_ANCHORS = re.compile(r"(?s)(\(\?[a-z]+\))?\^?((?:\\.|.)*?)\$?")
_REPEATED_GROUP = re.compile(r"\)[*+{]")
_PATIENCE = 2.0  # seconds for one match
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


class Matcher:
    """Matches the pattern of a terminal, in bounded time.

    `re` backtracks for ever on some repeated groups, so those are left to the `regex` module.
    """

    def __init__(self, expression: str) -> None:
        self._shown, self._quick = quoted(f"/{expression}/"), compiled(expression)
        self._is_safe = not _REPEATED_GROUP.search(expression)

    def end(self, text: str, start: int) -> int:
        """Where a match from `start` on ends; `start` if there is none."""
        found = (
            self._quick.match(text, start)
            if self._is_safe
            else self._timed(self._guarded.match, text, start)
        )
        return found.end() if found else start

    def fits(self, token: str) -> bool:
        """Whether the pattern matches a whole token."""
        return bool(
            self._quick.fullmatch(token)
            if self._is_safe
            else self._timed(self._guarded.fullmatch, token)
        )

    def may_fit(self, letters: str) -> bool:
        """Whether the pattern matches some token that begins with some letters."""
        return bool(self._timed(partial(self._guarded.fullmatch, partial=True), letters))

    @cached_property
    def _guarded(self) -> Any:
        return regex.compile(self._quick.pattern)

    def _timed(self, match: Callable[..., Any], *arguments: object) -> Any:
        try:
            return match(*arguments, timeout=_PATIENCE)
        except TimeoutError:
            cause = "takes too long, as the parts of a repeated group overlap; simplify it"
            raise DerppError(f"the regular expression {self._shown} {cause}") from None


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
        self._patterns = [*map(Matcher, language.patterns)]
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
        ends = [one.end(text, start) for one in self._patterns]
        end = max([start + len(next(filter(self._words.__contains__, parts), "")), *ends])
        return end if end > start else next(_STRAY.finditer(text, start)).end()
