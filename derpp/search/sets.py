"""Sets of nodes, with a bit for each node, so that `&`, `|` and `^` take 64 nodes at a time.

A spare word at the end has the bit of the index -1. A kernel can therefore add or test NONE without
a branch, if it discards NONE before it returns.

>>> some = set_of(np.array([3, 70], np.int32), 72)
>>> members(some).tolist(), size(every(72) ^ some)
([3, 70], 70)
"""

from typing import TypeAlias

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import inlined, kernel
from derpp.jit.lanes import lowest_lane

NodeSet: TypeAlias = Longs


def empty(nodes: int) -> NodeSet:
    """An empty set with room for so many nodes."""
    return np.zeros(nodes // 64 + 2, np.int64)


def every(nodes: int) -> NodeSet:
    """The set of all of so many nodes."""
    whole = empty(nodes)
    whole[: nodes // 64], whole[nodes // 64] = -1, (1 << nodes % 64) - 1
    return whole


def set_of(chosen: Ints, nodes: int) -> NodeSet:
    """The set of some of so many nodes."""
    np.bitwise_or.at(
        found := empty(nodes), chosen >> 6, np.int64(1) << (chosen & 63).astype(np.int64)
    )
    return found


def members(nodes: NodeSet) -> Ints:
    """The nodes of a set, in order."""
    _list(nodes, found := np.empty(size(nodes), np.int32))
    return found


@inlined
def has(nodes: NodeSet, node: int) -> bool:
    """Whether a node is in a set."""
    return nodes[node >> 6] >> (node & 63) & 1 != 0


@inlined
def add(nodes: NodeSet, node: int, wanted: bool = True) -> None:
    """Put a node in a set, if that is wanted."""
    nodes[node >> 6] |= int(wanted) << (node & 63)


@inlined
def discard(nodes: NodeSet, node: int) -> None:
    """Take a node out of a set, if it is there."""
    nodes[node >> 6] &= ~(1 << (node & 63))


@kernel
def size(nodes: NodeSet) -> int:
    """The number of nodes in a set."""
    count = 0
    for bits in nodes:
        while bits:  # the compiler makes this one instruction
            count, bits = count + 1, bits & (bits - 1)
    return count


@kernel
def _list(nodes: NodeSet, found: Ints) -> None:
    count = 0
    for at in range(len(nodes)):
        bits = nodes[at]
        while bits:
            found[count] = 64 * at + lowest_lane(bits)
            count, bits = count + 1, bits & (bits - 1)
