"""What a grammar sees of a token."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress, count, islice
from operator import add, not_
from typing import Any, NamedTuple

import numpy as np

from derpp.grammar.grammar import Grammar
from derpp.grammar.unknown import is_class, spelling, word_classes
from derpp.jit.arrays import Ints
from derpp.text.sentence import Sentence
from derpp.trees.linearised import escape

NO_WORD = -1
ANY_TAG = -1
WORD, TAG, CLOSED = range(3)  # the columns of an array of `EncodedToken`
# The bits of `closed`: no phrase of two words or more starts with the word, or ends with it. The
# rest of it counts the words before that have NO_START, in units of SKIPPED.
NO_START, NO_END, SKIPPED = 1, 2, 4


class EncodedToken(NamedTuple):
    """All that a derivative depends on of one token."""

    word: int  # or NO_WORD
    tag: int  # a number in `Lexicon.labels`, or ANY_TAG
    closed: int = 0


class Lexicon:
    """Turns tokens into the numbers of one grammar's words, or of their unknown-word classes."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self._words = {word: number for number, word in enumerate(grammar.words)}
        self._usual: dict[str, EncodedToken] = {}  # tokens met so far that are the grammar's words
        shown = dict.fromkeys(label for label in grammar.labels if label is not None)
        self.labels = {label: number for number, label in enumerate(shown)}

    def encode(self, token: str, position: int, tag: str | None = None) -> EncodedToken:
        """The grammar's word for the token at `position`: itself if it can, or else its class.

        With a `tag`, only a word that can have that tag will do. The word is NO_WORD if none does.
        """
        if self.grammar.token_classes:
            return self._classified(self.grammar.token_classes.number(token), tag)
        if tag is None:
            for word in self._readings(token, position):
                if word in self._words:
                    if word == token:
                        self._usual[token] = EncodedToken(self._words[word], ANY_TAG)
                    return EncodedToken(self._words[word], ANY_TAG)
        elif tag in self.labels:
            for word in self._readings(token, position):
                encoded = EncodedToken(self._words.get(word, NO_WORD), self.labels[tag])
                if (encoded.word, encoded.tag) in self._tagged:
                    return encoded
        return EncodedToken(NO_WORD, ANY_TAG)

    def number(self, token: str, position: int) -> int:
        """The `word` that `encode` gives a token without a tag, by a shorter way."""
        if self.grammar.patterns:
            return self.encode(token, position).word
        if token.isascii() and token.isalnum() and (word := self._words.get(token)) is not None:
            return word
        for reading in self._readings(token, position):
            if reading in self._words:
                return self._words[reading]
        return NO_WORD

    def encode_all(
        self, tagged: Iterable[tuple[str, str | None]], start: int = 0
    ) -> list[EncodedToken]:
        """Encode (token, tag) pairs, of which the first is at position `start` in its sentence."""
        usual = self._usual
        return [
            (tag is None and usual.get(token)) or self.encode(token, at, tag)
            for at, (token, tag) in enumerate(tagged, start)
        ]

    def encode_from(self, sentence: Sentence, start: int) -> list[EncodedToken]:
        """Encode a sentence's tokens from position `start` on, with their tags."""
        if sentence.tags:
            return self.encode_all(islice(sentence.tagged(), start, None), start)
        tokens = sentence.tokens[start:]
        found: list[Any] = [*map(self._usual.get, tokens)]
        for at in compress(count(), map(not_, found)):
            found[at] = self.encode(tokens[at], start + at)
        return found

    def is_unknown(self, word: int) -> bool:
        """Whether an encoded word is NO_WORD or an unknown-word class."""
        return word == NO_WORD or is_class(self.grammar.words[self.terminals(word)[0]])

    def terminals(self, word: int) -> tuple[int, ...]:
        """The numbers of the terminals that an encoded word fits: its own, or those of its class."""
        classes = self.grammar.token_classes
        return classes.terminals(word) if classes and word != NO_WORD else (word,)

    def spelling_logprobs(self, sentence: Sentence) -> list[float]:
        """For each token, the log probability of its spelling given the word that it is encoded as.

        That is 0 but for an unknown word under a grammar with a speller. Caches hold nothing of it,
        as they are keyed by encoded words.
        """
        speller, found = self.grammar.speller, [0.0] * len(sentence.tokens)
        for at, (word, *_) in enumerate(self.encode_from(sentence, 0) if speller else ()):
            token, name = sentence.tokens[at], self.grammar.words[word]
            if speller and word != NO_WORD and is_class(name) and name != token:
                found[at] = speller.logprob(spelling(token), name)
        return found

    def spelled(self, sentence: Sentence, logprobs: Sequence[float]) -> Sequence[float]:
        """Log probabilities of the start, each encoded word and the end, as those of the tokens."""
        if not self.grammar.speller:
            return logprobs
        return [*map(add, logprobs, [0.0, *self.spelling_logprobs(sentence), 0.0])]

    def has_tag(self, tag: str) -> bool:
        """Whether some word of the grammar can have this tag."""
        return tag in self.tags

    @cached_property
    def tags(self) -> frozenset[str]:
        """The labels that stand above single words."""
        table = self.grammar.table
        symbols = np.unique(table.lhs[table.is_lexical() & (table.logprob > -np.inf)])
        return frozenset(filter(None, (self.grammar.labels[symbol] for symbol in symbols)))

    def _classified(self, word: int | None, tag: str | None) -> EncodedToken:
        """The encoding of a token whose terminal or token class has a number, or has none."""
        if word is not None and tag is None:
            return EncodedToken(word, ANY_TAG)
        if word is not None and tag in self.labels:
            label = self.labels[tag]
            if any((one, label) in self._tagged for one in self.terminals(word)):
                return EncodedToken(word, label)
        return EncodedToken(NO_WORD, ANY_TAG)

    def _readings(self, token: str, position: int) -> Iterator[str]:
        if not self.grammar.trained:
            yield token
            yield escape(token)
            return
        yield (word := spelling(token))
        first = position == 0 and not self.grammar.mid_sentence
        if first or word.isupper():
            yield word.lower()
        yield from word_classes(word, first)

    @cached_property
    def _tagged(self) -> set[tuple[int, int]]:
        """Every (word, tag) that has a lexical rule."""
        table = self.grammar.table
        lexical = table.select(table.is_lexical() & (table.logprob > -np.inf))
        tags = self.label_numbers()[lexical.lhs]
        return set(zip((~lexical.rhs).tolist(), tags.tolist(), strict=True))

    def label_numbers(self) -> Ints:
        """For each symbol, the number of its label, or -1 if it is intermediate."""
        numbers = [-1 if label is None else self.labels[label] for label in self.grammar.labels]
        return np.array(numbers, np.int32)
