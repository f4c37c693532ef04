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
    """Where the binary rules of each right child lie."""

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
    """The unary chains from a parent down to a child, with a lane for each parent of a batch.

    The batches come in three runs: chains whose child can cover two words or more; the other
    chains; and the chains of intermediate symbols only, for spans where no phrase may end.
    """

    parent: Indices  # [batches, LANES]
    long: int  # where the first run ends
    closed: int  # where the third starts
    offsets: Indices  # [batches + 1] into the two below
    child: Indices  # [rows]
    rows: Weights  # [rows, LANES]


class LexicalRules(NamedTuple):
    """The rules `symbol -> word`."""

    offsets: Indices  # [words + 1]
    symbol: Indices
    weight: Weights


class Tables(NamedTuple):
    """All that the derivative kernel reads of one grammar in one semiring."""

    ring: Semiring
    symbols: int
    forward: int  # the length of a layer's `forward`; 0 except under sums
    # Whether an intermediate symbol over two words can be a rule's last or only child.
    intermediate_inside: bool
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
    closed_chains: BestChains | None = None,
) -> Tables:
    """Lay out a binary grammar for the kernel, with its weights in the semiring `ring`.

    Args:
        label: [symbols] the number of each one's label, or -1 if it is intermediate.
        chains: The best unary chains, or the sums over them, as suits the semiring.
        closed_chains: The chains of intermediate symbols only. Closed cells need them.
    """
    parent, left, right, logprob = grammar.rules.pairs
    long = long_symbols(grammar, chains)

    rights = np.unique(right)
    rights = rights[np.argsort(~long[rights], kind="stable")]
    bare = ~long[rights] & ~np.isin(rights, chains.parent)
    runs = Runs(indices(rights), int(long[rights].sum()), bare, offsets(right, len(long)))

    def weights(logprobs: Floats) -> Weights:
        return weights_in(ring, logprobs)

    sections = [(chains, long[chains.child]), (chains, ~long[chains.child])]
    if closed_chains is not None:
        sections.append((closed_chains, long[closed_chains.child]))
    lexical = grammar.lexical
    return Tables(
        ring,
        grammar.size,
        0,
        bool((long & (label < 0))[np.append(right, chains.child)].any()),
        label,
        BinaryRules(runs, indices(parent), indices(left), corners.group[parent], weights(logprob)),
        _batched(ring, sections, grammar.size),
        LexicalRules(
            offsets(lexical.word, grammar.words), indices(lexical.symbol), weights(lexical.logprob)
        ),
        corners,
    )


def long_symbols(grammar: BinaryGrammar, chains: "BestChains | Links") -> Flags:
    """Which symbols can cover two words or more."""
    long = np.zeros(grammar.size, bool)
    long[grammar.rules.pairs.parent] = True
    long[chains.parent[long[chains.child]]] = True
    return long


def _batched(
    ring: Semiring, sections: list[tuple["BestChains | Links", Flags]], size: int
) -> Chains:
    """A run of batches for each choice of chains. Spare lanes go to symbol 0, with no weight."""
    ends, columns = [0], []
    for chains, chosen in sections:
        parents, place = np.unique(chains.parent[chosen], return_inverse=True)
        place += ends[-1] * LANES
        columns.append((place, chains.parent[chosen], chains.child[chosen], chains.logprob[chosen]))
        ends.append(ends[-1] + -(-len(parents) // LANES))
    place, above, child, logprob = map(np.concatenate, zip(*columns, strict=True))
    parent = np.zeros((ends[-1], LANES), np.uint32)
    parent.flat[place] = above

    keys, row = np.unique(place // LANES * size + child, return_inverse=True)
    rows = blank_rows(ring, len(keys))
    rows[row, place % LANES] = weights_in(ring, logprob)
    starts = offsets(keys // size, len(parent))
    return Chains(parent, ends[1], ends[2], starts, indices(keys % size), rows)
