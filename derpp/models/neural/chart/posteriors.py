"""Inside-outside over a chart's edges, where a tree's probability is proportional to exp(score)."""

import math
from typing import NamedTuple

from derpp.jit.arrays import Floats
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.neural.chart.layer import START, SYMBOL, UNIT, WEIGHT, Chart, Rules, layer_of
from derpp.models.neural.chart.step import may_be_only_child, settle


class Sums(NamedTuple):
    """Each is [words, edges], by an edge's last word and its place in that word's layer."""

    inside: Floats  # log of the sum over the edge's subtrees
    posterior: Floats  # the probability that the tree has the edge; zeros at first
    prefix: Floats  # workspace: `Chart.prefixes`, as log sums
    flow: Floats  # workspace: the probability that the edge is a child of the phrase at hand


@kernel
def posteriors(rules: Rules, chart: Chart, sums: Sums) -> None:
    """Fill `sums.posterior`. Each phrase hands its own posterior down to its possible children."""
    words, root = len(sums.inside), len(rules.scores) - 1
    for last in range(words):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges)):
            symbol, inside = edges[at, SYMBOL], edges[at, WEIGHT] / UNIT
            if symbol >= rules.tags:
                inside += _sum(rules, chart, sums, rules.parents[symbol], edges[at, START], last)
            sums.inside[last, at] = inside
    _hand_down(rules, chart, sums, root, 0, words - 1, 1.0)
    for last in range(words - 1, -1, -1):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges) - 1, -1, -1):
            symbol, share = edges[at, SYMBOL], sums.posterior[last, at]
            if symbol >= rules.tags:
                _hand_down(rules, chart, sums, rules.parents[symbol], edges[at, START], last, share)


@kernel
def settle_all(rules: Rules, chart: Chart, words: int) -> None:
    """Find every edge's best subtree again, after the weights have changed."""
    for last in range(words):
        settle(rules, chart, last)


@subroutine
def _sum(rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, last: int) -> float:
    """`children` with a log sum in place of the maximum."""
    boundary = rules.scores.shape[1] - 1
    for end in range(first, last + 1):
        edges = layer_of(rules, chart.addresses, end).edges
        for at in range(len(edges)):
            start, symbol = edges[at, START], edges[at, SYMBOL]
            if start < first:
                break
            category, sums.flow[end, at] = rules.categories[symbol, 0], 0.0
            if start > first:
                before = _sum_before(rules, chart, sums, parent, first, start, category)
            elif end == last and not may_be_only_child(rules, parent, symbol):
                sums.prefix[end, at] = -math.inf
                continue
            else:
                before = rules.scores[parent, boundary, category] / UNIT
            sums.prefix[end, at] = before + sums.inside[end, at]
    return _sum_before(rules, chart, sums, parent, first, last + 1, boundary)


@subroutine
def _sum_before(
    rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, start: int, category: int
) -> float:
    edges, total = layer_of(rules, chart.addresses, start - 1).edges, -math.inf
    for at in range(len(edges)):
        if edges[at, START] < first:
            break
        term = sums.prefix[start - 1, at] + _rule(rules, parent, edges[at, SYMBOL], category)
        if term > -math.inf:
            total = max(total, term) + math.log1p(math.exp(-abs(total - term)))
    return total


@subroutine
def _hand_down(
    rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, last: int, share: float
) -> None:
    """Add a phrase's posterior to those of its children, going from the last child to the first."""
    total = _sum(rules, chart, sums, parent, first, last)
    _spread(rules, chart, sums, parent, first, last + 1, rules.scores.shape[1] - 1, share, total)
    for end in range(last, first - 1, -1):
        edges = layer_of(rules, chart.addresses, end).edges
        for at in range(len(edges)):
            start, flow = edges[at, START], sums.flow[end, at]
            if start < first:
                break
            sums.posterior[end, at] += flow
            if start > first:
                before = sums.prefix[end, at] - sums.inside[end, at]
                category = rules.categories[edges[at, SYMBOL], 0]
                _spread(rules, chart, sums, parent, first, start, category, flow, before)


@subroutine
def _spread(
    rules: Rules,
    chart: Chart,
    sums: Sums,
    parent: int,
    first: int,
    start: int,
    category: int,
    flow: float,
    total: float,
) -> None:
    """Share a child's flow among the edges that may come before it, whose terms sum to `total`."""
    edges = layer_of(rules, chart.addresses, start - 1).edges
    for at in range(len(edges)):
        if edges[at, START] < first:
            break
        term = sums.prefix[start - 1, at] + _rule(rules, parent, edges[at, SYMBOL], category)
        sums.flow[start - 1, at] += flow * math.exp(term - total)


@inlined
def _rule(rules: Rules, parent: int, symbol: int, category: int) -> float:
    return rules.scores[parent, rules.categories[symbol, 0], category] / UNIT
