"""Words as the word pieces of a pretrained encoder."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from derpp.errors import warn
from derpp.models.neural.spelling import plain


class Encoded(NamedTuple):
    """A sentence as one or more runs of pieces, each of which the encoder can read at once."""

    runs: list[list[int]]
    # The run, first piece and last piece of the sentence's start, of each word and of its end.
    places: list[tuple[int, int, int]]


class Pieces:
    """An encoder's tokenizer, applied word by word.

    Args:
        name: The encoder's name, for messages.
        tokenizer: A `tokenizers.Tokenizer`.
        most: How many pieces the encoder reads at once, its special ones included.
    """

    def __init__(self, name: str, tokenizer: Any, most: int) -> None:
        self.name, self.tokenizer, self.most, self._warned = name, tokenizer, most, False
        tokenizer.no_padding()
        tokenizer.no_truncation()
        tokenizer.encode_special_tokens = True  # a user's "<mask>" is text
        sample = tokenizer.encode(["a"], is_pretokenized=True)
        own = [at for at, special in enumerate(sample.special_tokens_mask) if not special]
        self._opening, self._closing = sample.ids[: own[0]], sample.ids[own[-1] + 1 :]
        self._room = most - len(self._opening) - len(self._closing)
        self.of_word = lru_cache(1 << 17)(self._split)
        self._bare_space: int | None = None

    def drop_bare_spaces(self) -> None:
        """Leave out SentencePiece's mark of a space where it is a piece by itself.

        It would stand before most punctuation, and before most words of a script without spaces.
        """
        self._bare_space = self.tokenizer.token_to_id("▁")

    def count(self, words: Sequence[str]) -> int:
        """The number of pieces of a sentence, without the special ones."""
        return sum(map(len, map(self.of_word, words)))

    def encode(self, words: Sequence[str]) -> Encoded:
        """A sentence's pieces. One that is too long is divided between words, with a warning."""
        runs, places = [list(self._opening)], [(0, 0, 0)]
        for pieces in map(self.of_word, words):
            if len(runs[-1]) - len(self._opening) + len(pieces) > self._room:
                self._warn()
                if len(runs[-1]) > len(self._opening):
                    runs.append(list(self._opening))
                if len(pieces) > self._room:
                    pieces = pieces[: self._room - 1] + pieces[-1:]
            places.append((len(runs) - 1, len(runs[-1]), len(runs[-1]) + len(pieces) - 1))
            runs[-1] += pieces
        for run in runs:
            run += self._closing
        return Encoded(runs, [*places, (len(runs) - 1, len(runs[-1]) - 1, len(runs[-1]) - 1)])

    def _split(self, word: str) -> list[int]:
        text = plain(word).encode(errors="replace").decode()
        found = self.tokenizer.encode([text], is_pretokenized=True, add_special_tokens=False).ids
        found = found[1:] if len(found) > 1 and found[0] == self._bare_space else found
        return found or self._split("_")  # some tokenizers drop invisible characters

    def _warn(self) -> None:
        if not self._warned:
            self._warned = True
            warn(
                f"{self.name} reads {self.most} word pieces at once, so a longer sentence is"
                " read in parts, and a longer word by its two ends"
            )
