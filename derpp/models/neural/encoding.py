"""From tokens to the numbers that a neural model sees of them."""

import struct
from collections.abc import Callable
from functools import partial

from derpp.grammar.lexicon import Lexicon
from derpp.models.neural.markov import MarkovGrammar
from derpp.models.neural.tokens import FIRST_TAG, UNKNOWN_TAG, lexical_code
from derpp.reuse.tiers import EncodedToken, as_bytes
from derpp.text.memo import Memo
from derpp.text.sentence import Sentence

_TOKEN = struct.Struct("<3i")


class Encoder:
    """Encodes tokens as `derpp.models.neural.tokens` lays them out. Threads may share it."""

    def __init__(self, grammar: MarkovGrammar, spelling: Callable[[str], int]) -> None:
        lexicon = Lexicon(grammar.lexicon)

        def encoded(position: int, token: str) -> bytes:
            return _TOKEN.pack(spelling(token), lexical_code(lexicon.number(token, position)), 0)

        # The PCFG reads a capital differently at the start of a sentence.
        self._first, self._later = Memo(partial(encoded, 0)), Memo(partial(encoded, 1))
        self._tags = {tag: FIRST_TAG + at for at, tag in enumerate(grammar.tags)}

    def encode(self, sentence: Sentence, start: int = 0) -> list[EncodedToken]:
        """The tokens of a sentence from `start` on, with their given tags."""
        encoded: list[EncodedToken] = [*_TOKEN.iter_unpack(self._untagged(sentence.tokens, start))]
        for at, tag in enumerate((sentence.tags or ())[start:]):
            if tag is not None:
                spelling, lexical, closed = encoded[at]
                encoded[at] = spelling, lexical | self._tags.get(tag, UNKNOWN_TAG), closed
        return encoded

    def as_bytes(self, sentence: Sentence, start: int = 0) -> bytes:
        """The same, end to end."""
        if sentence.tags:
            return as_bytes(self.encode(sentence, start))
        return self._untagged(sentence.tokens, start)

    def _untagged(self, tokens: tuple[str, ...], start: int) -> bytes:
        first = self._first[tokens[0]] if tokens and not start else b""
        return first + b"".join(map(self._later.__getitem__, tokens[start or 1 :]))
