"""Completion of raw text that may end inside a word."""

import gc
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import regex

from derpp.backends.sums import Sums
from derpp.completion.prefixes import RecentPrefixes, Words
from derpp.completion.terminals import Matches, Prediction, Terminals
from derpp.grammar.unknown import spelling
from derpp.results.completion import Completion
from derpp.text.language import Language
from derpp.text.sentence import Sentence
from derpp.text.typed import first_tokens, last_sentence
from derpp.text.unicode import UNSPACED

_PREDICTIONS = 8  # prefixes whose next words are remembered
_A_TOKEN = 64  # more characters than a token of prose has on average
_REHEARSAL = "It is. So, a"
_NEEDS_SPACE = regex.compile(rf"(?![{UNSPACED}])\w")  # to end a word that has this last character


class _Segmentation(NamedTuple):
    """One segmentation of a text: some whole tokens, and then the beginning of a terminal."""

    whole: int  # tokens
    start: int  # of the terminal, in the text
    matches: Matches


class Completer:
    """Finds what may follow raw text under the PCFG of some sums. Threads may share a completer.

    Args:
        normalised: Gives a sentence in the spelling that the model knows.
        max_length: The most tokens in a sentence. The next one is an error.
    """

    def __init__(
        self,
        sums: Sums,
        language: Language,
        normalised: Callable[[Sentence], Sentence],
        max_length: int,
    ) -> None:
        self._sums, self._language, self._normalised = sums, language, normalised
        self._max_length, self._trained = max_length, sums.lexicon.grammar.trained
        self._prefixes = prefixes = RecentPrefixes(sums)
        self._terminals = terminals = Terminals(sums.lexicon.grammar, sums.grammar)

        @lru_cache(_PREDICTIONS)
        def predicted(words: Words) -> Prediction:
            return terminals.predicted(prefixes.next_symbols(words))

        self._predicted = predicted
        self._get_ready()

    def complete(self, text: str, k: int | None) -> Completion:
        """The completion of a text, with its `k` likeliest candidates, or all of them."""
        if not self._trained:
            sentence = first_tokens(text, self._language, self._max_length + 1)
            return self._of_sentence(text, sentence, k)
        sentence, is_over = last_sentence(text, self._language, _A_TOKEN * self._max_length)
        fits = len(sentence.tokens) <= self._max_length
        if is_over:
            finished = fits and self._prefixes.is_sentence(self._encoded(sentence)[1])
            return self._merged(text, [self._anew((), len(text), k)], (), k, finished)
        if not fits and sentence.offsets:
            return Completion(at := sentence.offsets[self._max_length][0], error=at)
        return self._of_sentence(text, sentence, k)

    def _get_ready(self) -> None:
        """Load now what some later keystroke would be the first to need, and stall for."""
        _ = self._sums.grammar.log_lexical, self._language.rules.spans("")
        self.complete(_REHEARSAL, 1)
        gc.collect()  # loading leaves so many new objects that a full collection would soon be due

    def _of_sentence(self, text: str, sentence: Sentence, k: int | None) -> Completion:
        """The completion of a text whose last sentence is not over."""
        offsets, (tokens, words) = sentence.offsets or (), self._encoded(sentence)
        starts = [*(start for start, _ in offsets), len(text)]
        is_cut_short = len(words) < len(offsets)
        is_open = bool(offsets) and offsets[-1][1] == len(text) and not is_cut_short
        viable = self._prefixes.viable(whole := words[:-1] if is_open else words)

        segmentations = []
        for count in range(len(whole) if self._trained else 0, min(viable + 1, self._max_length)):
            if self._trained:
                letters = spelling(tokens[-1]) if is_open else ""
            elif not self._terminals.may_begin(letters := text[starts[count] :]):
                continue
            matches = self._terminals.matching(self._predicted(words[:count]), letters, k)
            segmentations += [_Segmentation(count, starts[count], matches)] if matches.total else []

        finished = not is_cut_short and self._prefixes.is_sentence(words)
        if viable == len(whole) and not is_cut_short:
            if is_open and not self._trained and _is_closed(text, segmentations):
                if self._prefixes.viable(words) == len(words):
                    segmentations = [self._anew(words, len(text), k)]
            elif not segmentations and (finished or self._predicted(whole).has_unknown):
                return Completion(starts[viable], finished=finished)
        if segmentations:
            return self._merged(text, segmentations, words, k, finished)
        if viable == self._max_length:
            return Completion(starts[viable], error=starts[viable])
        instead = self._anew(words[:viable], starts[viable], k)
        return self._merged(text, [instead], words, k, False, instead.start)

    def _encoded(self, sentence: Sentence) -> tuple[Sequence[str], Words]:
        """As many of a sentence's tokens as are allowed, as the model spells and encodes them."""
        if len(sentence.tokens) > self._max_length:
            sentence = Sentence(sentence.tokens[: self._max_length])
        sentence = self._normalised(sentence)
        return sentence.tokens, tuple(self._sums.encode(sentence))

    def _anew(self, words: Words, start: int, k: int | None) -> _Segmentation:
        """The segmentation in which a new terminal starts at an offset, after some viable words."""
        return _Segmentation(
            len(words), start, self._terminals.matching(self._predicted(words), "", k)
        )

    def _merged(
        self,
        text: str,
        segmentations: Sequence[_Segmentation],
        words: Words,
        k: int | None,
        finished: bool,
        error: int | None = None,
    ) -> Completion:
        """The candidates of some segmentations, as replacements from the first one's start on.

        A later segmentation is weighted by the probability of the tokens that it takes as whole.
        """
        first, last = segmentations[0], segmentations[-1]
        between = self._prefixes.logprobs(words[: last.whole]) if last is not first else ()
        weights, total = defaultdict[str, float](float), 0.0
        for count, start, matches in segmentations:
            share = math.exp(sum(between[first.whole : count]))
            total += share * matches.total
            for word, p in matches.words:
                weights[text[first.start : start] + word] += share * p
        best = sorted(weights.items(), key=lambda pair: -pair[1])[:k]
        expected = sorted({name for one in segmentations for name in one.matches.symbols})
        candidates = tuple((word, p / total) for word, p in best)
        return Completion(first.start, candidates, tuple(expected), finished, error)


def _is_closed(text: str, segmentations: Sequence[_Segmentation]) -> bool:
    """Whether the last token of a text can grow no further, and needs no space after it."""
    can_grow = any(one.matches.can_grow for one in segmentations)
    return not (segmentations and (can_grow or _NEEDS_SPACE.match(text[-1])))
