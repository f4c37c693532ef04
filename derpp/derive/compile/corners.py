"""Left corners: which words can start a symbol, and which symbols are predicted together."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.jit.arrays import Flags, Indices, Ints, Longs, indices, offsets


class Corners(NamedTuple):
    """Two filters that keep useless symbols out of a derivative.

    A symbol is *predicted* at a position if a tree of the start symbol can have it begin there.
    Symbols that are left corners of the same right children are always predicted together, so
    they form one *group*.
    """

    first: NDArray[np.uint64]  # [symbols] a bit for each tag that can start it; tags may share one
    group: Indices  # [symbols]
    below_offsets: Indices  # [groups + 1] into `below`
    below: Indices  # the groups that are predicted wherever a group is


def corners(grammar: BinaryGrammar, nullable: Flags) -> Corners:
    """The left-corner filters of a grammar. `nullable` says which symbols have an empty tree."""
    parent, left, right, _ = grammar.rules
    has_left, has_right = left != NONE, right != NONE
    exposed = has_right & nullable[left]
    upper = np.concatenate([parent[has_left], parent[exposed]])
    lower = np.concatenate([left[has_left], right[exposed]])

    tags = np.flatnonzero(np.bincount(grammar.lexical.symbol))
    first = _spread(tags, np.arange(len(tags)) * 64 // len(tags), lower, upper, grammar.size)

    goals, group = np.union1d([0], right[has_right]), np.zeros(grammar.size, np.int64)
    for start in range(0, len(goals), 64):
        some = goals[start : start + 64]
        predicted_by = _spread(some, np.arange(len(some)), upper, lower, grammar.size)
        group = _numbered(group * grammar.size + _numbered(predicted_by))

    groups = int(group.max()) + 1
    links = np.unique((group[upper] * groups + group[lower])[group[upper] != group[lower]])
    return Corners(first, indices(group), offsets(links // groups, groups), indices(links % groups))


def _spread(seeds: Longs, bit: Longs, source: Ints, target: Ints, size: int) -> NDArray[np.uint64]:
    """For each symbol, the bits of the seeds that reach it along arrows from source to target."""
    bits = np.zeros(size, np.uint64)
    bits[seeds] = np.uint64(1) << bit.astype(np.uint64)
    changed = bits != 0
    while changed.any():
        arrows, before = np.flatnonzero(changed[source]), bits.copy()
        np.bitwise_or.at(bits, target[arrows], before[source[arrows]])
        changed = bits != before
    return bits


def _numbered(values: NDArray[Any]) -> Longs:
    return np.unique(values, return_inverse=True)[1]
