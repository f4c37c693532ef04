"""A parser's options, and the backends that they and its model call for."""

import math
from dataclasses import dataclass
from functools import cached_property

from derpp.backends.base import Trees
from derpp.backends.best import BestTrees
from derpp.backends.collins import DEFAULT_BEAM, CollinsTrees
from derpp.backends.folded import FoldedTrees
from derpp.backends.sums import Sums
from derpp.backends.tensor import TensorTrees
from derpp.errors import DerppError, warn
from derpp.grammar.collins import CollinsModel
from derpp.grammar.decomposed import DecomposedModel
from derpp.grammar.folded import FoldedGrammar
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.modelfile import Model
from derpp.grammar.storage import as_pcfg
from derpp.reuse import Tiers

_INCREMENTAL = Grammar | CollinsModel | FoldedGrammar


@dataclass(frozen=True)
class Options:
    """The keywords of `Parser`."""

    max_length: int = 250  # a longer sentence is `too_long`
    memory: int = 128 << 20  # bytes for reuse within this process; with 0 and no cache, none at all
    max_size: int | None = None  # bytes for the cache on disk, which remembers this; at first 2 GiB
    kbest: int = 0  # give each result so many of the best trees
    beam: float | None = None  # in nats, for a Collins model; math.inf is exact
    decode: str | None = None  # "viterbi" or "mbr"; by default, as suits the model

    def __post_init__(self) -> None:
        if self.kbest < 0:
            raise DerppError(f"the number of trees must be at least 0, not {self.kbest}")
        if self.decode not in (None, "viterbi", "mbr"):
            raise DerppError(f"decode must be 'viterbi' or 'mbr', not {self.decode!r}")
        if self.decode == "mbr" and self.kbest:
            raise DerppError("k-best trees are the likeliest, so they need --decode viterbi")
        if self.beam is not None and not self.beam > 0:
            raise DerppError(f"the beam must be above 0, not {self.beam}")


class Backends:
    """All that serve one parser. Each is made when it is first asked for."""

    def __init__(self, model: Model | FoldedGrammar, options: Options, tiers: Tiers | None) -> None:
        self._model, self._options, self._tiers = model, options, tiers
        if (options.beam or math.inf) < math.inf and not isinstance(model, CollinsModel):
            raise DerppError("only a Collins model has a beam")
        if isinstance(model, FoldedGrammar) and tiers and tiers.disk and model.name is None:
            warn("a folded grammar is cached on disk only if it has a name and a version")
            self._tiers = tiers._replace(disk=None)
        usual = "viterbi" if options.kbest or isinstance(model, _INCREMENTAL) else "mbr"
        self.trees = self.incremental if (options.decode or usual) == "viterbi" else self.tensor

    @cached_property
    def incremental(self) -> Trees:
        """The likeliest tree, word by word."""
        if isinstance(self._model, CollinsModel):
            return CollinsTrees(self._model, float(self._options.beam or DEFAULT_BEAM), self._tiers)
        if isinstance(self._model, FoldedGrammar):
            return FoldedTrees(self._model, self._tiers)
        return BestTrees(self._lexicon("trees"), self._tiers)

    @cached_property
    def sums(self) -> Sums:
        return Sums(self._lexicon("sums over trees, such as surprisal"), self._tiers)

    @cached_property
    def tensor(self) -> TensorTrees:
        model, lexicon = self._model, self._lexicon("marginals")
        factors = model.factors if isinstance(model, DecomposedModel) else None
        return TensorTrees(lexicon, factors, lambda: self.incremental, model.digest, self._tiers)

    def _lexicon(self, wanted: str) -> Lexicon:
        if isinstance(self._model, CollinsModel | FoldedGrammar):
            raise DerppError(f"{self.incremental.name} cannot give {wanted}")
        return Lexicon(as_pcfg(self._model))
