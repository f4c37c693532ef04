"""The probability of an unknown word's spelling, given its class."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from derpp.grammar.checks import require, require_array
from derpp.grammar.unknown import SHAPES, parts_of_class
from derpp.jit.arrays import Ints, Longs, totals

_ORDER, _BITS = 4, 9  # an n-gram is one number, with its newest symbol in the lowest bits
_END = 256  # the symbols are the bytes, the end of a word, and then one for each shape
_DISCOUNT = 0.75


@dataclass(frozen=True, eq=False, repr=False)
class Speller:
    """An n-gram model of the UTF-8 bytes of rare words, with interpolated Kneser-Ney smoothing.

    It reads a word backwards, so that the ending, which its class has paid for, comes first.

    Attributes:
        grams: The n-grams that were seen, in order.
        counts: How many distinct words' places had each.

    >>> speller = Speller.of([("walking", "<unk:lower:ing>"), ("talked", "<unk:lower:ed>")])
    >>> speller.logprob("talking", "<unk:lower:ing>") > speller.logprob("xqzing", "<unk:lower:ing>")
    True
    """

    grams: Longs
    counts: Ints

    def __post_init__(self) -> None:
        require_array(self.grams, np.int64, (np.size(self.grams),), 1 << _ORDER * _BITS)
        require_array(self.counts, np.int32, self.grams.shape, 1 << 31, 1)
        require(np.all(np.diff(self.grams) > 0), "the n-grams are out of order")

    @classmethod
    def of(cls, words: Iterable[tuple[str, str]]) -> "Speller":
        """Learn from pairs of a word and its unknown-word class."""
        seen = Counter(
            gram for word, name in words for gram in _grams(word, parts_of_class(name)[0], _END)
        )
        grams = sorted(seen)
        return cls(np.array(grams, np.int64), np.array([seen[gram] for gram in grams], np.int32))

    def logprob(self, word: str, name: str) -> float:
        """The natural log of P(word | class), which sums to at most 1 over the class's words."""
        shape, ending = parts_of_class(name)
        endings = product(*({letter, letter.upper()} for letter in ending * ending.isascii()))
        paid = sum(math.exp(self._logprob(_grams("".join(one), shape))) for one in endings)
        return self._logprob(_grams(word, shape, _END)) - math.log(paid)

    def _logprob(self, grams: Iterable[int]) -> float:
        total = 0.0
        for gram in grams:
            p = 1 / (_END + 1)
            for mask, own, left_over in self._orders:
                p = own.get(gram & mask, 0.0) + left_over.get((gram & mask) >> _BITS, 1.0) * p
            total += math.log(p)
        return total

    @cached_property
    def _orders(self) -> list[tuple[int, dict[int, float], dict[int, float]]]:
        """From unigrams up: a mask, each n-gram's discounted probability, and each context's rest."""
        orders, grams, counts = [], self.grams, self.counts.astype(np.int64)
        for order in range(_ORDER, 0, -1):
            mask = (1 << order * _BITS) - 1
            if order < _ORDER:
                grams, counts = np.unique(grams & mask, return_counts=True)
            contexts, context = np.unique(grams >> _BITS, return_inverse=True)
            sums = totals(context, counts)
            own, rest = (
                (counts - _DISCOUNT) / sums[context],
                _DISCOUNT * np.bincount(context) / sums,
            )
            orders.append((mask, _table(grams, own), _table(contexts, rest)))
        return orders[::-1]


def _table(keys: np.ndarray, values: np.ndarray) -> dict[int, float]:
    return dict(zip(keys.tolist(), values.tolist(), strict=True))


def _grams(text: str, shape: str, *end: int) -> Iterator[int]:
    """The n-gram at each byte of a text read backwards, and at `end`. The shape comes before all."""
    gram = _END + 2 + SHAPES.index(shape) if shape in SHAPES else _END + 1
    for symbol in (*text.encode("utf-8", "surrogatepass")[::-1], *end):
        yield (gram := (gram << _BITS | symbol) & ((1 << _ORDER * _BITS) - 1))
