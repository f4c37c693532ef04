"""Noticing that a text is not in a model's language, or is not prose."""

import math
import threading
from collections import Counter
from collections.abc import Iterable, Iterator

import regex

from derpp.errors import warn
from derpp.text.document import Segment
from derpp.text.language import UNNAMED, Language

_BLOCK = 1000  # tokens that are judged together
_SAMPLED = 16  # after a text's first block, one sentence in so many is looked at
_SURE = 4.5  # the log likelihood ratio at which a block is foreign
_OWN, _FOREIGN = 0.8, 0.2  # the share of common words in a text, over the language's `coverage`
_WORD = regex.compile(r"\p{L}[\p{L}\p{M}]*")
_SIGNS = frozenset("{}=\\^~")  # of code and data, and rare in prose
_SIGN_SHARE, _FEWEST_SIGNS = 0.1, 8


def is_evidence(word: str) -> bool:
    """Whether a word says something of its language. Names, numbers and Latin letters alone do not."""
    if word.isascii():
        return len(word) > 1 and word.isalpha() and word.islower()
    return word == word.lower() and bool(_WORD.fullmatch(word))


class LanguageCheck:
    """Gives one warning, in all, when the sentences that it is shown do not look like a language.

    Args:
        language: What is expected; with None, nothing is ever warned of.
    """

    def __init__(self, language: Language | None) -> None:
        self._language, self._lock = language, threading.Lock()
        self._singles = _Block()

    def watched(self, sentences: Iterable[Segment], name: str | None = None) -> Iterator[Segment]:
        """The sentences of one text. They are judged a block at a time, and when they end."""
        block, step = _Block(), 1
        for number, sentence in enumerate(sentences):
            yield sentence
            if (language := self._language) and not number % step:
                if sentence.document.language in (None, language.name):  # or it has another model
                    block.add(sentence, language)
                if block.counts["tokens"] >= _BLOCK:
                    self._judge(block, name)
                    block, step = _Block(), _SAMPLED
        if step == 1:  # a short last block, as of references, does not speak for a long text
            self._judge(block, name)

    def add(self, sentence: Segment) -> None:
        """Judge a sentence that came alone, with those that did so before, until they fill a block."""
        if (language := self._language) and self._singles.counts["tokens"] < _BLOCK:
            self._singles.add(sentence, language)
            self._judge(self._singles, None)

    def _judge(self, block: "_Block", name: str | None) -> None:
        with self._lock:
            if not (self._language and (doubt := block.doubt(self._language))):
                return
            self._language = None
        warn(f"this does not look like {doubt}, so the results may mean little", name)


class _Block:
    """Counts of what some sentences are made of."""

    def __init__(self) -> None:
        self.counts = Counter[str]()

    def add(self, sentence: Segment, language: Language) -> None:
        tokens, counts, common = sentence.tokens, self.counts, language.rules.common
        for word in filter(is_evidence, tokens):
            # A tokeniser for another script takes a whole run of ideographs for one word.
            is_run = word[0] >= "\u0e00"
            counts["common" if word in common else "other"] += 1 + is_run * (len(word) // 4)
        counts["tokens"] += len(tokens)
        counts["signs"] += sum(token in _SIGNS for token in tokens)
        counts["sentences"] += bool(tokens)
        # The tiers of a CHAT transcript start as *CHI: and %mor: do.
        opening = "".join(tokens[:3])
        counts["tiers"] += opening[:1] in ("*", "%") and ":" in opening[4:6]

    def doubt(self, language: Language) -> str | None:
        """What the sentences do not look like, or None if they look right."""
        counts = self.counts
        if counts["tiers"] >= max(2, counts["sentences"] / 4):
            return "prose, but like a transcript with speakers' codes"
        if counts["signs"] >= max(_FEWEST_SIGNS, _SIGN_SHARE * counts["tokens"]):
            return "prose, but like code or data"
        own, foreign = _OWN * language.coverage, _FOREIGN * language.coverage
        ratio = counts["other"] * math.log((1 - foreign) / (1 - own))
        ratio += counts["common"] * math.log(_FOREIGN / _OWN)
        if ratio < _SURE or not language.rules.common:
            return None
        if language.name in ("unicode", UNNAMED):
            return "the language of the model's treebank"
        return f"{language.name.title()}, which the model is for"
