"""A parser's options, and the backends that they and its model call for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from derpp import limits
from derpp.backends.base import Trees
from derpp.backends.best import BestTrees
from derpp.backends.collins import DEFAULT_BEAM, CollinsTrees
from derpp.backends.folded import FoldedTrees
from derpp.backends.induced import InducedTrees
from derpp.backends.latent import LatentTrees
from derpp.backends.sums import Sums
from derpp.backends.tensor import TensorTrees
from derpp.cache.memory import Memory
from derpp.cells.closing import Closer, Constraints, Stuck, marked
from derpp.errors import DerppError, warn
from derpp.grammar.collins import CollinsModel
from derpp.grammar.decomposed import DecomposedModel
from derpp.grammar.folded import FoldedGrammar
from derpp.grammar.grammar import Grammar
from derpp.grammar.induced import InducedModel
from derpp.grammar.latent import LatentModel
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.modelfile import Model
from derpp.grammar.storage import as_pcfg
from derpp.reuse import Seen, Tiers
from derpp.sentence import Sentence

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
    close_cells: bool = False  # where the boundary taggers are sure
    open_cells: float | None = None  # leave at most so many cells open for each word

    def __post_init__(self) -> None:
        limits.check(self.max_length, limits.SENTENCE, "words for --max-length")
        if self.kbest < 0:
            raise DerppError(f"the number of trees must be at least 0, not {self.kbest}")
        if self.decode not in (None, "viterbi", "mbr"):
            raise DerppError(f"decode must be 'viterbi' or 'mbr', not {self.decode!r}")
        if self.decode == "mbr" and self.kbest:
            raise DerppError("k-best trees are the likeliest, so they need --decode viterbi")
        if self.open_cells is not None and not self.open_cells > 0:
            raise DerppError(f"the open cells for each word must be above 0, not {self.open_cells}")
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
        usual = "viterbi" if options.kbest or isinstance(model, _INCREMENTAL) else None
        self.trees: Trees
        if (options.decode or usual) == "viterbi":
            self.trees = self.incremental
        elif isinstance(model, LatentModel) and not options.decode:
            self.trees = LatentTrees(model, tiers)
        else:
            self.trees = self.tensor
        self._taggers = None
        if options.close_cells or options.open_cells:
            parts = (part for part in (model, *vars(model).values()) if isinstance(part, Grammar))
            if not (taggers := next((part.taggers for part in parts), None)):
                raise DerppError(
                    "this grammar has no boundary taggers to close cells with; `derpp train` makes them"
                )
            self._taggers = taggers

    def readings(
        self, sentence: Sentence, given: Constraints | None = None, stuck: Stuck | None = None
    ) -> Iterator[Sequence[Seen] | None]:
        """What `trees` sees of a sentence, with ever fewer cells closed; None if that closes the root."""
        seen = self.trees.see(sentence)
        if given and isinstance(self._model, FoldedGrammar):
            raise DerppError("a folded grammar cannot close cells")
        if given or self._taggers:
            for closed in self._closer.attempts(sentence.tokens, given, stuck):
                yield marked(seen, closed)
        else:
            yield seen

    @cached_property
    def _closer(self) -> Closer:
        from derpp.cells.tagging import Tagger

        return Closer(
            Tagger(self._taggers) if self._taggers else None,
            self._options.close_cells,
            self._options.open_cells,
        )

    @cached_property
    def incremental(self) -> Trees:
        """The likeliest tree, word by word."""
        if isinstance(self._model, CollinsModel):
            return CollinsTrees(self._model, float(self._options.beam or DEFAULT_BEAM), self._tiers)
        if isinstance(self._model, FoldedGrammar):
            # A folded layer's objects take some thirty times the bytes that are counted for it.
            memory = Memory(self._options.memory // 32)
            return FoldedTrees(self._model, self._tiers and self._tiers._replace(memory=memory))
        return BestTrees(self._lexicon("trees"), self._tiers)

    @cached_property
    def sums(self) -> Sums:
        return Sums(self._lexicon("sums over trees, such as surprisal"), self._tiers)

    @cached_property
    def tensor(self) -> TensorTrees:
        model, lexicon = self._model, self._lexicon("marginals")
        if isinstance(model, InducedModel):
            return InducedTrees(model, lambda: self.incremental, self._tiers)
        factors = model.factors if isinstance(model, DecomposedModel) else None
        return TensorTrees(lexicon, factors, lambda: self.incremental, model.digest, self._tiers)

    def _lexicon(self, wanted: str) -> Lexicon:
        if isinstance(self._model, CollinsModel | FoldedGrammar):
            raise DerppError(f"{self.incremental.name} cannot give {wanted}")
        return Lexicon(as_pcfg(self._model))
