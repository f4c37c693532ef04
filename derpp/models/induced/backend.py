"""Marginals and MBR trees under an induced model."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from derpp.backends.tensor import TensorTrees
from derpp.backends.trees import Trees
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Ints
from derpp.models.backends import Backends
from derpp.models.induced.model import InducedModel
from derpp.reuse.tiers import Tiers
from derpp.trees.linearised import Scored

if TYPE_CHECKING:
    from derpp.tensor.engine import TensorEngine


class InducedTrees(TensorTrees):
    """Marginals and MBR trees over an induced model's CP factors."""

    _follows_chains = False

    def __init__(
        self, model: InducedModel, exact: Callable[[], Trees], tiers: Tiers | None
    ) -> None:
        super().__init__(Lexicon(model.pcfg), None, exact, model.digest, tiers)
        self._model = model

    def _decode(self, engine: "TensorEngine", words: Ints) -> tuple[Scored, bool]:
        from derpp.models.induced.decoding import best_binary_tree

        return best_binary_tree(self._model, engine.sums(words)), False

    def _make_engine(self, dtype: type | None) -> "TensorEngine":
        from derpp.models.induced.decoding import tables_of
        from derpp.tensor.engine import TensorEngine

        return TensorEngine(tables_of(self._model, dtype or np.float64))


class InducedBackends(Backends[InducedModel]):
    """The backends of an induced model: its factors give marginals, and its PCFG all else."""

    def default_trees(self) -> Trees:
        """An induced model decodes by MBR unless the options say otherwise."""
        return self.mbr

    @cached_property
    def mbr(self) -> TensorTrees:
        """The backend for marginals and MBR trees, by inside-outside over the factors."""
        return InducedTrees(self.model, lambda: self.incremental, self.tiers)
