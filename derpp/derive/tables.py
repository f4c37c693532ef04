"""A binary grammar as the arrays that the derivative kernel reads."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from derpp.arrays import Floats, Indices, Ints, indices, offsets
from derpp.derive.binary import BinaryGrammar
from derpp.derive.chains import BestChains
from derpp.derive.corners import Corners
from derpp.derive.semiring import Semiring, Weights, weights_in

if TYPE_CHECKING:
    from derpp.derive.closure import Links


class Runs(NamedTuple):
    """Records in runs that share a child."""

    child: Indices  # [runs]; those that can cover two words or more come first
    long: int  # how many can
    offsets: Indices  # [symbols + 1] where each child's records lie


class Pairs(NamedTuple):
    """The rules `parent -> left right`, in runs of one right child."""

    runs: Runs
    parent: Indices
    left: Indices
    group: Indices  # the parent's
    weight: Weights


class Chains(NamedTuple):
    """The unary chains from `parent` down to a child, in runs of one child."""

    runs: Runs
    parent: Indices
    weight: Weights


class Entries(NamedTuple):
    """The rules `symbol -> word`."""

    offsets: Indices  # [words + 1]
    symbol: Indices
    weight: Weights


class Tables(NamedTuple):
    ring: Semiring
    symbols: int
    forward: int  # the length of that part of a layer
    hidden_inside: bool  # a hidden symbol over two words can be a rule's last or only child
    label: Ints  # [symbols] the number of its label in trees, or -1 if it is hidden
    pairs: Pairs
    chains: Chains
    entries: Entries
    corners: Corners


def tables(
    ring: Semiring,
    grammar: BinaryGrammar,
    label: Ints,
    chains: "BestChains | Links",
    corners: Corners,
) -> Tables:
    parent, left, right, logprob = grammar.rules.pairs
    long = np.zeros(grammar.size, bool)
    long[parent] = True
    long[chains.parent[long[chains.child]]] = True

    def runs(children: Ints) -> Runs:
        distinct = np.unique(children)
        order = np.argsort(~long[distinct], kind="stable")
        return Runs(
            indices(distinct[order]), int(long[distinct].sum()), offsets(children, len(long))
        )

    def weights(logprobs: Floats) -> Weights:
        return weights_in(ring, logprobs)

    lexical = grammar.lexical
    return Tables(
        ring,
        grammar.size,
        0,
        bool((long & (label < 0))[np.append(right, chains.child)].any()),
        label,
        Pairs(runs(right), indices(parent), indices(left), corners.group[parent], weights(logprob)),
        Chains(runs(chains.child), indices(chains.parent), weights(chains.logprob)),
        Entries(
            offsets(lexical.word, grammar.words), indices(lexical.symbol), weights(lexical.logprob)
        ),
        corners,
    )
