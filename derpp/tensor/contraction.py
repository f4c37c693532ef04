"""T(x, y), exactly or through a decomposition, always in the same three steps.

Project each child once; multiply chosen pairs of the projections, summing over the splits; and only
then project those products to the parent.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from derpp.jit.arrays import Longs
from derpp.tensor.factors import Factors
from derpp.tensor.form import Tensor


class Contraction(NamedTuple):
    """The matrices of T(x, y) = parent × core × (the chosen products of left × x and right × y)."""

    left: Any  # [left projections, symbols], sparse or not
    right: Any
    pairs: Longs | None  # [2, products] which of each are multiplied; under CP, each by its twin
    core: Any  # [inner, products], or None
    parent: Any  # [symbols, inner or products]


def exact(tensor: Tensor, size: int) -> Contraction:
    """The contraction of a sparse tensor over `size` symbols. Each pair of children is multiplied
    once.
    """
    (lefts, left), (rights, right) = (np.unique(c, return_inverse=True) for c in tensor[1:3])
    pairs, product = np.unique(np.stack([left, right]), axis=1, return_inverse=True)
    parent = sparse.csr_array((tensor.p, (tensor.parent, product.ravel())), (size, pairs.shape[1]))
    select = sparse.eye_array(size, format="csr")
    return Contraction(select[lefts], select[rights], pairs, None, parent)


def decomposed(factors: Factors) -> Contraction:
    """The contraction of a CP, Tucker or tensor-train decomposition."""
    parent, left, right, core = factors.parent, factors.left.T, factors.right.T, factors.core
    if core is None:
        return Contraction(left, right, None, None, parent)
    pairs = np.indices(core.shape[1:]).reshape(2, -1)
    return Contraction(left, right, pairs, core.reshape(len(core), -1), parent)


def in_rank_space(cp: Factors, chains: Any) -> tuple[Contraction, Any]:
    """A contraction that gives a sentence's probability in O(r n³ + r² n²) (Cohen et al. 2013, 7.1).

    The symbols are the grammar's, which now cover single words only, and then the r products
    themselves. Also returns what each of them is worth as the root.
    """
    size, rank = cp.parent.shape
    as_symbols = sparse.hstack([chains, sparse.csr_array(chains @ cp.parent)], "csr")
    left, right = ((as_symbols.T @ factor).T for factor in (cp.left, cp.right))
    parent = sparse.eye_array(size + rank, rank, k=-size)
    return Contraction(left, right, None, None, parent), as_symbols[[0]].toarray()[0]
