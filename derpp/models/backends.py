"""The backends that serve one parser."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from derpp.backends.base import Posteriors
from derpp.backends.best import BestTrees
from derpp.backends.sums import Sums
from derpp.backends.trees import Trees
from derpp.cache.memory import Memory
from derpp.cells.closing import Closer, Constraints, Stuck, marked
from derpp.errors import DerppError
from derpp.grammar.lexicon import Lexicon
from derpp.models.languages import language_of
from derpp.models.normalising import Normaliser
from derpp.models.protocol import Model, require_annotations
from derpp.options import Options
from derpp.results.phrases import Phrasing
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken, Tiers
from derpp.text.sentence import Sentence
from derpp.threads.workers import BATCH
from derpp.trees.treebank import ROOT

if TYPE_CHECKING:
    from derpp.backends.tensor import TensorTrees
    from derpp.completion.completing import Completer

SomeModel = TypeVar("SomeModel", bound=Model)


class Backends(Generic[SomeModel]):
    """The backends that serve one model under some options. Each is made when it is first used.

    The backends of this class run on the model's PCFG. Each kind of model has a subclass, which
    replaces some of them.
    """

    has_beam = False
    needs_taggers = True  # if False, the kind itself acts on `close_cells` and `open_cells`
    batch_size = BATCH  # the most sentences that a thread takes at once

    def __init__(self, model: SomeModel, options: Options, tiers: Tiers | None) -> None:
        self.model, self.options, self.tiers = model, options, tiers
        self.language = language_of(model)
        if (options.beam or math.inf) < math.inf and not self.has_beam:
            raise DerppError("only a Collins model has a beam")
        require_annotations(model, options.annotations)
        self.trees: Trees  # the decoder that `Parser.parse` uses
        if options.kbest or options.decode == "viterbi":
            self.trees = self.incremental
        else:
            self.trees = self.mbr if options.decode else self.default_trees()
        self._taggers = None
        if (options.close_cells or options.open_cells) and self.needs_taggers:
            if not model.taggers:
                raise DerppError(
                    "this grammar has no boundary taggers to close cells with; `derpp train` makes them"
                )
            self._taggers = model.taggers

    @property
    def closes_cells(self) -> bool:
        """Whether the boundary taggers close cells in every sentence."""
        return self._taggers is not None

    def annotating(self) -> "Backends[SomeModel]":
        """These backends with every annotation that the model has, so that answers serve any output."""
        return self

    def default_trees(self) -> Trees:
        """The decoder for options that name none."""
        return self.incremental

    @cached_property
    def incremental(self) -> Trees:
        """The backend for the Viterbi tree and the k best trees, word by word."""
        return BestTrees(self.lexicon("trees"), self.tiers)

    @cached_property
    def sums(self) -> Sums:
        """The backend for prefix probabilities, surprisal and next words."""
        return Sums(self.lexicon("sums over trees, such as surprisal"), self.tiers)

    @cached_property
    def completer(self) -> "Completer":
        """The backend for `Parser.complete`. It keeps its own few prefixes, and no more in memory."""
        from derpp.completion.completing import Completer

        tiers = Tiers(Memory(0), self.tiers.disk) if self.tiers and self.tiers.disk else None
        sums = Sums(self.lexicon("completions"), tiers)
        return Completer(
            sums, self.language, self.normaliser.normalise_input, int(self.options.max_length)
        )

    def preparations(self, *, surprisal: bool) -> list[Preparation[Any]]:
        """What warming stores of the PCFG, if that gives the model's trees or `surprisal` is wanted."""
        trees = self.incremental.preparations()
        return [*self.sums.preparations(), *trees] if trees or surprisal else []

    @cached_property
    def mbr(self) -> "TensorTrees":
        """The backend for the tree of greatest expected labelled recall, by inside-outside."""
        from derpp.backends.tensor import TensorTrees

        lexicon = self.lexicon("marginals")
        return TensorTrees(lexicon, None, lambda: self.incremental, self.model.digest, self.tiers)

    @cached_property
    def posteriors(self) -> Posteriors:
        """The backend for `Parser.marginals` and `Parser.logprob`."""
        return self.mbr

    @cached_property
    def normaliser(self) -> Normaliser:
        """What gives sentences the model's spelling and tags."""
        return Normaliser(self.model, self.trees)

    def lexicon(self, quantity: str) -> Lexicon:
        """The lexicon of the model's PCFG. Without a PCFG, the error names `quantity`."""
        if (grammar := self.model.pcfg) is None:
            raise DerppError(
                f"{self.model.description} cannot give {quantity}; the model `english-large` can"
            )
        return Lexicon(grammar)

    def encodings(
        self, sentence: Sentence, given: Constraints | None = None, stuck: Stuck | None = None
    ) -> Iterator[Sequence[EncodedToken] | None]:
        """The sentence encoded for `trees`, again and again with fewer cells closed.

        An encoding whose closed cells would include the root's is given as None.
        """
        encoded = self.trees.encode(sentence)
        if given or self._taggers:
            for closed in self._closer.attempts(sentence.tokens, given, stuck):
                yield marked(encoded, closed)
        else:
            yield encoded

    @cached_property
    def phrasing(self) -> Phrasing:
        """What the results of this model need of it, to list their phrases."""
        if (lexicon := self.trees.lexicon) is None:
            return Phrasing(heads=self.language.heads)
        labels = cache(partial(_phrase_labels, lexicon))
        return Phrasing(lexicon.grammar.trained, labels, heads=self.language.heads)

    def constrained_phrasing(self, encoded: Sequence[EncodedToken]) -> Phrasing:
        """The `phrasing` for one sentence, in whose encoding a user's constraints have closed cells."""
        return self.phrasing

    @cached_property
    def _closer(self) -> Closer:
        from derpp.cells.tagging import Tagger

        return Closer(
            Tagger(self._taggers) if self._taggers else None,
            self.options.close_cells,
            self.options.open_cells,
        )


def _phrase_labels(lexicon: Lexicon) -> frozenset[str]:
    """A grammar's labels; of one that was learned from a treebank, all but ROOT and mere tags."""
    grammar, labels = lexicon.grammar, frozenset(lexicon.labels)
    if not grammar.trained:
        return labels
    parents = set(grammar.table.lhs[~grammar.table.is_lexical()].tolist())
    return labels - (lexicon.tags - {grammar.labels[symbol] for symbol in parents}) - {ROOT}
