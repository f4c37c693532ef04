"""The best tree that a beam finds under a Collins model."""

import math
from functools import cache, cached_property
from typing import TYPE_CHECKING

from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.errors import quoted
from derpp.grammar.lexicon import Lexicon
from derpp.models.backends import Backends
from derpp.models.collins.model import CollinsModel
from derpp.results.columns import Answer, as_answer, failure
from derpp.reuse.layers import Prefix, Reuse
from derpp.reuse.tiers import Tiers
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored

if TYPE_CHECKING:
    from derpp.models.collins.engine import CollinsEngine
    from derpp.models.collins.tables import Tables

DEFAULT_BEAM = 8.2
_WIDENINGS = (3.0, 6.0)  # nats


class CollinsTrees(Trees):
    """The best tree that a beam of so many nats finds under a Collins model, word by word."""

    lexicon: Lexicon
    name = CollinsModel.description
    version = 1

    def __init__(self, model: CollinsModel, beam: float, tiers: Tiers | None) -> None:
        self._model, self._beam, self.lexicon = model, beam, Lexicon(model.lexicon)
        self._engine = cache(self._make_engine)
        root = root_key(model.digest, f"collins {beam!r}", self.version)
        self.reuse = Reuse(lambda: self._engine(beam), root, tiers)

    def memory(self, words: int) -> int:
        """About the most bytes that a sentence takes, as measured at the default beam."""
        return (64 << 20) + 6000 * words * words

    def best(self, prefix: Prefix) -> Scored | None:
        """The best tree within the beam of a prefix as a whole sentence, or None."""
        return self._engine(self._beam).best(prefix.derivative)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """The tree that a wider beam finds; else fragments; else the word that the model lacks."""
        tokens, derivative = sentence.tokens, prefix.derivative
        if (at := derivative.viable) < len(tokens):
            token, tag = list(sentence.tagged())[at]
            fault = "is not in the model" if tag is None else f"has the unknown tag {quoted(tag)}"
            reason = f"word {at + 1}, {quoted(token)}, {fault}"
            return failure("no_parse", reason)
        beam = self._beam
        for more in _WIDENINGS if beam < math.inf else ():
            engine = self._engine(beam := self._beam + more)
            if best := engine.best(derivative := engine.derive(START, derivative.words, 0)):
                return as_answer(best) | {
                    "status": "ok",
                    "reason": f"the beam was widened to {beam:g}",
                }
        linearised = self._engine(beam).fragments(derivative)
        reason = f"no whole tree was found with a beam of {beam:g}"
        if linearised:
            return failure("fallback", reason) | {"tree": linearised}
        return failure("no_parse", reason)

    def _make_engine(self, beam: float) -> "CollinsEngine":
        from derpp.models.collins.engine import CollinsEngine

        return CollinsEngine(self._model, self._tables, beam)

    @cached_property
    def _tables(self) -> "Tables":
        from derpp.models.collins.tables import tables

        return tables(self._model, self.lexicon)


class CollinsBackends(Backends[CollinsModel]):
    """The backends of a Collins model, which gives best trees only."""

    has_beam = True

    @cached_property
    def incremental(self) -> Trees:
        """The best tree under the options' beam, or under DEFAULT_BEAM."""
        return CollinsTrees(self.model, float(self.options.beam or DEFAULT_BEAM), self.tiers)
