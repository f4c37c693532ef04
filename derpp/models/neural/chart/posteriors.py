"""Inside-outside over a chart's edges, where a tree's probability is proportional to exp(score).

Sums would overflow, and logs are slow, so a sum is held as a number near 1 times e to a whole power.
"""

import math
from typing import NamedTuple

import numpy as np

from derpp.derive.decode.writing import CLOSE, LEAF
from derpp.jit.arrays import Floats, Indices, Ints, Longs, uint64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.models.neural.chart.layer import (
    IMPOSSIBLE,
    START,
    SYMBOL,
    UNIT,
    WEIGHT,
    EdgeChart,
    MarkovRules,
    layer_of,
)
from derpp.models.neural.chart.step import may_be_only_child, settle

NEGLIGIBLE = 1e-7  # a posterior that the confidences of other phrases do without

_DECAY = np.exp(-np.arange(700.0))
_FAR = 1e30  # prefixes are scaled again when their sum is this far from 1


class InsideOutside(NamedTuple):
    """Unless noted, each is [words, edges], by an edge's last word and its place in that word's layer."""

    inside: Floats  # the sum over the edge's subtrees, over exp(power)
    power: Longs
    category: Indices  # the edge's topmost
    start: Ints  # the edge's first word; after a word's last edge, -1
    posterior: Floats  # the probability that the tree has the edge
    # Workspace for the phrase at hand:
    prefix: Floats  # `EdgeChart.prefixes` as sums, over exp(scale)
    gain: Floats  # the factor by which the edge extends the prefixes before it
    outside: Floats  # the edge's posterior as a child of the phrase, over its prefix
    scale: Longs  # [words] the power that the prefixes which end with a word share
    within: Longs  # [words] how many of the word's edges lie within the phrase
    joint: Longs  # [edges] the power of each prefix at one word


def make_inside_outside(words: int, edges: int) -> InsideOutside:
    """Workspace for a sentence of up to `words` words, with up to `edges` edges in a layer."""
    edges += 8  # room for the -1, and rows do not then start in only a few sets of the L1 cache
    inside, posterior, prefix, gain, outside = np.empty((5, words, edges))
    power, joint = np.empty((words, edges), np.int64), np.empty(edges, np.int64)
    scale, within = np.empty((2, words), np.int64)
    category, start = np.empty((words, edges), np.uint32), np.empty((words, edges), np.int32)
    return InsideOutside(
        inside, power, category, start, posterior, prefix, gain, outside, scale, within, joint
    )


@kernel
def posteriors(
    rules: MarkovRules, chart: EdgeChart, sums: InsideOutside, words: int, least: float
) -> None:
    """Fill `sums.posterior`. A phrase whose posterior is over `least` shares it among its children."""
    for last in range(words):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges)):
            sums.category[last, at] = rules.categories[edges[at, SYMBOL], 0]
            sums.start[last, at] = edges[at, START]
        sums.start[last, len(edges)] = -1
        for at in range(len(edges)):
            symbol, nats = edges[at, SYMBOL], edges[at, WEIGHT] / UNIT
            if symbol >= rules.tags:
                total = _sum(rules, sums, rules.parents[symbol], edges[at, START], last)
                nats += sums.scale[last] + math.log(total)
            power = math.floor(nats)
            sums.inside[last, at], sums.power[last, at] = math.exp(nats - power), power
            sums.posterior[last, at] = 0.0
    _hand_down(rules, sums, len(rules.scores) - 1, 0, words - 1, 1.0)
    for last in range(words - 1, -1, -1):
        edges = layer_of(rules, chart.addresses, last).edges
        for at in range(len(edges) - 1, -1, -1):
            symbol, share = edges[at, SYMBOL], sums.posterior[last, at]
            if symbol >= rules.tags and share > least:
                _hand_down(rules, sums, rules.parents[symbol], edges[at, START], last, share)


@kernel
def confidences(
    rules: MarkovRules, chart: EdgeChart, sums: InsideOutside, codes: Ints, found: Floats
) -> int:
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
def settle_all(rules: MarkovRules, chart: EdgeChart, words: int) -> None:
    """Find every edge's best subtree again, after the weights have changed."""
    for last in range(words):
        settle(rules, chart, last)


@inlined
def _posterior(
    rules: MarkovRules, chart: EdgeChart, sums: InsideOutside, category: int, first: int, last: int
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
def _sum(rules: MarkovRules, sums: InsideOutside, parent: int, first: int, last: int) -> float:
    """The summed weight of all sequences of children for a phrase, over exp(sums.scale[last])."""
    weights, boundary = rules.weights[parent], uint64(rules.scores.shape[1] - 1)
    for end in range(uint64(first), uint64(last + 1)):
        count, top = uint64(0), IMPOSSIBLE
        while sums.start[end, count] >= first:
            start, power = sums.start[end, count], sums.power[end, count]
            if start > first:
                power += sums.scale[uint64(start - 1)]
            elif end == uint64(last) and not may_be_only_child(
                rules, parent, sums.category[end, count]
            ):
                power = IMPOSSIBLE
            sums.joint[count], top = power, max(top, power)
            count += uint64(1)
        total, sums.within[end] = 0.0, count
        for at in range(count):
            start, category = sums.start[end, at], sums.category[end, at]
            gap, gain, before = uint64(top - sums.joint[at]), 0.0, weights[boundary, category]
            if gap < uint64(len(_DECAY)):
                gain = sums.inside[end, at] * _DECAY[gap]
            if start > first:
                before = _sum_before(weights, sums, uint64(start - 1), category)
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
    return _sum_before(weights, sums, uint64(last), boundary)


@inlined
def _sum_before(weights: Floats, sums: InsideOutside, end: int, category: int) -> float:
    """The sum of the prefixes that end with word `end`, each followed by a child of `category`."""
    total = 0.0
    for at in range(uint64(sums.within[end])):
        total += sums.prefix[end, at] * weights[sums.category[end, at], category]
    return total


@subroutine
def _hand_down(
    rules: MarkovRules, sums: InsideOutside, parent: int, first: int, last: int, share: float
) -> None:
    """Add a phrase's posterior to those of its children, going from the last child to the first."""
    weights, total = rules.weights[parent], _sum(rules, sums, parent, first, last)
    _spread(weights, sums, uint64(last), uint64(rules.scores.shape[1] - 1), share / total)
    for word in range(last, first - 1, -1):
        end = uint64(word)
        for at in range(uint64(sums.within[end])):
            start, outside = sums.start[end, at], sums.outside[end, at]
            sums.posterior[end, at] += outside * sums.prefix[end, at]
            if start > first:
                flow = outside * sums.gain[end, at]
                _spread(weights, sums, uint64(start - 1), sums.category[end, at], flow)


@inlined
def _spread(weights: Floats, sums: InsideOutside, end: int, category: int, flow: float) -> None:
    """Pass the outside weight of a child of `category` on to the prefixes that end with word `end`."""
    for at in range(uint64(sums.within[end])):
        sums.outside[end, at] += flow * weights[sums.category[end, at], category]
