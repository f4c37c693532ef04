"""Inside-outside over a chart's edges, where a tree's probability is proportional to exp(score).

Sums would overflow, and logs are slow, so a sum is held as a number near 1 times e to a whole power.
"""

import math
from typing import NamedTuple

import numpy as np

from derpp.derive.decode.writing import CLOSE, LEAF
from derpp.jit.arrays import Floats, Ints, Longs
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.neural.chart.layer import (
    IMPOSSIBLE,
    START,
    SYMBOL,
    UNIT,
    WEIGHT,
    Chart,
    Rules,
    layer_of,
)
from derpp.models.neural.chart.step import may_be_only_child, settle

NEGLIGIBLE = 1e-7  # a posterior that the confidences of other phrases do without

_DECAY = np.exp(-np.arange(700.0))
_FAR = 1e30  # prefixes are scaled again when their sum is this far from 1


class Sums(NamedTuple):
    """All but `scale` are [words, edges], by an edge's last word and its place in that word's layer."""

    inside: Floats  # the sum over the edge's subtrees, over exp(power)
    power: Longs
    posterior: Floats  # the probability that the tree has the edge
    # Workspace for the phrase at hand:
    prefix: Floats  # `Chart.prefixes` as sums, over exp(scale)
    gain: Floats  # the factor by which the edge extends the prefixes before it
    outside: Floats  # the edge's posterior as a child of the phrase, over its prefix
    scale: Longs  # [words] the power that the prefixes which end with a word share


def make_sums(words: int, edges: int) -> Sums:
    """Room for the sums of a sentence of up to so many words, and edges in a layer."""
    edges += 8  # so that the rows' first numbers do not all fall in a few sets of the L1 cache
    inside, posterior, prefix, gain, outside = np.empty((5, words, edges))
    power, scale = np.empty((words, edges), np.int64), np.empty(words, np.int64)
    return Sums(inside, power, posterior, prefix, gain, outside, scale)


@kernel
def posteriors(rules: Rules, chart: Chart, sums: Sums, words: int, least: float) -> None:
    """Fill `sums.posterior`. Each phrase hands its own, if over `least`, down to its possible children."""
    for last in range(words):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges)):
            symbol, nats = edges[at, SYMBOL], edges[at, WEIGHT] / UNIT
            if symbol >= rules.tags:
                total = _sum(rules, chart, sums, rules.parents[symbol], edges[at, START], last)
                nats += sums.scale[last] + math.log(total)
            power = math.floor(nats)
            sums.inside[last, at], sums.power[last, at] = math.exp(nats - power), power
            sums.posterior[last, at] = 0.0
    _hand_down(rules, chart, sums, len(rules.scores) - 1, 0, words - 1, 1.0)
    for last in range(words - 1, -1, -1):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges) - 1, -1, -1):
            symbol, share = edges[at, SYMBOL], sums.posterior[last, at]
            if symbol >= rules.tags and share > least:
                _hand_down(rules, chart, sums, rules.parents[symbol], edges[at, START], last, share)


@kernel
def confidences(rules: Rules, chart: Chart, sums: Sums, codes: Ints, found: Floats) -> int:
    """Write the posterior of each phrase of a tree as the phrase closes, and return their number."""
    height = word = count = 0
    for code in codes[1:-1]:  # inside the root; the stack holds each node's category and start
        if code == LEAF:
            word += 1
        elif code != CLOSE:
            chart.stack[height, 0], chart.stack[height, 1], height = code, word, height + 1
        else:
            height -= 1
            category, start = chart.stack[height, 0], chart.stack[height, 1]
            if category >= rules.tags:
                found[count] = _posterior(rules, chart, sums, category, start, word - 1)
                count += 1
    return count


@kernel
def settle_all(rules: Rules, chart: Chart, words: int) -> None:
    """Find every edge's best subtree again, after the weights have changed."""
    for last in range(words):
        settle(rules, chart, last)


