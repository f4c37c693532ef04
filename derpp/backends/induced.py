"""Marginals and MBR trees under an induced model."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from derpp.arrays import Ints
from derpp.backends.base import Trees
from derpp.backends.tensor import TensorTrees
from derpp.grammar.induced import InducedModel
from derpp.grammar.lexicon import Lexicon
from derpp.reuse import Tiers
from derpp.trees.outline import Scored

if TYPE_CHECKING:
    from derpp.tensor.engine import Engine


class InducedTrees(TensorTrees):
    def __init__(
        self, model: InducedModel, exact: Callable[[], Trees], tiers: Tiers | None
    ) -> None:
        super().__init__(Lexicon(model.pcfg), None, exact, model.digest, tiers)
        self._model = model

    def _decode(self, engine: "Engine", words: Ints) -> tuple[Scored, bool]:
        from derpp.tensor.induced import best_binary_tree

        return best_binary_tree(self._model, engine.sums(words)), False

    def _make_engine(self, dtype: type | None) -> "Engine":
        from derpp.tensor.engine import Engine
        from derpp.tensor.induced import tables_of

        return Engine(tables_of(self._model, dtype or np.float64))
