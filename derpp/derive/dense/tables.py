"""A binary grammar as the arrays that the dense kernel reads.

A symbol is *long* if it can cover two words or more, and otherwise *short*. A short child leaves a
span one split point, so only the rules with two long children need sums over split points.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import ShortRules
from derpp.derive.compile.closure import Links
from derpp.derive.semiring import Semiring, Weights, weights_in
from derpp.jit.arrays import Flags, Floats, Indices, Ints, indices, offsets


class Summed(NamedTuple):
    """Rules for `out[target] += weight × Σ over t of x[t, first] × y[t, second]`.

    Rules with the same two factors share one sum over `t`. They lie in runs of one first factor, as
    most of those are zero at every `t`.
    """

    firsts: Indices  # the symbols that are some rule's first factor
    seconds: Indices
    pair_offsets: Indices  # [firsts + 1] into `second`
    second: Indices  # [pairs] a place in `seconds`
    rule_offsets: Indices  # [firsts + 1] into the three below
    pair: Indices
    target: Indices
    weight: Weights


class Keyed(NamedTuple):
    """Rules for `out[target] += weight × x[key] × y[other]`, by key, as most of `x` is zero."""

    offsets: Indices  # [symbols + 1] into the three below
    other: Indices
    target: Indices
    weight: Weights


class Updates(NamedTuple):
    """Updates `out[target] += weight × x[source]`, to be made in order."""

    source: Indices
    target: Indices
    weight: Weights


class DenseRules(NamedTuple):
    """The rules A -> B C, arranged for each use; and the unary and left-corner links."""

    long_long: Summed  # A from B and C
    short_long: Keyed  # A from C, by B
    long_short: Keyed  # A from B, by C
    short_short: Keyed  # A from C, by B
    after_long: Summed  # C from B and A
    after_short: Keyed  # C from A, by B
    unary: Updates  # from a child up to its parent
    long_unary: Updates  # those whose child is long
    corners: Updates  # from a parent down to its left corner


def dense_rules(
    ring: Semiring, pairs: ShortRules, unary: Links, corners: Links, long: Flags
) -> DenseRules:
    """Lay out binary rules and links for the kernel, with their weights in the semiring `ring`."""
    parent, left, right, logprob = pairs
    long_left, long_right = long[left], long[right]

    def summed(chosen: Flags, first: Ints, second: Ints, target: Ints) -> Summed:
        return _summed(ring, first[chosen], second[chosen], target[chosen], logprob[chosen])

    def keyed(chosen: Flags, key: Ints, other: Ints, target: Ints) -> Keyed:
        at = np.flatnonzero(chosen)
        at = at[np.lexsort((target[at], other[at], key[at]))]
        weight = weights_in(ring, logprob[at])
        return Keyed(offsets(key[at], len(long)), indices(other[at]), indices(target[at]), weight)

    def updates(source: Ints, target: Ints, logprobs: Floats) -> Updates:
        return Updates(indices(source), indices(target), weights_in(ring, logprobs))

    over_long = long[unary.child]
    return DenseRules(
        summed(long_left & long_right, left, right, parent),
        keyed(~long_left & long_right, left, right, parent),
        keyed(long_left & ~long_right, right, left, parent),
        keyed(~long_left & ~long_right, left, right, parent),
        summed(long_left, left, parent, right),
        keyed(~long_left, left, parent, right),
        updates(unary.child, unary.parent, unary.logprob),
        updates(unary.child[over_long], unary.parent[over_long], unary.logprob[over_long]),
        updates(*corners),
    )


def _summed(ring: Semiring, first: Ints, second: Ints, target: Ints, logprob: Floats) -> Summed:
    (firsts, in_firsts), (seconds, in_seconds) = (
        np.unique(symbols, return_inverse=True) for symbols in (first, second)
    )
    width = max(len(seconds), 1)
    pairs, pair = np.unique(in_firsts * width + in_seconds, return_inverse=True)
    order = np.lexsort((target, pair))
    return Summed(
        indices(firsts),
        indices(seconds),
        offsets(pairs // width, len(firsts)),
        indices(pairs % width),
        offsets(in_firsts, len(firsts)),
        indices(pair[order]),
        indices(target[order]),
        weights_in(ring, logprob[order]),
    )
