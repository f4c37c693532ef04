"""The backends that serve one parser."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from derpp.backends.base import Posteriors
from derpp.backends.best import BestTrees
from derpp.backends.options import Options
from derpp.backends.preparing import Preparation
from derpp.backends.sums import Sums
from derpp.backends.tensor import TensorTrees
from derpp.backends.tiers import EncodedToken, Tiers
from derpp.backends.trees import Trees
from derpp.backends.workers import BATCH
from derpp.cache.memory import Memory
from derpp.cells.closing import Closer, Constraints, Stuck, marked
from derpp.errors import DerppError
from derpp.grammar.lexicon import Lexicon
from derpp.models.given_tags import GivenTags
from derpp.models.languages import language_of, words_of
from derpp.models.protocol import Model, require_annotations
from derpp.results.phrases import Phrasing
from derpp.results.result import Result, with_source
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree
from derpp.trees.treebank import ROOT

if TYPE_CHECKING:
    from derpp.backends.completing import Completer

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
        require_annotations(model, functions=options.functions, dependencies=options.dependencies)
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
        from derpp.backends.completing import Completer

        tiers = Tiers(Memory(0), self.tiers.disk) if self.tiers and self.tiers.disk else None
        sums = Sums(self.lexicon("completions"), tiers)
        return Completer(sums, self.language, self.translated, int(self.options.max_length))

    def preparations(self, *, surprisal: bool) -> list[Preparation[Any]]:
        """What warming stores of the PCFG, if that gives the model's trees or `surprisal` is wanted."""
        trees = self.incremental.preparations()
        return [*self.sums.preparations(), *trees] if trees or surprisal else []

    @cached_property
    def mbr(self) -> TensorTrees:
        """The backend for the tree of greatest expected labelled recall, by inside-outside."""
        lexicon = self.lexicon("marginals")
        return TensorTrees(lexicon, None, lambda: self.incremental, self.model.digest, self.tiers)

    @cached_property
    def posteriors(self) -> Posteriors:
        """The backend for `Parser.marginals` and `Parser.logprob`."""
        return self.mbr

    def translated(self, sentence: Sentence) -> Sentence:
        """A user's sentence as the model knows it: in normal spelling, and with its style of tags.

        A word that the model knows as it is written keeps its spelling.
        """
        tokens = sentence.tokens
        if (spelled := self.language.rules.spelled(sentence)) != tokens and self._words:
            pairs = zip(tokens, spelled, strict=True)
            known = (own if own in self._words and own != "`" else normal for own, normal in pairs)
            sentence = replace(sentence, tokens=tuple(known))
        return self.given_tags.translated(sentence) if any(sentence.tags or ()) else sentence

    def restored(
        self, result: Result, sentence: Sentence, constrained: Sequence[EncodedToken] | None = None
    ) -> Result:
        """The result of a `translated` sentence, with the user's words, tags and text, and the cost of
        its spelling. `constrained` is its encoding, if the user's constraints closed cells in that.
        """
        if result.logprob is not None and (spelling := self.spelling_logprob(sentence)):
            result = _with_logprob(result, spelling)
        if result.tokens != sentence.tokens:
            result = _with_tokens(result, sentence.tokens)
        if any(sentence.tags or ()):
            result = self.given_tags.restored(result, sentence)
            sentence = self.given_tags.translated(sentence)
        phrasing = self._own_phrasing
        if constrained and phrasing.confidences:
            phrasing = replace(
                phrasing, confidences=lambda _, tree: self.confidences(constrained, tree)
            )
        return with_source(result, sentence, phrasing)

    def confidences(
        self, encoded: Sequence[EncodedToken], tree: LinearisedTree
    ) -> tuple[float, ...]:
        """`Result.confidences` for a tree of encoded tokens, if the kind's `phrasing` has any."""
        raise NotImplementedError

    def spelling_logprob(self, sentence: Sentence) -> float:
        """The log probability of the spellings of a sentence's unknown words; 0 without a speller."""
        if not (self._spelling and self._spelling.grammar.speller):
            return 0.0
        return sum(self._spelling.spelling_logprobs(self.translated(sentence)))

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """Results that are cheaper to find together, by their place; the rest are parsed singly.

        Each must equal what `Parser.parse` gives. No sentence is empty or too long, and several
        threads may call this at once.
        """
        if not (self.options.kbest or self.closes_cells):
            yield from self.trees.parse_batch(sentences)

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
        if (lexicon := getattr(self.trees, "lexicon", None)) is None:
            return Phrasing()
        return Phrasing(lexicon.grammar.trained, cache(partial(_phrase_labels, lexicon)))

    @cached_property
    def given_tags(self) -> GivenTags:
        """What translates a user's tags for this model."""
        return GivenTags(*self.trees.tags())

    @cached_property
    def _own_phrasing(self) -> Phrasing:
        """`phrasing` with the language's head rules, for sentences in the user's own spelling."""
        phrasing = replace(self.phrasing, heads=self.language.heads)
        if (find := phrasing.confidences) is None:
            return phrasing

        def confidences(sentence: Sentence, tree: LinearisedTree) -> tuple[float, ...]:
            return find(self.translated(sentence), tree)

        return replace(phrasing, confidences=confidences)

    @cached_property
    def _words(self) -> frozenset[str]:
        return frozenset(words_of(self.model) or ())

    @cached_property
    def _spelling(self) -> Lexicon | None:
        return getattr(self.trees, "lexicon", None)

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


def _with_tokens(result: Result, tokens: tuple[str, ...]) -> Result:
    """A result, and each of its k best, over other tokens."""
    kbest = result.kbest and tuple(_with_tokens(one, tokens) for one in result.kbest)
    return replace(result, tokens=tokens, kbest=kbest)


def _with_logprob(result: Result, more: float) -> Result:
    """A result, and each of its k best, with `more` added to its log probability."""
    kbest = result.kbest and tuple(_with_logprob(one, more) for one in result.kbest)
    return replace(result, logprob=(result.logprob or 0.0) + more, kbest=kbest)
