"""The best tree that a beam finds under a Collins model."""

import math
from functools import cache, cached_property
from typing import TYPE_CHECKING

from derpp.backends.base import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.errors import quoted
from derpp.grammar.collins import CollinsModel
from derpp.grammar.lexicon import Lexicon
from derpp.result import Result
from derpp.reuse import Prefix, Reuse, Tiers
from derpp.sentence import Sentence
from derpp.trees.outline import Scored

if TYPE_CHECKING:
    from derpp.collins.engine import Engine
    from derpp.collins.tables import Tables

DEFAULT_BEAM = 8.2
_WIDENINGS = (3.0, 6.0)  # nats


class CollinsTrees(Trees):
    name = "a Collins model"
    version = 1

    def __init__(self, model: CollinsModel, beam: float, tiers: Tiers | None) -> None:
        self._model, self._beam, self.lexicon = model, beam, Lexicon(model.lexicon)
        self._engine = cache(self._make_engine)
        root = root_key(model.digest, f"collins {beam!r}", self.version)
        self.reuse = Reuse(lambda: self._engine(beam), root, tiers)

    def best(self, prefix: Prefix) -> Scored | None:
        return self._engine(self._beam).best(prefix.derivative)

    def rescue(self, sentence: Sentence, prefix: Prefix) -> Result:
        tokens, derivative, reused = sentence.tokens, prefix.derivative, prefix.reused
        if (at := derivative.viable) < len(tokens):
            token, tag = list(sentence.tagged())[at]
            fault = "is not in the model" if tag is None else f"has the unknown tag {quoted(tag)}"
            reason = f"word {at + 1}, {quoted(token)}, {fault}"
            return Result(tokens, "no_parse", reason=reason, reused=reused)
        beam = self._beam
        for more in _WIDENINGS if beam < math.inf else ():
            engine = self._engine(beam := self._beam + more)
            if best := engine.best(derivative := engine.derive(START, derivative.words, 0)):
                return Result(tokens, "ok", *best, f"the beam was widened to {beam:g}", reused)
        outline = self._engine(beam).fragments(derivative)
        reason = f"no whole tree was found with a beam of {beam:g}"
        return Result(tokens, "fallback" if outline else "no_parse", outline, None, reason, reused)

    def _make_engine(self, beam: float) -> "Engine":
        from derpp.collins.engine import Engine

        return Engine(self._model, self._tables, beam)

    @cached_property
    def _tables(self) -> "Tables":
        from derpp.collins.tables import tables

        return tables(self._model, self.lexicon)
