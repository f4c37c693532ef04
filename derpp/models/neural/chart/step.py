"""The derivative by one word: weigh the edges that end with it, and find each one's best subtree.

Edges settle from the shortest to the longest, which is the order of the folded Dijkstra. Unary
chains are collapsed, so no edge of a layer waits for another of its own length, and no heap is needed.
"""

import numpy as np

from derpp.derive.derivative import HEADER, PATHS
from derpp.jit.arrays import Indices, Ints, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import copy
from derpp.models.neural.chart.layer import (
    COLUMNS,
    EDGES,
    IMPOSSIBLE,
    INSIDE,
    LENGTH,
    START,
    SYMBOL,
    WEIGHT,
    EdgeChart,
    MarkovRules,
    layer_of,
)
from derpp.models.neural.chart.weighing import Classifier, Features, Weighing, weigh


@kernel
def extend(
    rules: MarkovRules,
    classifier: Classifier,
    work: Weighing,
    chart: EdgeChart,
    words: Ints,
    first: int,
    described: Features,
    states: Indices,
    buffer: Indices,
) -> None:
    """Make a layer for each row of `described`, end to end in `buffer`, and note it in `chart`.

    The first layer completes word `first`, or no word while that is negative. Each layer ends in
    its row of `states`, if `states` has rows.
    """
    for step in range(len(described)):
        last, address, count = first + step, np.int64(buffer.ctypes.data), 0
        buffer[: HEADER + rules.vector] = 0
        if last >= 0:
            chart.addresses[last] = address
            copy(described[step, : 2 * rules.vector], layer_of(rules, chart.addresses, last).start)
            so_far = words[: last + 1]
            count = weigh(rules, classifier, work, so_far, chart.addresses, described[step])
            buffer[EDGES] = count
            edges = layer_of(rules, chart.addresses, last).edges
            for at in range(count):
                copy(work.edges[at], edges[at])
            settle(rules, chart, last)
        length = HEADER + rules.vector + COLUMNS * count
        if len(states):
            copy(states[step], buffer[length:])
            length += states.shape[1]
        buffer[PATHS], buffer[LENGTH] = 1, length
        buffer = buffer[length:]


@subroutine
def settle(rules: MarkovRules, chart: EdgeChart, last: int) -> None:
    """Give each edge that ends with word `last` the score of its best subtree."""
    edges = layer_of(rules, chart.addresses, last).edges
    for at in range(len(edges)):
        symbol, inside = edges[at, SYMBOL], np.int64(edges[at, WEIGHT])
        if symbol >= rules.tags:
            inside += children(
                rules, chart, int64(rules.parents[symbol]), int64(edges[at, START]), last
            )
        edges[at, INSIDE] = inside


@kernel
def children(rules: MarkovRules, chart: EdgeChart, parent: int, first: int, last: int) -> int:
    """The best score of a sequence of children for `parent` over words `first` to `last`.

    It leaves in `chart.prefixes[j, e]` the best score of a sequence that starts at `first` and
    ends with edge `e` of word `j`, which is an Earley item of the parent:

        prefix(e) = inside(e) + max over d that end where e starts: prefix(d) + rule(parent, d, e)
    """
    scores, boundary = rules.scores[parent], rules.scores.shape[1] - 1
    for end in range(first, last + 1):
        edges = layer_of(rules, chart.addresses, end).edges
        for at in range(len(edges)):
            start, symbol = int64(edges[at, START]), edges[at, SYMBOL]
            if start < first:
                break
            category = int64(rules.categories[symbol, 0])
            if start > first:
                before, _ = best_before(rules, chart, parent, first, start, category)
            elif end == last and not may_be_only_child(rules, parent, symbol):
                chart.prefixes[end, at] = IMPOSSIBLE
                continue
            else:
                before = scores[boundary, category]
            chart.prefixes[end, at] = before + edges[at, INSIDE]
    return best_before(rules, chart, parent, first, last + 1, boundary)[0]


@inlined
def best_before(
    rules: MarkovRules, chart: EdgeChart, parent: int, first: int, start: int, category: int
) -> tuple[int, int]:
    """The best score of the children before one of `category` at `start`, and the last one's edge.

    `children` must have filled `chart.prefixes` that far. The earliest edge wins a tie.
    """
    edges, prefixes = layer_of(rules, chart.addresses, start - 1).edges, chart.prefixes[start - 1]
    best, chosen = 2 * IMPOSSIBLE, 0
    for at in range(len(edges)):
        if edges[at, START] < first:
            break
        score = (
            prefixes[at] + rules.scores[parent, rules.categories[edges[at, SYMBOL], 0], category]
        )
        if score > best:
            best, chosen = score, at
    return best, chosen


@inlined
def may_be_only_child(rules: MarkovRules, parent: int, symbol: int) -> bool:
    """Chains are collapsed, so only the root may have a phrase as its only child."""
    return symbol < rules.tags or parent == len(rules.scores) - 1
