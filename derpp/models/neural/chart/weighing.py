"""The weight function of the folded edges: the network's scores for tags and spans, pruned."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.lexicon import NO_END, NO_START
from derpp.jit.arrays import Floats, Ints, Longs, int16, int32, uint64
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.shorts import dot, project
from derpp.models.neural.chart.layer import START, SYMBOL, UNIT, WEIGHT, MarkovRules, layer_of
from derpp.models.neural.tokens import ANY_TAG, CLOSED, FIRST_TAG, LEXICAL, word_and_tag
from derpp.models.neural.weights import FEATURE_UNIT

Features = NDArray[np.int16]

MOST_NATS = 30.0  # no log odds or log probability is further from 0
_TAG_SHARE = 0.5  # tags are pruned at this share of the margin, as few of them change a tree
_NEGLIGIBLE = 12.0  # nats below the best logit, past which a term is left out of a softmax


class Classifier(NamedTuple):
    """A `Head` as kernels read it. Output 0 is the log odds of a phrase; the rest are chains."""

    lengths: Features  # [lengths, width]
    phrase: Features  # [width] the weights of output 0
    chains: Features  # those of the rest, `transposed`
    scales: Floats  # [1 + chains]
    biases: Floats  # [1 + chains]
    bonuses: Ints  # [chains] what a chain's edge scores beside the network's weight
    margin: float  # in nats: a less likely edge is pruned


class Weighing(NamedTuple):
    """Workspace for weighing edges."""

    hidden: Features  # the inputs of `project`
    products: Ints  # its outputs
    logits: Floats  # [tags or chains, whichever are more]
    edges: Ints  # [most edges of a layer, COLUMNS] the result


@subroutine
def weigh(
    rules: MarkovRules,
    classifier: Classifier,
    work: Weighing,
    words: Ints,
    addresses: Longs,
    description: Features,
) -> int:
    """Find the edges that end with the last of `words`, and return how many there are.

    Where more pass the margin than a layer may hold, the margin narrows until they fit.
    """
    margin = classifier.margin
    while True:
        tags = description[4 * rules.vector :]
        count = _weigh_tags(work, words, tags, _TAG_SHARE * margin)
        end = description[2 * rules.vector : 4 * rules.vector]
        last = len(words) - 1
        for first in range(last, -1, -1):
            closed = words[first, CLOSED] & NO_START or words[last, CLOSED] & NO_END
            if first < last and closed:
                continue
            start = layer_of(rules, addresses, first).start
            odds = _log_odds(classifier, work.hidden, start, end, last - first)
            if min(odds, 0.0) >= -margin:
                count = _weigh_chains(rules, classifier, work, first, odds, margin, count)
        if count <= len(work.edges):
            return count
        margin = min(margin, 2 * MOST_NATS) - 0.5


@inlined
def _weigh_tags(work: Weighing, words: Ints, logits: Features, margin: float) -> int:
    last = len(words) - 1
    _, given = word_and_tag(words[last, LEXICAL])
    logprobs, best, count = work.logits[: len(logits)], 0, 0
    for tag in range(len(logits)):
        logprobs[tag] = logits[tag] / FEATURE_UNIT
        best = tag if logits[tag] > logits[best] else best
    _log_softmax(logprobs)
    for tag in range(len(logits)):
        likely = tag == best or logprobs[tag] >= logprobs[best] - margin
        if likely if given == ANY_TAG else given == FIRST_TAG + tag:
            count = _add(work.edges, count, last, tag, _score(logprobs[tag]))
    return count


@subroutine
def _weigh_chains(
    rules: MarkovRules,
    classifier: Classifier,
    work: Weighing,
    first: int,
    odds: float,
    margin: float,
    count: int,
) -> int:
    """Add the likely chains of a span: each weighs log p(chain) - log p(no phrase)."""
    logprobs = work.logits[: len(classifier.bonuses)]
    project(classifier.chains, work.hidden, work.products)
    for chain in range(uint64(len(logprobs))):
        output = chain + uint64(1)
        logprobs[chain] = (
            work.products[chain] * classifier.scales[output] + classifier.biases[output]
        )
    _log_softmax(logprobs)
    for chain in range(len(logprobs)):
        if min(odds, 0.0) + logprobs[chain] >= -margin:
            weight = _score(odds + logprobs[chain]) + classifier.bonuses[chain]
            count = _add(work.edges, count, first, rules.tags + chain, weight)
    return count


@inlined
def _log_odds(
    classifier: Classifier, hidden: Features, start: Features, end: Features, length: int
) -> float:
    """The log odds that a span is a phrase. It leaves the span's hidden layer in `hidden`."""
    by_length = classifier.lengths[min(length, len(classifier.lengths) - 1)]
    width, weights, total = len(by_length), classifier.phrase, int32(0)
    for at in range(uint64(width)):
        hidden[at] = unit = max(int16(start[at] + end[at] + by_length[at]), int16(0))
        total = int32(total + int32(weights[at]) * int32(unit))
    product = dot(start[width:], end[width:], len(start) - width)
    odds = total * classifier.scales[0] + classifier.biases[0] + product / FEATURE_UNIT**2
    return min(max(odds, -MOST_NATS), MOST_NATS)


@subroutine
def _log_softmax(logits: Floats) -> None:
    best, total = logits[0], 0.0
    for logit in logits:
        best = max(best, logit)
    for logit in logits:
        if logit > best - _NEGLIGIBLE:
            total += math.exp(logit - best)
    shift = best + math.log(total)
    for at in range(len(logits)):
        logits[at] = max(logits[at] - shift, -MOST_NATS)


@inlined
def _score(nats: float) -> int:
    return math.floor(nats * UNIT + 0.5)


@inlined
def _add(edges: Ints, count: int, start: int, symbol: int, weight: int) -> int:
    """Count an edge, and write it if there is room."""
    if count < len(edges):
        edges[count, START], edges[count, SYMBOL], edges[count, WEIGHT] = start, symbol, weight
    return count + 1
