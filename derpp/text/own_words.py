"""Putting together again the words of a grammar that the English tokeniser has cut."""

from collections.abc import Iterable
from dataclasses import replace

from derpp.text.sentence import Sentence


class OwnWords:
    """The words of a user's grammar, which raw text keeps whole.

    >>> from derpp.text.tokenise import tokenise
    >>> OwnWords(["ice-cream", "don't"]).rejoined(tokenise("I don't sell ice-cream.")).tokens
    ('I', "don't", 'sell', 'ice-cream', '.')
    """

    def __init__(self, words: Iterable[str]) -> None:
        self._words = frozenset(word for word in words if len(word) > 1)
        self._longest = max(map(len, self._words), default=0)

    def rejoined(self, sentence: Sentence) -> Sentence:
        """A tokenised sentence in which touching tokens are joined, from the left, into longest words."""
        tokens, offsets = sentence.tokens, sentence.offsets
        if not (self._words and offsets):
            return sentence
        runs, first = [], 0
        while first < len(tokens):
            end, text = first + 1, tokens[first]
            for at in range(first + 1, len(tokens)):
                if offsets[at][0] != offsets[at - 1][1] or len(text) >= self._longest:
                    break
                if (text := text + tokens[at]) in self._words:
                    end = at + 1
            runs.append((first, end))
            first = end
        if len(runs) == len(tokens):
            return sentence
        return replace(
            sentence,
            tokens=tuple("".join(tokens[first:end]) for first, end in runs),
            offsets=tuple((offsets[first][0], offsets[end - 1][1]) for first, end in runs),
            words=sentence.words and tuple(sentence.words[first] for first, _ in runs),
        )
