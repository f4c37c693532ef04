"""A parser's options, and the backends that they and its model call for."""

from dataclasses import dataclass

from derpp.backends.base import Backends
from derpp.backends.best import BestTrees
from derpp.backends.collins import DEFAULT_BEAM, CollinsTrees
from derpp.backends.folded import FoldedTrees
from derpp.backends.sums import Sums
from derpp.errors import DerppError, warn
from derpp.grammar.collins import CollinsModel
from derpp.grammar.folded import FoldedGrammar
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.modelfile import Model
from derpp.reuse import Tiers


@dataclass(frozen=True)
class Options:
    """The keywords of `Parser`."""

    max_length: int = 250  # a longer sentence is `too_long`
    memory: int = 128 << 20  # bytes for reuse within this process; with 0 and no cache, none at all
    max_size: int | None = None  # bytes for the cache on disk, which remembers this; at first 2 GiB
    kbest: int = 0  # give each result so many of the best trees
    beam: float | None = None  # in nats, for a Collins model; math.inf is exact

    def __post_init__(self) -> None:
        if self.kbest < 0:
            raise DerppError(f"the number of trees must be at least 0, not {self.kbest}")
        if self.beam is not None and not self.beam > 0:
            raise DerppError(f"the beam must be above 0, not {self.beam}")


def backends_for(model: Model | FoldedGrammar, options: Options, tiers: Tiers | None) -> Backends:
    if isinstance(model, CollinsModel):
        collins = CollinsTrees(model, float(options.beam or DEFAULT_BEAM), tiers)
        return Backends(collins, collins, None)
    if options.beam is not None and options.beam < float("inf"):
        raise DerppError("only a Collins model has a beam; this one is parsed exactly")
    if isinstance(model, FoldedGrammar):
        if tiers and tiers.disk and model.name is None:
            warn("a folded grammar is cached on disk only if it has a name and a version")
            tiers = tiers._replace(disk=None)
        folded = FoldedTrees(model, tiers)
        return Backends(folded, folded, None)
    trees = BestTrees(Lexicon(model), tiers)
    return Backends(trees, trees, Sums(trees.lexicon, tiers))
