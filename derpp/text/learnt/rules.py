"""The rules of a language whose tokeniser and sentence splitter were learnt."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import compress, count

import numpy as np

from derpp.text.document import Segment
from derpp.text.language import Language, TextRules, Words
from derpp.text.learnt.features import MOST_FEATURES
from derpp.text.learnt.kernels import WEIGHT_UNIT, Classifiers, find_tokens, weigh_ends
from derpp.text.learnt.multiwords import Expansions
from derpp.text.learnt.units import KIND, SPACE, units_of
from derpp.text.places import places_within
from derpp.text.sentence import MultiwordToken, Sentence
from derpp.text.spelling import is_plain, plain


class LearntRules(TextRules):
    """The `TextRules` of a language that has a `Segmentation`. Threads may share them."""

    def __init__(self, language: Language) -> None:
        own = language.segmentation
        assert own
        self.common, self._expansions = frozenset(language.common), Expansions(own.multiwords)
        self._classifiers = Classifiers(
            np.frombuffer(own.weights, np.int8),
            np.frombuffer(own.lexicon, "<u4"),
            np.frombuffer(own.token_gaps, np.uint8),
            np.frombuffer(own.sentence_gaps, np.uint8),
            bool(own.multiwords),
        )

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence of a paragraph may end, with the log odds that one does."""
        (codes, spans), features = units_of(text), np.empty(MOST_FEATURES, np.uint32)
        ends = np.empty((len(codes), 2), np.int32)
        found = weigh_ends(self._classifiers, codes, int(text.islower()), features, ends)
        for at, score in ends[:found].tolist():
            yield spans[at][0] if spans else at, score / WEIGHT_UNIT

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each written token of one sentence starts and ends."""
        return [*zip(*self._tokens(text)[:2], strict=True)]

    def words(self, text: str) -> Words:
        """The words of one sentence, their places and its multiword tokens, as a `Segment` has them."""
        starts, ends, are_several = self._tokens(text)
        tokens = [*map(text.__getitem__, map(slice, starts, ends))]
        is_simple = 1 not in are_several and text.isprintable()
        if is_simple and "".join(tokens) == text.replace(" ", ""):
            return tuple(tokens), None, ()
        return self._expanded(tokens, [*zip(starts, ends, strict=True)], are_several)

    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens composed, and in `plain` spelling."""
        whole = "".join(tokens := sentence.tokens)
        if is_plain(whole) and unicodedata.is_normalized("NFC", whole):
            return tokens
        return tuple([unicodedata.normalize("NFC", plain(token)) for token in tokens])

    def _tokens(self, text: str) -> tuple[Sequence[int], Sequence[int], Sequence[int]]:
        """Each token's start and end, and whether it holds several words."""
        codes, spans = units_of(text)
        first, last = 0, len(codes)
        while first < last and codes[first] & KIND == SPACE:
            first += 1
        while first < last and codes[last - 1] & KIND == SPACE:
            last -= 1
        out, features = np.empty((3, last - first), np.int32), np.empty(MOST_FEATURES, np.uint32)
        found = out[:, : find_tokens(self._classifiers, codes[first:last], features, out)]
        if first:
            found[:2] += first
        starts, ends, are_several = found.tolist()
        if spans:
            return [spans[at][0] for at in starts], [spans[at - 1][1] for at in ends], are_several
        return starts, ends, are_several

    def _expanded(
        self, tokens: list[str], spans: list[tuple[int, int]], flags: Sequence[int]
    ) -> Words:
        multiwords, added = [], 0
        for written in compress(count(), flags):
            token = tokens[at := written + added]
            if len(words := self._expansions[token]) > 1:
                tokens[at : at + 1] = words
                spans[at : at + 1] = places_within(token, words, *spans[at])
                multiwords.append(MultiwordToken(at, at + len(words), token))
                added += len(words) - 1
        return tuple(tokens), spans, tuple(multiwords)
