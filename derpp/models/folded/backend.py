"""The best tree under a folded grammar."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from derpp.backends.trees import Trees
from derpp.cache.memory import Memory
from derpp.cache.node import root_key
from derpp.cells.closing import Constraints, Stuck
from derpp.errors import DerppError, quoted, warn
from derpp.grammar.folded import FoldedGrammar
from derpp.models.backends import Backends
from derpp.models.folded.engine import FoldedEngine
from derpp.options import Options
from derpp.results.columns import Answer, failure
from derpp.reuse.layers import Prefix, Reuse
from derpp.reuse.tiers import EncodedToken, Tiers
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored


class FoldedTrees(Trees):
    """The best tree under a folded grammar, word by word and exactly."""

    name = FoldedGrammar.description
    version = 1

    def __init__(self, grammar: FoldedGrammar, tiers: Tiers | None) -> None:
        self._engine = FoldedEngine(grammar)
        self.reuse = Reuse(
            lambda: self._engine, root_key(grammar.digest, "best", self.version), tiers
        )

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        """A hash of each token from `start` on, with its tag if it has one."""
        return [
            self._engine.tokens.encode(*pair) for pair in islice(sentence.tagged(), start, None)
        ]

    def best(self, prefix: Prefix) -> Scored | None:
        """The likeliest tree of a prefix as a whole sentence, or None."""
        return self._engine.best(prefix.derivative)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """A `no_parse` answer that names the word at which the derivative became empty, if it did."""
        at, tokens = prefix.derivative.viable, sentence.tokens
        reason = "no tree of these words has a weight above 0"
        if at < len(tokens):
            expected = self._engine.expected(prefix.derivative)
            token, tag = list(sentence.tagged())[at]
            fault = "cannot come here" + ("" if tag is None else f" as {quoted(tag)}")
            reason = f"word {at + 1}, {quoted(token)}, {fault}; expected {expected}"
        return failure("no_parse", reason)


class FoldedBackends(Backends[FoldedGrammar]):
    """The backends of a folded grammar. Only one with a name and a version uses the cache on disk."""

    def __init__(self, model: FoldedGrammar, options: Options, tiers: Tiers | None) -> None:
        if tiers and tiers.disk and model.name is None:
            warn("a folded grammar is cached on disk only if it has a name and a version")
            tiers = tiers._replace(disk=None)
        super().__init__(model, options, tiers)

    @cached_property
    def incremental(self) -> Trees:
        """The best tree, word by word."""
        # A folded layer's objects take some thirty times the bytes that are counted for it.
        memory = Memory(self.options.memory // 32)
        return FoldedTrees(self.model, self.tiers and self.tiers._replace(memory=memory))

    def encodings(
        self, sentence: Sentence, given: Constraints | None = None, stuck: Stuck | None = None
    ) -> Iterator[Sequence[EncodedToken] | None]:
        """The one encoding of a sentence. Raises DerppError if constraints are given."""
        if given:
            raise DerppError("a folded grammar cannot close cells")
        return super().encodings(sentence, given, stuck)
