"""The kernels that find a paragraph's sentences, and a sentence's tokens."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints
from derpp.jit.kernels import inlined, kernel
from derpp.text.learnt.features import (
    Lexicon,
    gap_kind,
    kind,
    multiword_features,
    sentence_features,
    token_features,
)
from derpp.text.learnt.units import JOINED, PARTED, SPACE
from derpp.text.learnt.weights import ALWAYS, NEVER

WEIGHT_UNIT = 16  # weights are whole multiples of a nat over this


class Classifiers(NamedTuple):
    """A `Segmentation` as the kernels read it."""

    weights: NDArray[np.int8]
    lexicon: Lexicon
    token_gaps: NDArray[np.uint8]
    sentence_gaps: NDArray[np.uint8]
    has_multiwords: bool


@inlined
def _score(weights: NDArray[np.int8], features: Indices, count: int) -> int:
    total = 0
    for at in range(count):
        total += weights[features[at] & len(weights) - 1]
    return total


@kernel
def weigh_ends(
    own: Classifiers, units: Indices, caseless: int, features: Indices, out: Ints
) -> int:
    """List each unit before which a sentence may end, with its score, and count them."""
    count = 0
    for at in range(1, len(units)):
        if own.sentence_gaps[gap_kind(units, at)] != NEVER and not units[at] & JOINED:
            found = sentence_features(units, own.lexicon, at, caseless, features)
            out[count, 0], out[count, 1] = at, _score(own.weights, features, found)
            count += 1
    return count


@kernel
def find_tokens(own: Classifiers, units: Indices, features: Indices, out: Ints) -> int:
    """List the tokens of a sentence without space at its ends, and count them.

    Each has a column of `out`: its first unit, the unit after its last, and 1 if it holds several words.
    """
    count = start = 0
    for at in range(1, len(units) + 1):
        if kind(units, at) == SPACE or (at < len(units) and not _is_cut(own, units, at, features)):
            continue
        end, score = at - (kind(units, at - 1) == SPACE), 0
        if own.has_multiwords:
            found = multiword_features(units, own.lexicon, start, end, features)
            score = _score(own.weights, features, found)
        out[0, count], out[1, count], out[2, count] = start, end, score > 0
        count, start = count + 1, at
    return count


@inlined
def _is_cut(own: Classifiers, units: Indices, at: int, features: Indices) -> bool:
    rule = own.token_gaps[gap_kind(units, at)]
    if units[at] & (JOINED | PARTED):
        return not units[at] & JOINED
    if rule == NEVER or rule == ALWAYS:  # noqa: SIM109 (numba would build the tuple)
        return rule == ALWAYS
    return _score(own.weights, features, token_features(units, own.lexicon, at, features)) > 0
