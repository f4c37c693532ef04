"""Coarse-to-fine parsing under a latent model: its base grammar's marginals prune for its states."""

from functools import cache, cached_property
from typing import TYPE_CHECKING

from derpp.backends.best import BestTrees
from derpp.backends.tensor import TensorTrees
from derpp.backends.trees import Trees
from derpp.grammar.lexicon import Lexicon
from derpp.models.backends import Backends
from derpp.models.latent.model import LatentModel
from derpp.reuse.tiers import Tiers
from derpp.trees.linearised import Scored

if TYPE_CHECKING:
    from derpp.models.latent.maxrule import MaxRule
    from derpp.tensor.engine import Sums, TensorEngine

_EDGES = 0.1  # an edge is pruned at this share of the threshold for symbols


class LatentTrees(TensorTrees):
    """Max-rule trees under a latent model, among the spans that its base grammar finds likely."""

    _thresholds = (3e-4, 1e-6, 1e-10)
    _stand_in = "the base grammar"

    def __init__(self, model: LatentModel, tiers: Tiers | None) -> None:
        lexicon, self._model = Lexicon(model.base), model
        super().__init__(
            lexicon,
            None,
            cache(lambda: BestTrees(lexicon, None)),
            model.digest + b"max-rule",
            tiers,
        )

    def memory(self, words: int) -> int:
        """The fine pass is made now, as making it needs more room than several jobs would leave."""
        _ = self._fine
        return super().memory(words)

    def _tree(self, engine: "TensorEngine", sums: "Sums", least: float) -> Scored | None:
        grown = engine.grow(sums, self._decoder.rules, _EDGES * least)
        return self._fine.best(engine, *grown) if grown else None

    @cached_property
    def _fine(self) -> "MaxRule":
        from derpp.models.latent.maxrule import MaxRule

        return MaxRule(self._model, self._decoder)


class LatentBackends(Backends[LatentModel]):
    """The backends of a latent model. All but the default decoder run on its PCFG of states."""

    def default_trees(self) -> Trees:
        """The coarse-to-fine max-rule decoder."""
        return LatentTrees(self.model, self.tiers)
