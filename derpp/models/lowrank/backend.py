"""Marginals and MBR trees through a decomposition."""

from functools import cached_property
from typing import TYPE_CHECKING

from derpp.backends.tensor import TensorTrees
from derpp.backends.trees import Trees
from derpp.models.backends import Backends
from derpp.models.lowrank.model import DecomposedModel

if TYPE_CHECKING:
    from derpp.tensor.engine import Sums, TensorEngine
    from derpp.tensor.forest import Forest

_EDGES = 0.02  # an edge is pruned at this share of the threshold for symbols


class RescoredTrees(TensorTrees):
    """MBR trees by a grammar's own weights, among the items that its decomposition finds likely."""

    _thresholds = (1e-3, 1e-4, 1e-6, 1e-10, 0.0)

    def _forest(
        self, engine: "TensorEngine", sums: "Sums", least: float
    ) -> "tuple[Forest, int] | None":
        from derpp.tensor.rescoring import rescore

        if grown := engine.grow(sums, self._decoder.rules, _EDGES * least):
            rescore(self._decoder.rules, sums.chart, *grown)
        return grown


class LowRankBackends(Backends[DecomposedModel]):
    """The backends of a decomposed model: its factors give marginals, and its PCFG all else."""

    def default_trees(self) -> Trees:
        """A decomposed model decodes by MBR unless the options say otherwise."""
        return self.mbr

    @cached_property
    def mbr(self) -> TensorTrees:
        """The backend for marginals and MBR trees, by inside-outside over the factors."""
        model, lexicon = self.model, self.lexicon("marginals")
        return (RescoredTrees if model.rescored else TensorTrees)(
            lexicon, model.factors, lambda: self.incremental, model.digest, self.tiers
        )
