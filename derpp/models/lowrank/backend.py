"""Marginals and MBR trees through a decomposition."""

from functools import cached_property

from derpp.backends.base import Trees
from derpp.backends.tensor import TensorTrees
from derpp.models.backends import Backends
from derpp.models.lowrank.model import DecomposedModel


class LowRankBackends(Backends[DecomposedModel]):
    def default_trees(self) -> Trees:
        return self.mbr

    @cached_property
    def mbr(self) -> TensorTrees:
        model, lexicon = self.model, self.lexicon("marginals")
        return TensorTrees(
            lexicon, model.factors, lambda: self.incremental, model.digest, self.tiers
        )
