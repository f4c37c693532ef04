"""The English tokeniser, splitter and spelling, as a `Language` uses them."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property

from derpp.text.document import Segment
from derpp.text.english.own_words import OwnWords
from derpp.text.english.runs import Runs
from derpp.text.english.splitter import bundled
from derpp.text.english.tokens import BARE_WORDS, pattern
from derpp.text.english.view import APOSTROPHES, INNER_APOSTROPHES, View
from derpp.text.language import Language, TextRules
from derpp.text.memo import Memo
from derpp.text.sentence import Sentence
from derpp.text.spelling import plain

_ANYWHERE = str.maketrans(dict.fromkeys(APOSTROPHES + "\x92", "'"))
_IN_WORDS = str.maketrans(dict.fromkeys(APOSTROPHES + INNER_APOSTROPHES, "'"))
# Frequent in chat, speech or verse, but too rare in the splitter's training text to be common there.
_UNPRINTED = """
    lol omg btw idk lmao haha pls plz thx ppl ur gon wan ok okay yeah yep nope hey wow uh huh um hmm
    thou thee thy thine hath doth
"""
_CLIPPED = re.compile(r"(?i:[a-z]+in)['’]")


class EnglishRules(TextRules):
    """The `TextRules` of English."""

    def __init__(self, language: Language) -> None:
        self._language, self._own_words = language, OwnWords(language.words)

    @cached_property
    def common(self) -> Collection[str]:  # type: ignore[override]
        """The words that the splitter's training text usually has in lower case, and informal ones."""
        return bundled().common.union(BARE_WORDS, _UNPRINTED.split())

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each token of one sentence starts and ends."""
        view = View(text)
        spans = [*map(re.Match.span, self._pattern.finditer(view.text))]
        if self._language.informal and ("n'" in (lower := view.text.lower()) or "n’" in lower):
            spans = [*self._with_closing_quotes(view.text, spans)]
        if view.is_shifted:
            spans = [(view.start(start), view.end(end)) for start, end in spans]
        return self._own_words.rejoined(text, spans)

    def tokens(self, text: str) -> tuple[str, ...] | None:
        """The tokens of one sentence, if each run of characters between spaces can be cut alone."""
        return self._runs.tokens(text)

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence of a paragraph may end, with the log odds that one does."""
        found = bundled().odds((view := View(text)).text)
        return ((view.end(at), odds) for at, odds in found) if view.is_shifted else found

    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens in `plain` spelling, with ' for any apostrophe, and -ing for -in'."""
        tokens = sentence.tokens
        if (
            (text := "".join(tokens)).isascii()
            and text.isprintable()
            and "`" not in text
            and "in'" not in text
        ):
            return tokens
        words = [*map(_SPELLED.__getitem__, tokens)]
        if self._language.informal:  # the full spelling is far better known
            words = [
                f"{word[:-1]}g" if _CLIPPED.fullmatch(word) and not word.isupper() else word
                for word in words
            ]
        # A lone backtick opens a quotation, unless it is the first and ends a word.
        at = tokens.index("`") if "`" in tokens else 0
        offsets = sentence.offsets if at else None
        if offsets and at < len(offsets) and offsets[at - 1][1] == offsets[at][0]:
            words[at] = "'" if tokens[at - 1][-1:].isalnum() else "`"
        return tuple(words)

    @cached_property
    def _runs(self) -> Runs:
        return Runs(self.spans, self._language)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        return pattern(self._language.informal, self._language.hyphenated)

    def _with_closing_quotes(
        self, text: str, spans: list[tuple[int, int]]
    ) -> Iterator[tuple[int, int]]:
        """The spans, with the mark cut off a word like `cabin'` where it closes a quotation."""
        is_open = False
        for start, end in spans:
            if (token := text[start:end]) in ("'", "‘", "’"):
                is_open = not text[start - 1 : start].strip('(["“ \t\r\n')
            elif (
                is_open
                and _CLIPPED.fullmatch(token)
                and f"{token[:-1].lower()}g" not in self.common
            ):
                yield start, end - 1
                start, is_open = end - 1, False
            yield start, end


def _spelled(token: str) -> str:
    if token.isascii() and token.isalnum():
        return token
    return plain(token.translate(_IN_WORDS if any(map(str.isalnum, token)) else _ANYWHERE))


_SPELLED = Memo(_spelled, 1 << 14)
