"""The kernels that follow relations from node to node."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Flags, Ints, Longs
from derpp.jit.kernels import inlined, kernel
from derpp.search import relations as steps
from derpp.search.nodes import NONE, Nodes, is_leaf
from derpp.search.relations import Walk


class Trail(NamedTuple):
    """What a walk leaves behind it."""

    seen: Flags  # [node] a walk ends at a node that is marked, and marks those that it reaches
    reached: Ints  # the nodes that the last walk reached, in order
    waiting: Ints  # a stack of the nodes at which a chained walk is to go on

    @staticmethod
    def empty(nodes: int, largest: int) -> "Trail":
        """A trail over so many nodes, of which at most `largest` are in one tree."""
        return Trail(
            np.zeros(nodes, bool), np.empty(largest, np.int32), np.empty(largest, np.int32)
        )


@inlined
def _next_sister(nodes: Nodes, node: int) -> int:
    parent = nodes.parent[node]
    return nodes.end[node] if parent != NONE and nodes.end[node] < nodes.end[parent] else NONE


@inlined
def _previous_sister(nodes: Nodes, node: int) -> int:
    parent = nodes.parent[node]
    return nodes.previous[node] if parent != NONE and parent + 1 < node else NONE


@inlined
def _child(nodes: Nodes, node: int, place: int) -> int:
    if is_leaf(nodes, node):
        return NONE
    child = node + 1 if place > 0 else nodes.previous[node + 1]
    for _ in range(abs(place) - 1):
        child = _next_sister(nodes, child) if place > 0 else _previous_sister(nodes, child)
        if child == NONE:
            break
    return child


@inlined
def _only_child(nodes: Nodes, node: int) -> int:
    return NONE if is_leaf(nodes, node) or nodes.end[node + 1] < nodes.end[node] else node + 1


@inlined
def step(nodes: Nodes, kind: int, place: int, origin: int, node: int) -> int:
    """The node that one step leads to, or NONE, on a walk that started at `origin`."""
    if kind == steps.STOP:
        return NONE
    if kind == steps.NEXT_BELOW:
        return node + 1 if node + 1 < nodes.end[origin] else NONE
    if kind == steps.PARENT:
        return nodes.parent[node]
    if kind == steps.NEXT_SISTER:
        return _next_sister(nodes, node)
    if kind == steps.PREVIOUS_SISTER:
        return _previous_sister(nodes, node)
    if kind == steps.CHILD:
        return _child(nodes, node, place)
    if kind == steps.ONLY_CHILD:
        return _only_child(nodes, node)
    if kind == steps.HEAD:
        return nodes.head[node]
    if kind == steps.SELF:
        return node
    if kind == steps.IF_LEAF:
        return node if is_leaf(nodes, node) else NONE
    if kind == steps.LEAF:
        first, last = nodes.leaves_before[node], nodes.leaves_before[nodes.end[node]]
        leaf = first + place - 1 if place > 0 else last + place
        return nodes.leaves[leaf] if first <= leaf < last else NONE
    if kind == steps.FOLLOWING:
        after = nodes.end[node]
        return after if after < len(nodes.end) and nodes.parent[after] != NONE else NONE
    if kind == steps.PRECEDING:  # the highest node with the same first leaf follows the leaf before
        leaf = nodes.leaves_before[node]
        return _previous_sister(nodes, nodes.leaves[leaf - 1] + 1) if leaf else NONE
    parent = nodes.parent[node]
    if kind == steps.IF_ROOT or parent == NONE:
        return node if kind == steps.IF_ROOT and parent == NONE else NONE
    if kind == steps.FROM_CHILD:
        return parent if _child(nodes, parent, place) == node else NONE
    if kind == steps.FROM_ONLY_CHILD:
        return parent if _only_child(nodes, parent) == node else NONE
    return parent if nodes.head[parent] == node else NONE  # FROM_HEAD


@inlined
def follow(nodes: Nodes, walk: Walk, links: Flags, origin: int, trail: Trail) -> int:
    """Walk depth first from one node, and return the number of nodes that were reached.

    Args:
        links: For a chained walk, the nodes that a chain may pass through.
    """
    node, reached, waiting = step(nodes, walk.first, walk.place, origin, origin), 0, 0
    while True:
        while node != NONE and not trail.seen[node]:
            trail.seen[node], trail.reached[reached] = True, node
            reached += 1
            onward = step(nodes, walk.then, walk.place, origin, node)
            if walk.chained and links[node]:
                trail.waiting[waiting] = onward
                waiting += 1
                onward = step(nodes, walk.first, walk.place, node, node)
            node = onward
        if not waiting:
            return reached
        waiting -= 1
        node = trail.waiting[waiting]


@kernel
def spread(nodes: Nodes, walk: Walk, links: Flags, origins: Longs, trail: Trail) -> None:
    """Mark all that a walk reaches from any of `origins`, which are in order.

    What lies beyond a marked node is marked too, so no node is visited twice.
    """
    for origin in origins:
        follow(nodes, walk, links, origin, trail)


@kernel
def probe(nodes: Nodes, walk: Walk, origins: Longs, targets: Flags, marks: Flags) -> None:
    """Mark each of `origins` from which a walk that is not chained reaches one of `targets`."""
    for origin in origins:
        node = step(nodes, walk.first, walk.place, origin, origin)
        while node != NONE and not targets[node]:
            node = step(nodes, walk.then, walk.place, origin, node)
        marks[origin] = node != NONE


@kernel
def chain_leftwards(
    nodes: Nodes, links: Flags, origins: Longs, targets: Flags, edges: Flags, marks: Flags
) -> None:
    """Mark each of `origins` from which `,+` reaches one of `targets`.

    Args:
        origins: In order, and with all the links and targets among them.
        edges: Room to mark each node whose left edge has a target, or a link that is marked.
    """
    for origin in origins:
        before = step(nodes, steps.PRECEDING, 1, origin, origin)
        marks[origin] = before != NONE and edges[before]
        node = origin if targets[origin] or (links[origin] and marks[origin]) else NONE
        while node != NONE and not edges[node]:
            edges[node] = True
            node = step(nodes, steps.FROM_CHILD, 1, origin, node)


@kernel
def compare_places(
    nodes: Nodes, roots: Longs, side: int, origins: Longs, targets: Longs, marks: Flags
) -> None:
    """Mark each of `origins` that has one of `targets` in its tree, on a side. Both are in order."""
    tree = target = 0
    tree_end, last_start, first_end = 0, NONE, 0  # the last two are of the tree's targets
    for origin in origins:
        if origin >= tree_end:
            while nodes.end[roots[tree]] <= origin:
                tree += 1
            tree_end = nodes.end[roots[tree]]
            last_start, first_end = NONE, tree_end
            while target < len(targets) and targets[target] < tree_end:
                if targets[target] >= roots[tree]:
                    last_start = targets[target]
                    first_end = min(first_end, nodes.end[last_start])
                target += 1
        if side == steps.RIGHT:
            marks[origin] = nodes.end[origin] <= last_start
        else:
            marks[origin] = first_end <= origin if side == steps.LEFT else last_start != NONE
