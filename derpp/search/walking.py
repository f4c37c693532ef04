"""The kernels that follow relations from node to node."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints
from derpp.jit.kernels import inlined, kernel
from derpp.search import relations as steps
from derpp.search.nodes import NONE, Nodes, is_leaf
from derpp.search.relations import Walk
from derpp.search.sets import NodeSet, add, discard, empty, has


class Trail(NamedTuple):
    """What a walk leaves behind it."""

    seen: NodeSet  # a walk ends at any of these, and adds those that it reaches
    reached: Ints  # the nodes that the last walk reached, in order
    waiting: Ints  # a stack of the nodes at which a chained walk is to go on

    @staticmethod
    def empty(nodes: int, largest: int) -> "Trail":
        """A trail over so many nodes, of which at most `largest` are in one tree."""
        return Trail(empty(nodes), np.empty(largest, np.int32), np.empty(largest, np.int32))


@inlined
def _if(holds: bool, node: int) -> int:
    """The node, or NONE. Steps choose so, and not by a branch, which a processor could not predict.

    They may therefore index an array with NONE. That reads its last item, which is then not used.
    """
    return node | (int(holds) - 1)


@inlined
def _sister(nodes: Nodes, node: int, side: int) -> int:
    if side > 0:
        return _if(has(nodes.before_sister, node), nodes.end[node])
    return _if(has(nodes.after_sister, node), nodes.previous[node])


@inlined
def _along(nodes: Nodes, node: int, side: int, count: int) -> int:
    """The sister so many places to the right of a node, or to the left if `side` is negative."""
    for turn in range(count):
        node = _sister(nodes, node, side)
        if turn > 2 and node == NONE:  # a few steps from NONE to NONE cost less than the branch
            break
    return node


@inlined
def _is_only_child(nodes: Nodes, node: int) -> bool:
    return not (has(nodes.after_sister, node) | has(nodes.before_sister, node))


@inlined
def _beside(nodes: Nodes, kind: int, node: int) -> int:
    """The word after or before one. A sentence's first word has the place of its first node, the root."""
    is_next = kind == steps.NEXT_WORD or kind == steps.NEXT_IF_SISTER
    later = nodes.leaves_before[node] + is_next
    if later == len(nodes.parent) or nodes.parent[later] == NONE:
        return NONE
    other = nodes.leaves[later - (not is_next)]
    return _if(kind < steps.NEXT_IF_SISTER or nodes.parent[other] == nodes.parent[node], other)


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
        return _sister(nodes, node, 1)
    if kind == steps.PREVIOUS_SISTER:
        return _sister(nodes, node, -1)
    if kind == steps.CHILD:
        child = _if(not is_leaf(nodes, node), node + 1)
        outermost = child if place > 0 else _if(child != NONE, nodes.previous[child])
        return _along(nodes, outermost, place, abs(place) - 1)
    if kind == steps.ONLY_CHILD:
        return _if((not is_leaf(nodes, node)) & _is_only_child(nodes, node + 1), node + 1)
    if kind == steps.HEAD:
        return nodes.head[node]
    if kind == steps.SELF:
        return node
    if kind == steps.IF_LEAF:
        return _if(is_leaf(nodes, node), node)
    if kind == steps.LEAF:
        first, last = nodes.leaves_before[node], nodes.leaves_before[nodes.end[node]]
        leaf = first + place - 1 if place > 0 else last + place
        return nodes.leaves[leaf] if first <= leaf < last else NONE
    if kind == steps.FOLLOWING:
        after = nodes.end[node]
        return after if after < len(nodes.end) and nodes.parent[after] != NONE else NONE
    if kind == steps.PRECEDING:  # the highest node with the same first leaf follows the leaf before
        leaf = nodes.leaves_before[node]
        return _sister(nodes, nodes.leaves[leaf - 1] + 1, -1) if leaf else NONE
    if kind >= steps.NEXT_WORD:
        return _beside(nodes, kind, node)
    parent = nodes.parent[node]
    if kind == steps.IF_ROOT:
        return _if(parent == NONE, node)
    if kind == steps.FROM_CHILD:
        outermost = _along(nodes, node, -place, abs(place) - 1)
        is_inner = has(nodes.after_sister if place > 0 else nodes.before_sister, outermost)
        return _if((outermost != NONE) & (not is_inner), parent)
    if kind == steps.FROM_ONLY_CHILD:
        return _if(_is_only_child(nodes, node), parent)
    return _if(has(nodes.heads, node), parent)  # FROM_HEAD


@inlined
def follow(nodes: Nodes, walk: Walk, links: NodeSet, origin: int, trail: Trail) -> int:
    """Walk depth first from one node, and return the number of nodes that were reached.

    Args:
        links: For a chained walk, the nodes that a chain may pass through.
    """
    node, reached, waiting = step(nodes, walk.first, walk.place, origin, origin), 0, 0
    while True:
        while node != NONE and not has(trail.seen, node):
            add(trail.seen, node)
            trail.reached[reached] = node
            reached += 1
            onward = step(nodes, walk.then, walk.place, origin, node)
            if walk.chained and has(links, node):
                trail.waiting[waiting] = onward
                waiting += 1
                onward = step(nodes, walk.first, walk.place, node, node)
            node = onward
        if not waiting:
            return reached
        waiting -= 1
        node = trail.waiting[waiting]


@kernel
def spread(nodes: Nodes, walk: Walk, links: NodeSet, origins: Ints, trail: Trail) -> None:
    """Mark all that a walk reaches from any of `origins`, which are in order.

    What lies beyond a marked node is marked too, so no node is visited twice.
    """
    if walk.then == steps.STOP and not walk.chained:
        for origin in origins:
            add(trail.seen, step(nodes, walk.first, walk.place, origin, origin))
        discard(trail.seen, NONE)
    else:
        for origin in origins:
            follow(nodes, walk, links, origin, trail)


@kernel
def probe(nodes: Nodes, walk: Walk, origins: Ints, targets: NodeSet, marks: NodeSet) -> None:
    """Mark each of `origins` from which a walk that is not chained reaches one of `targets`."""
    for origin in origins:
        node = step(nodes, walk.first, walk.place, origin, origin)
        while walk.then != steps.STOP and node != NONE and not has(targets, node):
            node = step(nodes, walk.then, walk.place, origin, node)
        add(marks, origin, has(targets, node))


@kernel
def chain_leftwards(
    nodes: Nodes, links: NodeSet, origins: Ints, targets: NodeSet, edges: NodeSet, marks: NodeSet
) -> None:
    """Mark each of `origins` from which `,+` reaches one of `targets`.

    Args:
        origins: In order, and with all the links and targets among them.
        edges: Room to mark each node whose left edge has a target, or a link that is marked.
    """
    for origin in origins:
        before = step(nodes, steps.PRECEDING, 1, origin, origin)
        add(marks, origin, has(edges, before))
        node = _if(has(targets, origin) or (has(links, origin) and has(marks, origin)), origin)
        while node != NONE and not has(edges, node):
            add(edges, node)
            node = step(nodes, steps.FROM_CHILD, 1, origin, node)


@kernel
def compare_places(
    nodes: Nodes, roots: Ints, side: int, origins: Ints, targets: Ints, marks: NodeSet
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
            add(marks, origin, nodes.end[origin] <= last_start)
        else:
            add(marks, origin, first_end <= origin if side == steps.LEFT else last_start != NONE)
