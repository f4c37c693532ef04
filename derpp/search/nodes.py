"""Many trees as arrays. Nodes, words among them, are numbered in preorder, tree after tree."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import inlined, kernel
from derpp.search.sets import NodeSet, add, empty

NONE = -1


class Nodes(NamedTuple):
    """The links between nodes. A node's first child is the node after it; a leaf has no children.

    In trees of words, `leaves` has all the nodes in the words' order, and `leaves_before` their places.
    """

    parent: Ints  # [node] NONE for a root
    end: Ints  # [node] the first node after the node's subtree
    previous: Ints  # [node] the sister on its left; for a first child, the last sister
    head: Ints  # [node] the head child; NONE for a leaf
    leaves_before: Ints  # [node, and one more] the number of leaves before it
    leaves: Ints  # [leaf] the node
    # These sets say nothing new, but they fit in a processor's cache, and spare steps a second array.
    after_sister: NodeSet  # the nodes that have a sister on their left
    before_sister: NodeSet  # those that have one on their right
    heads: NodeSet  # the head children


class Index(NamedTuple):
    """The nodes of each label: those of label `k` are `nodes[offsets[k]:offsets[k + 1]]`."""

    nodes: Ints
    offsets: Ints


def linked(depth: Ints) -> Nodes:
    """The links of the nodes that have these depths, where a root has 0. The heads are left to fill."""
    size, leaves = len(depth), np.count_nonzero(depth[1:] <= depth[:-1]) + bool(len(depth))
    arrays = (np.empty(length, np.int32) for length in (*[size] * 4, size + 1, leaves))
    nodes = Nodes._make([*arrays, empty(size), empty(size), empty(size)])
    _link(depth, nodes, np.empty(depth.max(initial=0) + 1, np.int32))
    return nodes


@kernel
def _link(depth: Ints, nodes: Nodes, latest: Ints) -> None:
    """Fill in the links. `latest` is room for the latest node at each depth."""
    size, leaves = len(depth), 0
    for node in range(size):
        level = depth[node]
        parent = latest[level - 1] if level else NONE
        nodes.parent[node], nodes.previous[node], nodes.end[node] = parent, latest[level], node + 1
        latest[level] = node
        if level:
            nodes.previous[parent + 1] = node
        nodes.leaves_before[node], nodes.leaves[leaves] = leaves, node
        leaves += node + 1 == size or depth[node + 1] <= level
    nodes.leaves_before[size] = leaves
    for node in range(size - 1, 0, -1):
        parent = nodes.parent[node]
        if parent != NONE:
            add(nodes.after_sister, node, parent + 1 < node)
            add(nodes.before_sister, node, nodes.end[node] < nodes.end[parent])
            nodes.end[parent] = max(nodes.end[parent], nodes.end[node])


@inlined
def is_leaf(nodes: Nodes, node: int) -> bool:
    """Whether a node has no children."""
    return nodes.end[node] == node + 1


def indexed(label: Ints, count: int) -> Index:
    """The index of nodes whose labels are numbered below `count`."""
    index = Index(np.empty_like(label), np.zeros(count + 1, np.int32))
    _sort(label, index)
    return index


@kernel
def _sort(label: Ints, index: Index) -> None:
    """A counting sort, in which each offset moves down from its label's end to its start."""
    for node in range(len(label)):
        index.offsets[label[node]] += 1
    for at in range(1, len(index.offsets)):
        index.offsets[at] += index.offsets[at - 1]
    for node in range(len(label) - 1, -1, -1):
        index.offsets[label[node]] -= 1
        index.nodes[index.offsets[label[node]]] = node


@kernel
def add_labelled(index: Index, labels: Longs, found: NodeSet) -> None:
    """Add to a set the nodes that have one of some labels."""
    for label in labels:
        for node in index.nodes[index.offsets[label] : index.offsets[label + 1]]:
            add(found, node)
