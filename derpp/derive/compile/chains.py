"""Nullable paths and unary chains: the part of Dijkstra's algorithm that no word changes."""

import heapq
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.grammar.dijkstra import best_paths
from derpp.jit.arrays import Flags, Floats, Ints

_MANY_STEPS = 60_000  # as in the unfinished trees of a latent grammar
_AT_ONCE = 256  # children whose chains are found in one call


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
    """The likeliest runs of unary steps between each two symbols that have one, sorted by child."""

    parent: Ints
    child: Ints
    logprob: Floats
    first: Ints  # its top step
    rest: Ints  # the chain below that step, or NONE


def null_paths(grammar: BinaryGrammar) -> NullPaths:
    """The best empty tree of each symbol, by Dijkstra's algorithm on the rules."""
    null = NullPaths(np.full(grammar.size, -np.inf), np.full(grammar.size, NONE, np.int32))
    if NONE in grammar.rules.left:
        chosen = np.flatnonzero(_can_be_empty(grammar))
        rows = zip(*(column[chosen].tolist() for column in grammar.rules), strict=True)
        edges = [(a, [s for s in (b, c) if s != NONE], logprob) for a, b, c, logprob in rows]
        for symbol, (logprob, edge) in best_paths(edges).items():
            null.logprob[symbol], null.rule[symbol] = logprob, chosen[edge]
    return null


def _can_be_empty(grammar: BinaryGrammar) -> Flags:
    """Which rules have nullable children only."""
    parent, left, right, _ = grammar.rules
    nullable = np.append(np.zeros(grammar.size, bool), True)  # the last place is for NONE
    while True:
        empty: Flags = nullable[left] & nullable[right]
        if nullable[parent[empty]].all():
            return empty
        nullable[parent[empty]] = True


def unary_steps(grammar: BinaryGrammar, null: Floats) -> Steps:
    """Every way to read a rule as unary, given the log weight `null` of each symbol's empty trees."""
    parent, left, right, logprob = grammar.rules
    empty = np.append(null, 0.0)  # a child that is NONE costs nothing
    children = np.stack([left, right], axis=1)
    weights = logprob[:, None] + empty[children[:, ::-1]]
    rule, position = at = np.nonzero((children != NONE) & (weights > -np.inf))
    return Steps(
        parent[rule], children[at], rule.astype(np.int32), position.astype(np.int32), weights[at]
    )


def best_chains(
    steps: Steps, through: Flags | None = None, ways: int = 1, margin: float = 0.0
) -> BestChains:
    """Dijkstra's algorithm upwards from each child. No chain has a symbol twice.

    Args:
        through: [symbols] the only symbols that a chain may have; by default, all.
        ways: The most chains between two symbols.
        margin: The nats by which one of those may trail the best.
    """
    if len(steps.child) > _MANY_STEPS and through is None and ways == 1:
        return _best_chains_in_bulk(steps)
    above = defaultdict(list)
    columns = steps.child.tolist(), steps.logprob.tolist(), steps.parent.tolist()
    for step, (child, logprob, parent) in enumerate(zip(*columns, strict=True)):
        if through is None or (through[child] and through[parent]):
            above[child].append((-logprob, step, parent, NONE))

    links: list[tuple[int, int, int, int]] = []
    logprobs = []

    def passes(chain: int, symbol: int) -> bool:
        while chain != NONE and links[chain][0] != symbol:
            chain = links[chain][3]
        return chain != NONE

    for child in sorted(above):
        done, fringe = {child}, sorted(above[child])
        distances = defaultdict[int, list[float]](list)
        while fringe:
            distance, step, parent, rest = heapq.heappop(fringe)
            known = distances[parent]
            if parent in done or (known and (distance > known[0] + margin or passes(rest, parent))):
                continue
            known.append(distance)
            if len(known) == ways:
                done.add(parent)
            for cost, higher, grandparent, _ in above.get(parent, ()):
                if grandparent not in done:
                    heapq.heappush(fringe, (distance + cost, higher, grandparent, len(links)))
            links.append((parent, child, step, rest))
            logprobs.append(-distance)
    parents, children, first, rests = np.array(links, np.int32).reshape(-1, 4).T.copy()
    return BestChains(parents, children, np.array(logprobs), first, rests)


def _best_chains_in_bulk(steps: Steps) -> BestChains:
    """The same by SciPy's Dijkstra, which is far faster, and breaks ties in its own way."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    size = int(max(steps.parent.max(), steps.child.max())) + 1
    order = np.argsort(-steps.logprob, kind="stable")
    arrows, first = np.unique((steps.child * np.int64(size) + steps.parent)[order], True)
    best = order[first]  # of the steps along each arrow
    graph = csr_array((-steps.logprob[best], (steps.child[best], steps.parent[best])), (size, size))

    parts, children = [], np.unique(steps.child)
    for start in range(0, len(children), _AT_ONCE):
        some = children[start : start + _AT_ONCE]
        distance, before = dijkstra(graph, indices=some, return_predecessors=True)
        reached = np.nonzero(before >= 0)
        parts.append((reached[1], some[reached[0]], -distance[reached], before[reached]))
    parent, child, logprob, below = map(np.concatenate, zip(*parts, strict=True))
    top = best[np.searchsorted(arrows, below * np.int64(size) + parent)]
    chains = child * np.int64(size)
    rest = np.where(below == child, NONE, np.searchsorted(chains + parent, chains + below))
    parent, top, rest = (column.astype(np.int32) for column in (parent, top, rest))
    return BestChains(parent, child, logprob, top, rest)


def hides_phrases(steps: Steps, intermediate: Flags) -> bool:
    """Whether a chain from one intermediate symbol down to another can pass a labelled symbol.

    Only then do the two ends of a chain not tell whether it puts a phrase over its span.
    """
    below = np.zeros(len(intermediate), bool)  # labelled symbols under an intermediate one
    while True:
        reached = steps.child[(intermediate | below)[steps.parent] & ~intermediate[steps.child]]
        if below[reached].all():
            return bool((below[steps.parent] & intermediate[steps.child]).any())
        below[reached] = True
