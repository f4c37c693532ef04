"""Sentences as numbers, in batches of one length."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from derpp.errors import DerppError
from derpp.grammar.unknown import UNKNOWN, spelling
from derpp.jit.arrays import Longs

_FEWEST = 40  # usable sentences that training needs
_HELD_OUT = 20  # one sentence in this many is held out


class Text:
    """A vocabulary, and the training and held-out sentences as word numbers, grouped by length."""

    def __init__(
        self, sentences: Iterable[Sequence[str]], vocabulary: int, max_length: int
    ) -> None:
        usable = [[*map(spelling, words)] for words in sentences if 2 <= len(words) <= max_length]
        if len(usable) < _FEWEST:
            cause = (
                f"{len(usable)} sentences have 2 to {max_length} words, and {_FEWEST} are needed"
            )
            raise DerppError(f"too little text: {cause}")
        training = [words for at, words in enumerate(usable) if at % _HELD_OUT]
        common = Counter(word for words in training for word in words).most_common(vocabulary)
        self.words = (UNKNOWN, *(word for word, count in common if count > 1 and word != UNKNOWN))
        if len(self.words) == 1:
            raise DerppError("too little text: no word comes twice")
        self.training = self._by_length(training)
        self.held_out = self._by_length(usable[::_HELD_OUT])

    def _by_length(self, sentences: list[list[str]]) -> list[Longs]:
        numbers = {word: number for number, word in enumerate(self.words)}
        groups = defaultdict(list)
        for words in sentences:
            groups[len(words)].append([numbers.get(word, 0) for word in words])
        return [np.array(groups[length], np.int64) for length in sorted(groups)]


def batches(groups: list[Longs], size: int, draw: np.random.Generator) -> list[Longs]:
    """Shuffled batches of up to `size` sentences. The sentences of a batch have one length."""
    shuffled = map(draw.permutation, groups)
    found = [rows[at : at + size] for rows in shuffled for at in range(0, len(rows), size)]
    return [found[at] for at in draw.permutation(len(found))]
