"""A binary grammar as the arrays that the derivative kernel reads."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from derpp.derive.compile.binary import BinaryGrammar
from derpp.derive.compile.chains import BestChains
from derpp.derive.compile.corners import Corners
from derpp.derive.semiring import Semiring, Weights, blank_rows, weights_in
from derpp.jit.arrays import Flags, Floats, Indices, Ints, indices, offsets
from derpp.jit.lanes import LANES

if TYPE_CHECKING:
    from derpp.derive.compile.closure import Links


class Runs(NamedTuple):
    """Records in runs that share a child."""

    child: Indices  # [runs]; those that can cover two words or more come first
    long: int  # how many can
    bare: Flags  # [runs] whether the child has lexical rules only
    offsets: Indices  # [symbols + 1] where each child's records lie


class BinaryRules(NamedTuple):
    """The rules `parent -> left right`, in runs of one right child."""

    runs: Runs
    parent: Indices
    left: Indices
    group: Indices  # the parent's
    weight: Weights


class Chains(NamedTuple):
    """The unary chains from a parent down to a child, with a lane for each parent of a batch."""

    parent: Indices  # [batches, LANES]
    long: int  # so many batches come first, with the children that can cover two words or more
    offsets: Indices  # [batches + 1] into the two below
    child: Indices  # [rows]
    rows: Weights  # [rows, LANES]


class LexicalRules(NamedTuple):
    """The rules `symbol -> word`."""

    offsets: Indices  # [words + 1]
    symbol: Indices
    weight: Weights


class Tables(NamedTuple):
    ring: Semiring
    symbols: int
    forward: int  # the length of that part of a layer
    intermediate_inside: (
        bool  # an intermediate symbol over two words can be a rule's last or only child
    )
    label: Ints  # [symbols] the number of its label in trees, or -1 if it is intermediate
    binary_rules: BinaryRules
    chains: Chains
    lexical_rules: LexicalRules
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

    rights = np.unique(right)
    rights = rights[np.argsort(~long[rights], kind="stable")]
    bare = ~long[rights] & ~np.isin(rights, chains.parent)
    runs = Runs(indices(rights), int(long[rights].sum()), bare, offsets(right, len(long)))

    def weights(logprobs: Floats) -> Weights:
        return weights_in(ring, logprobs)

    lexical = grammar.lexical
    return Tables(
        ring,
        grammar.size,
        0,
        bool((long & (label < 0))[np.append(right, chains.child)].any()),
        label,
        BinaryRules(runs, indices(parent), indices(left), corners.group[parent], weights(logprob)),
        _batched(ring, chains, long),
        LexicalRules(
            offsets(lexical.word, grammar.words), indices(lexical.symbol), weights(lexical.logprob)
        ),
        corners,
    )


def _batched(ring: Semiring, chains: "BestChains | Links", long: Flags) -> Chains:
    """Spare lanes have the start symbol as their parent, and no weight."""
    size, short = len(long), ~long[chains.child]
    kinds, place = np.unique(short * np.int64(size) + chains.parent, return_inverse=True)
    first = int(np.count_nonzero(kinds < size))
    spare = -first % LANES
    place = place + short * spare
    parent = np.zeros((-(-(len(kinds) + spare) // LANES), LANES), np.uint32)
    parent.flat[place] = chains.parent

    keys, row = np.unique(place // LANES * size + chains.child, return_inverse=True)
    rows = blank_rows(ring, len(keys))
    rows[row, place % LANES] = weights_in(ring, chains.logprob)
    starts = offsets(keys // size, len(parent))
    return Chains(parent, (first + spare) // LANES, starts, indices(keys % size), rows)
