"""Inside-outside over all the ways to bracket a sentence, for the loss of whole trees.

A bracketing is a set of spans that do not cross, and weighs exp(the sum of their log odds). With
`end` exclusive, and in place of sums their logarithms:

    within[i, j] = the sum over the bracketings of words i to j that lack the span (i, j) itself
    either[i, j] = within[i, j] * (1 + exp(odds(i, j)))

Either no span starts at word i, or the longest that does ends at some k:

    within[i, j] = either[i + 1, j] + sum over i < k < j: exp(odds(i, k)) * within[i, k] * either[k, j]
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Floats, Longs
from derpp.jit.kernels import inlined, kernel, subroutine

Singles = NDArray[np.float32]

_NEGLIGIBLE = -14.0  # log odds below which a span is left out


class _Table(NamedTuple):
    """Each is [words + 1, words + 1], by start and end."""

    within: Floats
    either: Floats
    uses_within: Floats  # the probability that a bracketing's derivation uses the cell
    uses_either: Floats


def partition(odds: Singles, lengths: Longs) -> tuple[Floats, Singles]:
    """Each sentence's log partition function, and the marginal probability of each of its spans.

    Args:
        odds: [sentence, first word, last word] log odds. The marginals have this shape too.
        lengths: [sentence] its words.

    >>> totals, marginals = partition(np.zeros((1, 3, 3), np.float32), np.array([3]))
    >>> round(math.exp(totals[0])), round(float(marginals[0, 0, 1]), 2)
    (48, 0.33)
    """
    size = odds.shape[1] + 1
    totals, marginals = np.empty(len(odds)), np.zeros(odds.shape, np.float32)
    table = _Table(*np.empty((4, size, size)))
    _partition(np.ascontiguousarray(odds), lengths, table, totals, marginals)
    return totals, marginals


@kernel
def _partition(
    odds: Singles, lengths: Longs, table: _Table, totals: Floats, marginals: Singles
) -> None:
    for sentence, words in enumerate(lengths):
        totals[sentence] = _inside(odds[sentence], words, table)
        _outside(odds[sentence], words, table, marginals[sentence])


@subroutine
def _inside(odds: Singles, words: int, table: _Table) -> float:
    within, either = table.within, table.either
    for start in range(words + 1):
        either[start, start] = 0.0
    for start in range(words - 1, -1, -1):
        for end in range(start + 1, words + 1):
            within[start, end] = either[start + 1, end]
        for split in range(start + 1, words + 1):
            own = odds[start, split - 1]
            either[start, split] = within[start, split]
            if own > _NEGLIGIBLE:
                phrase = own + within[start, split]
                either[start, split] = _log_add(within[start, split], phrase)
                for end in range(split + 1, words + 1):
                    within[start, end] = _log_add(within[start, end], phrase + either[split, end])
    return float(either[0, words])


@subroutine
def _outside(odds: Singles, words: int, table: _Table, marginals: Singles) -> None:
    within, either, uses_within, uses_either = table
    for start in range(words + 1):
        for end in range(start, words + 1):
            uses_either[start, end] = 0.0
    uses_either[0, words] = 1.0
    for start in range(words):
        for split in range(words, start, -1):
            own, uses, as_first = odds[start, split - 1], uses_either[start, split], 0.0
            if own > _NEGLIGIBLE:
                phrase = own + within[start, split]
                for end in range(split + 1, words + 1):
                    share = math.exp(phrase + either[split, end] - within[start, end])
                    uses_either[split, end] += share * uses_within[start, end]
                    as_first += share * uses_within[start, end]
                as_whole = uses * math.exp(phrase - either[start, split])
                marginals[start, split - 1] = as_first + as_whole
            uses_within[start, split] = uses + as_first
            share = math.exp(either[start + 1, split] - within[start, split])
            uses_either[start + 1, split] += share * uses_within[start, split]


@inlined
def _log_add(one: float, other: float) -> float:
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))
