"""Nullable paths and unary chains: the part of Dijkstra's algorithm that no word changes."""

import heapq
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.grammar.dijkstra import best_paths
from derpp.jit.arrays import Floats, Ints


class NullPaths(NamedTuple):
    """Each symbol's best empty tree."""

    logprob: Floats  # [symbols]; -inf if it has none
    rule: Ints  # [symbols] the tree's top rule


class Steps(NamedTuple):
    """Rules read as unary: one child covers the parent's words, and any other is empty."""

    parent: Ints
    child: Ints
    rule: Ints
    position: Ints  # of the child in the rule
    logprob: Floats  # the rule's and its empty child's


class BestChains(NamedTuple):
    """The likeliest run of steps between each two symbols that have one, sorted by child."""

    parent: Ints
    child: Ints
    logprob: Floats
    first: Ints  # its top step
    rest: Ints  # the chain below that step, or NONE


def null_paths(grammar: BinaryGrammar) -> NullPaths:
    null = NullPaths(np.full(grammar.size, -np.inf), np.full(grammar.size, NONE, np.int32))
    if NONE in grammar.rules.left:
        rows = zip(*(column.tolist() for column in grammar.rules), strict=True)
        edges = [(a, [s for s in (b, c) if s != NONE], logprob) for a, b, c, logprob in rows]
        for symbol, path in best_paths(edges).items():
            null.logprob[symbol], null.rule[symbol] = path
    return null


def unary_steps(grammar: BinaryGrammar, null: Floats) -> Steps:
    parent, left, right, logprob = grammar.rules
    empty = np.append(null, 0.0)  # a child that is NONE costs nothing
    children = np.stack([left, right], axis=1)
    weights = logprob[:, None] + empty[children[:, ::-1]]
    rule, position = at = np.nonzero((children != NONE) & (weights > -np.inf))
    return Steps(
        parent[rule], children[at], rule.astype(np.int32), position.astype(np.int32), weights[at]
    )


def best_chains(steps: Steps) -> BestChains:
    """Dijkstra's algorithm upwards from each child. A cycle never helps."""
    above = defaultdict(list)
    columns = steps.child.tolist(), steps.logprob.tolist(), steps.parent.tolist()
    for step, (child, logprob, parent) in enumerate(zip(*columns, strict=True)):
        above[child].append((-logprob, step, parent, NONE))

    links: list[tuple[int, int, int, int]] = []
    logprobs = []
    for child in sorted(above):
        done, fringe = {child}, sorted(above[child])
        while fringe:
            distance, step, parent, rest = heapq.heappop(fringe)
            if parent not in done:
                done.add(parent)
                for cost, higher, grandparent, _ in above.get(parent, ()):
                    if grandparent not in done:
                        heapq.heappush(fringe, (distance + cost, higher, grandparent, len(links)))
                links.append((parent, child, step, rest))
                logprobs.append(-distance)
    parents, children, first, rests = np.array(links, np.int32).reshape(-1, 4).T.copy()
    return BestChains(parents, children, np.array(logprobs), first, rests)
