"""A layer of the neural derivative: what one step adds, as one array of 32-bit numbers.

With a lookahead of k, step j + k completes word j. Its layer has a header; word j's start vector;
the edges that end with word j; and, if the layer may be derived further, the network's state.

An edge is a nullable path: a tag or a chain over some words, with the score of its best subtree.
The rules that still wait for children are not stored. Any edges that lie side by side may begin
any phrase, so those rules are found again from the edges when the network proposes a phrase.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.derivative import HEADER
from derpp.jit.arrays import Floats, Ints, Longs
from derpp.jit.kernels import inlined
from derpp.jit.lanes import view
from derpp.models.neural.markov import WordLogprobs

LENGTH, EDGES = 1, 2  # in the header, after PATHS, which is 0 only if a given tag is unknown

# The columns of an edge. Edges are sorted by START, latest first, and tags come before chains.
START, SYMBOL, WEIGHT, INSIDE = range(4)
COLUMNS = 4

UNIT = 1024  # scores are whole multiples of a nat / UNIT, so that sums are exact in any order
IMPOSSIBLE = -(1 << 60)


class MarkovRules(NamedTuple):
    """The treebank grammar as kernels read it.

    A category is a tag or a phrase label, tags first. The number after the last category stands
    for the root, and for either edge of a phrase. A symbol is a tag or a chain, tags first.
    """

    tags: int
    vector: int  # the 32-bit numbers that a start vector takes in a layer
    categories: Ints  # [symbols, longest chain] each symbol's categories from the top, then -1
    parents: Ints  # [symbols] a chain's lowest label, less `tags`
    scores: Ints  # [labels + 1, categories + 1, categories + 1] by parent, child and next child
    weights: Floats  # exp(scores / UNIT)
    logprobs: Floats  # the same rules in the PCFG
    words: WordLogprobs  # in the PCFG


class EdgeChart(NamedTuple):
    """The layers of one sentence, and workspace for going through them."""

    addresses: Longs  # [words] of the layer that completes each word
    prefixes: Longs  # [words, edges] see `derpp.models.neural.chart.step.children`
    stack: Ints  # [nodes, 2] for `tree_logprob`


class Layer(NamedTuple):
    """The parts of a layer that later words read."""

    start: NDArray[np.int16]  # the start vector of the word that the layer completes
    edges: Ints  # [edges, COLUMNS]


@inlined
def layer_of(rules: MarkovRules, addresses: Longs, word: int) -> Layer:
    """The layer that completes a word, where it lies in memory."""
    start = addresses[word] + 4 * HEADER
    count = view(addresses[word], (HEADER,), np.int32(0))[EDGES]
    return Layer(
        view(start, (2 * rules.vector,), np.int16(0)),
        view(start + 4 * rules.vector, (count, COLUMNS), np.int32(0)),
    )
