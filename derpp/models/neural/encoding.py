"""From tokens to the numbers that a neural model sees of them."""

from collections.abc import Callable

from derpp.backends.tiers import EncodedToken
from derpp.grammar.lexicon import Lexicon
from derpp.models.neural.markov import MarkovGrammar
from derpp.models.neural.tokens import FIRST_TAG, UNKNOWN_TAG, lexical_code
from derpp.text.sentence import Sentence

_REMEMBERED = 1 << 16  # tokens


class _Known(dict[str, EncodedToken]):
    """The encodings of recent tokens at one position, made when they are missing."""

    def __init__(self, spelling: Callable[[str], int], lexicon: Lexicon, position: int) -> None:
        self._spelling, self._lexicon, self._position = spelling, lexicon, position

    def __missing__(self, token: str) -> EncodedToken:
        if len(self) >= _REMEMBERED:
            self.clear()
        word = self._lexicon.encode(token, self._position).word
        self[token] = encoded = self._spelling(token), lexical_code(word), 0
        return encoded


class Encoder:
    """Encodes tokens as `derpp.models.neural.tokens` lays them out. Threads may share it."""

    def __init__(self, grammar: MarkovGrammar, spelling: Callable[[str], int]) -> None:
        lexicon = Lexicon(grammar.lexicon)
        # The PCFG reads a capital differently at the start of a sentence.
        self._first, self._later = _Known(spelling, lexicon, 0), _Known(spelling, lexicon, 1)
        self._tags = {tag: FIRST_TAG + at for at, tag in enumerate(grammar.tags)}

    def encode(self, sentence: Sentence, start: int = 0) -> list[EncodedToken]:
        """The tokens of a sentence from `start` on, with their given tags."""
        tokens = sentence.tokens
        encoded = [self._first[tokens[0]]] if tokens and not start else []
        encoded += map(self._later.__getitem__, tokens[start or 1 :])
        for at, tag in enumerate((sentence.tags or ())[start:]):
            if tag is not None:
                spelling, lexical, closed = encoded[at]
                encoded[at] = spelling, lexical | self._tags.get(tag, UNKNOWN_TAG), closed
        return encoded
