"""Marginals and MBR trees through a decomposition."""

from functools import cached_property

from derpp.backends.base import Trees
from derpp.backends.tensor import TensorTrees
from derpp.models.backends import Backends
from derpp.models.lowrank.model import DecomposedModel


class LowRankBackends(Backends[DecomposedModel]):
    """The backends of a decomposed model: its factors give marginals, and its PCFG all else."""

    def default_trees(self) -> Trees:
        """A decomposed model decodes by MBR unless the options say otherwise."""
        return self.mbr

    @cached_property
    def mbr(self) -> TensorTrees:
        """The backend for marginals and MBR trees, by inside-outside over the factors."""
        model, lexicon = self.model, self.lexicon("marginals")
        return TensorTrees(
            lexicon, model.factors, lambda: self.incremental, model.digest, self.tiers
        )
