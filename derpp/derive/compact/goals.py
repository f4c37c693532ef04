"""What the bounds need of a grammar: its best ways down through left corners.

A *goal* is the start symbol, or a right child that can cover two words. Goals are far fewer than symbols,
and every other symbol of a tree is a left corner of the nearest goal above it. In the score of a way
down, each later sibling counts as its best tree, with its words free.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.compile.chains import Steps
from derpp.derive.compile.tables import Tables
from derpp.derive.semiring import BEST, Weights, weights_in
from derpp.grammar.dijkstra import best_paths
from derpp.jit.arrays import Floats, Indices, counting, indices, offsets

_AT_ONCE = 256  # goals whose ways are found in one call

_Numbers = NDArray[np.integer[Any]]
_Ways = tuple[_Numbers, _Numbers, Floats]  # from where, to where, and with what score


class Links(NamedTuple):
    """Scored links, by the number at one end."""

    offsets: Indices  # into the two below
    other: Indices
    weight: Weights


class Goals(NamedTuple):
    """The goals, which are numbered in the order of their symbols."""

    number: Indices  # [symbols] of each goal
    run: Indices  # [symbols] the run of each right child
    nearest: Links  # from a symbol to each goal that can be the nearest at or above it
    waiting: Links  # likewise from a left child, for its parent, which has a right child to come
    up: Links  # from a goal to each goal at or above it
    down: Links  # the same, reversed
    groups: Links  # from a goal to the groups of the symbols whose nearest it can be


def goals_of(grammar: BinaryGrammar, unary: Steps, tables: Tables) -> Goals:
    """Find the best ways between a grammar's goals, and from them to other symbols."""
    pairs, runs, size = grammar.rules.pairs, tables.binary_rules.runs, grammar.size
    goals, long = np.union1d(runs.child[: runs.long], [0]), np.zeros(size, bool)
    long[pairs.parent] = True
    while not long[above := unary.parent[long[unary.child]]].all():
        long[above] = True
    with_right = pairs.logprob + _free_scores(grammar)[pairs.right]
    parent, child = np.append(pairs.parent, unary.parent), np.append(pairs.left, unary.child)
    score, number = np.append(with_right, unary.logprob), np.full(size, NONE)
    number[goals] = np.arange(len(goals))

    to_goal, to_other = long[child] & (number[child] != NONE), long[child] & (number[child] == NONE)
    others = _links(size, parent[to_other], child[to_other], score[to_other])
    goal, symbol, to_symbol = _best_ways(others, goals)
    nearest = _links(size, symbol, goal, to_symbol)
    steps = _through(nearest, number[child[to_goal]], parent[to_goal], score[to_goal])
    lower, upper, between = _best_ways(_links(len(goals), *steps), np.arange(len(goals)))

    run = np.zeros(size, np.uint32)
    run[runs.child] = np.arange(len(runs.child))
    return Goals(
        indices(number.clip(0)),
        run,
        nearest,
        _links(size, *_through(nearest, pairs.left, pairs.parent, with_right)),
        _links(len(goals), lower, upper, between),
        _links(len(goals), upper, lower, between),
        _links(len(goals), goal, tables.corners.group[symbol], to_symbol),
    )


def _free_scores(grammar: BinaryGrammar) -> Floats:
    """The score of each symbol's best tree, if words cost nothing."""
    rules = zip(*(column.tolist() for column in grammar.rules), strict=True)
    edges = [(a, [s for s in (b, c) if s != NONE], logprob) for a, b, c, logprob in rules]
    edges += [(tag, [], 0.0) for tag in np.unique(grammar.lexical.symbol).tolist()]
    free = np.full(grammar.size, -np.inf)
    for symbol, (logprob, _) in best_paths(edges).items():
        free[symbol] = logprob
    return free


def _links(size: int, own: _Numbers, other: _Numbers, score: Floats) -> Links:
    """The best link between each two numbers, of which `own` is below `size`."""
    order = np.lexsort((-score, other, own))
    own, other, is_best = own[order], other[order], np.ones(len(order), bool)
    is_best[1:] = (own[1:] != own[:-1]) | (other[1:] != other[:-1])
    weight = weights_in(BEST, score[order][is_best])
    return Links(offsets(own[is_best], size), indices(other[is_best]), weight)


def _through(links: Links, start: _Numbers, middle: _Numbers, score: Floats) -> _Ways:
    """Some ways, each followed by every link from its end."""
    counts = np.diff(links.offsets).astype(np.int64)[middle]
    chosen = np.repeat(links.offsets[middle], counts) + counting(counts)
    return (
        np.repeat(start, counts),
        links.other[chosen],
        np.repeat(score, counts) + links.weight[chosen],
    )


def _best_ways(links: Links, sources: _Numbers) -> _Ways:
    """The best way from each source, given by its place, to all that it reaches, itself included."""
    size = len(links.offsets) - 1
    ends = links.other.astype(np.int32), links.offsets.astype(np.int32)
    graph, parts = sparse.csr_array((-links.weight.astype(float), *ends), (size, size)), []
    for first in range(0, len(sources), _AT_ONCE):
        distance = dijkstra(graph, indices=sources[first : first + _AT_ONCE])
        source, target = reached = np.nonzero(distance < np.inf)
        parts.append((first + source, target, -distance[reached]))
    source, target, score = map(np.concatenate, zip(*parts, strict=True))
    return source, target, score
