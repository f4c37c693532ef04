"""A tensor of binary rules in low-rank form."""

from dataclasses import dataclass

import numpy as np

from derpp.grammar.checks import digest_of, require, require_array
from derpp.jit.arrays import Floats


@dataclass(frozen=True, eq=False)
class Factors:
    """A low-rank decomposition of a grammar's tensor of binary rules.

    T[a, b, c] = Σ core[i, j, k] × parent[a, i] × left[b, j] × right[c, k]

    CP has no core: i, j and k are one. A tensor train's `left` only picks symbols out.
    """

    parent: Floats
    left: Floats
    right: Floats
    core: Floats | None = None

    def __post_init__(self) -> None:
        ranks = tuple(factor.shape[-1] for factor in (self.parent, self.left, self.right))
        for factor, rank in zip((self.parent, self.left, self.right), ranks, strict=True):
            require_array(factor, np.float64, (len(self.parent), rank), 1e30, -1e30)
        require(min(ranks) > 0 and (self.core is not None or len(set(ranks)) == 1), "ranks differ")
        if self.core is not None:
            require_array(self.core, np.float64, ranks, 1e30, -1e30)

    @property
    def digest(self) -> bytes:
        """A hash of the factors, for cache keys."""
        core = [] if self.core is None else [self.core]
        return digest_of(b"factors", self.parent, self.left, self.right, *core)
