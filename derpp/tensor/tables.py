"""A contraction and its grammar as the arrays that the inside-outside kernels read.

Most symbols are tags, which cover one word only. So each matrix comes twice: whole, for the
narrowest spans, and with just the rows and columns that wider ones can use.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from derpp.derive.compile.binary import LexicalRuleList
from derpp.jit.arrays import Flags, Indices, Ints, indices, offsets
from derpp.jit.linear import Linear, Numbers
from derpp.tensor.contraction import Contraction
from derpp.tensor.linear import linear


class Step(NamedTuple):
    """The matrices for spans of one word, or for wider ones. Each `_back` is for the outside pass."""

    symbols: Indices
    projections: Indices
    chains: Linear
    chains_back: Linear
    closed_chains: Linear  # for spans where no phrase may end; without rows if `chains` will do
    closed_chains_back: Linear
    project: Linear  # right projections, then left ones
    project_back: Linear
    firsts: Linear


class Join(NamedTuple):
    """The products and matrices that join two children: over two words, or over more."""

    # [products, 5] its number, its two projections, and whether each can be long; none under CP
    products: Indices
    core: Linear  # without rows, if there is none
    core_back: Linear
    parent: Linear
    parent_back: Linear


class Tables(NamedTuple):
    """All that the inside-outside kernels read of one grammar in one precision."""

    size: int
    projections: int
    room: int  # the most rows that any working array needs
    labels: int
    label: Ints
    root: Numbers
    entry_offsets: Indices
    entry_symbol: Indices
    entry_logprob: Numbers
    steps: tuple[Step, Step]
    joins: tuple[Join, Join]
    # Empty, except under CP. Its products come in four runs, by which children can be long: neither,
    # the right, both, the left. These are the five ends of the runs.
    kinds: Indices


class Symbols(NamedTuple):
    """What the kernels need of a grammar besides its contraction."""

    label: Ints
    chains: Any
    firsts: Any
    root: Numbers
    lexical: LexicalRuleList
    words: int
    closed_chains: Any = None  # see `TensorForm.closed_chains`


def tables(symbols: Symbols, contraction: Contraction, dtype: type) -> Tables:
    """Lay out a grammar's symbols and contraction for the kernels, as floats of `dtype`."""

    def flags(matrix: Any, columns: Flags) -> Flags:
        return abs(matrix) @ columns.astype(float) > 0

    def all_of(count: int) -> Flags:
        return np.ones(count, bool)

    def both_ways(matrix: Any, rows: Flags, columns: Flags) -> tuple[Linear, Linear]:
        return linear(matrix, rows, columns, dtype), linear(matrix.T, columns, rows, dtype)

    left, right = map(sparse.csr_array, contraction[:2])
    parent, size = sparse.csr_array(contraction.parent), len(symbols.label)
    long = flags(symbols.chains, flags(parent, all_of(parent.shape[1])))
    pairs, kinds = contraction.pairs, indices([])
    if pairs is None:
        kind = np.array([[0, 1], [3, 2]])[flags(left, long) * 1, flags(right, long) * 1]
        kept = np.flatnonzero(flags(left, all_of(size)) & flags(right, all_of(size)))
        # Products with the same parents lie together, so that a row of `parent` reads few lines.
        kept = kept[np.lexsort((abs(parent).argmax(axis=0)[kept], kind[kept]))]
        left, right, parent = left[kept], right[kept], parent[:, kept]
        pairs, kinds = np.tile(np.arange(len(kept)), (2, 1)), offsets(kind[kept], 4)
    project = sparse.vstack([right, left], "csr")

    closed_chains, intermediate = symbols.closed_chains, symbols.label < 0
    if closed_chains is None:
        closed_chains, intermediate = symbols.chains, ~all_of(size)

    def step(used: Flags) -> Step:
        projected = flags(project, used)
        return Step(
            indices(np.flatnonzero(used)),
            indices(np.flatnonzero(projected)),
            *both_ways(symbols.chains, used, used),
            *both_ways(closed_chains, used & intermediate, used & intermediate),
            *both_ways(project, projected, used),
            linear(symbols.firsts, used, used, dtype),
        )

    pairs = pairs + np.array([[right.shape[0]], [0]])
    can_be_long = flags(project, long)[pairs]
    possible = flags(project, all_of(size))[pairs].all(axis=0)
    products = np.vstack([np.arange(pairs.shape[1]), pairs, can_be_long]).T
    core = sparse.csr_array((0, len(products)) if contraction.core is None else contraction.core)

    def join(used: Flags) -> Join:
        inner = used if contraction.core is None else all_of(core.shape[0])
        order = np.lexsort(can_be_long[:, used])  # like loops together, for the branch predictor
        return Join(
            indices(products[used][order][: 0 if len(kinds) else None]),
            *both_ways(core, all_of(core.shape[0]), used),
            *both_ways(parent, long, inner),
        )

    return Tables(
        size,
        project.shape[0],
        max(size, len(products), core.shape[0], project.shape[0]),
        int(symbols.label.max()) + 1,
        symbols.label,
        symbols.root.astype(dtype),
        offsets(symbols.lexical.word, symbols.words),
        indices(symbols.lexical.symbol),
        symbols.lexical.logprob,
        (step(all_of(size)), step(long)),
        (join(possible), join(possible & can_be_long.any(axis=0))),
        kinds,
    )