@inlined
def _posterior(
    rules: Rules, chart: Chart, sums: Sums, category: int, first: int, last: int
) -> float:
    """The probability that a span's chain has a label."""
    edges, total = layer_of(rules, chart.addresses, last).edges, 0.0
    for at in range(len(edges)):
        for link in range(rules.categories.shape[1] if edges[at, START] == first else 0):
            if rules.categories[edges[at, SYMBOL], link] == category:
                total += sums.posterior[last, at]
                break
    return min(total, 1.0)


@inlined
def _sum(rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, last: int) -> float:
    """`children` with a sum in place of the maximum. The result is over exp(sums.scale[last])."""
    boundary = rules.scores.shape[1] - 1
    for end in range(first, last + 1):
        edges, count, top = layer_of(rules, chart.addresses, end).edges, 0, IMPOSSIBLE
        powers = chart.prefixes[end]
        for at in range(len(edges)):
            start = edges[at, START]
            if start < first:
                break
            if start > first:
                powers[at] = sums.power[end, at] + sums.scale[start - 1]
            elif end < last or may_be_only_child(rules, parent, edges[at, SYMBOL]):
                powers[at] = sums.power[end, at]
            else:
                powers[at] = IMPOSSIBLE
            top, count = max(top, powers[at]), at + 1
        total = 0.0
        for at in range(count):
            start, category = edges[at, START], rules.categories[edges[at, SYMBOL], 0]
            gain, before = 0.0, rules.weights[parent, boundary, category]
            if top - powers[at] < len(_DECAY):
                gain = sums.inside[end, at] * _DECAY[top - powers[at]]
            if start > first:
                before = _sum_before(rules, chart, sums, parent, first, start, category)
            sums.gain[end, at], sums.prefix[end, at] = gain, before * gain
            sums.outside[end, at] = 0.0
            total += before * gain
        if not 1 / _FAR < total < _FAR:
            shift = math.floor(math.log(total))
            top, factor = top + shift, math.exp(-shift)
            for at in range(count):
                sums.gain[end, at] *= factor
                sums.prefix[end, at] *= factor
        sums.scale[end] = top
    return _sum_before(rules, chart, sums, parent, first, last + 1, boundary)


@inlined
def _sum_before(
    rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, start: int, category: int
) -> float:
    edges, total = layer_of(rules, chart.addresses, start - 1).edges, 0.0
    for at in range(len(edges)):
        if edges[at, START] < first:
            break
        total += sums.prefix[start - 1, at] * _rule(rules, parent, edges[at, SYMBOL], category)
    return total


@subroutine
def _hand_down(
    rules: Rules, chart: Chart, sums: Sums, parent: int, first: int, last: int, share: float
) -> None:
    """Add a phrase's posterior to those of its children, going from the last child to the first."""
    total = _sum(rules, chart, sums, parent, first, last)
    _spread(rules, chart, sums, parent, first, last + 1, rules.scores.shape[1] - 1, share / total)
    for end in range(last, first - 1, -1):
        edges = layer_of(rules, chart.addresses, end).edges
        for at in range(len(edges)):
            start, outside = edges[at, START], sums.outside[end, at]
            if start < first:
                break
            sums.posterior[end, at] += outside * sums.prefix[end, at]
            if start > first:
                category, flow = (
                    rules.categories[edges[at, SYMBOL], 0],
                    outside * sums.gain[end, at],
                )
                _spread(rules, chart, sums, parent, first, start, category, flow)


@inlined
def _spread(
    rules: Rules,
    chart: Chart,
    sums: Sums,
    parent: int,
    first: int,
    start: int,
    category: int,
    flow: float,
) -> None:
    """Pass the outside weight of a child of `category` at `start` on to the edges before it."""
    edges = layer_of(rules, chart.addresses, start - 1).edges
    for at in range(len(edges)):
        if edges[at, START] < first:
            break
        sums.outside[start - 1, at] += flow * _rule(rules, parent, edges[at, SYMBOL], category)


@inlined
def _rule(rules: Rules, parent: int, symbol: int, category: int) -> float:
    return rules.weights[parent, rules.categories[symbol, 0], category]
