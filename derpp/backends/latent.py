"""Coarse-to-fine parsing under a latent model: its base grammar's marginals prune for its states."""

from functools import cache, cached_property
from typing import TYPE_CHECKING

from derpp.backends.best import BestTrees
from derpp.backends.tensor import TensorTrees
from derpp.grammar.latent import LatentModel
from derpp.grammar.lexicon import Lexicon
from derpp.reuse import Tiers
from derpp.trees.outline import Scored

if TYPE_CHECKING:
    from derpp.tensor.engine import Engine, Sums
    from derpp.tensor.maxrule import MaxRule

_EDGES = 0.1  # an edge is pruned at this share of the threshold for symbols


class LatentTrees(TensorTrees):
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

    def _tree(self, engine: "Engine", sums: "Sums", least: float) -> Scored | None:
        grown = engine.grow(sums, self._decoder.rules, _EDGES * least)
        return self._fine.best(engine, *grown) if grown else None

    @cached_property
    def _fine(self) -> "MaxRule":
        from derpp.tensor.maxrule import MaxRule

        return MaxRule(self._model, self._decoder)
