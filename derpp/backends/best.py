"""The best tree under a PCFG."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.grammar.fragments import with_fragments
from derpp.grammar.lexicon import Lexicon, Seen
from derpp.result import Result
from derpp.reuse import Need, Prefix, Reuse, Tiers
from derpp.sentence import Sentence
from derpp.trees.outline import Scored

if TYPE_CHECKING:
    from derpp.derive.engine import Engine
    from derpp.derive.explain import Explainer


class BestTrees:
    def __init__(self, lexicon: Lexicon, tiers: Tiers | None) -> None:
        self.lexicon = lexicon
        self.reuse = Reuse(lambda: self.engine, root_key(lexicon.grammar.digest, "best"), tiers)

    @cached_property
    def engine(self) -> "Engine":
        return _engine(self.lexicon)

    @cached_property
    def _fragments(self) -> "Engine":
        return _engine(Lexicon(with_fragments(self.lexicon.grammar)))

    def parse(self, sentence: Sentence) -> Result:
        seen = self.lexicon.see_all(sentence.tagged())
        if known := self.reuse.result(seen):
            return Result(sentence.tokens, "ok", *known, reused=len(seen))
        result = self.result(sentence, self.reuse.derive(Prefix(), seen, Need.BORROW))
        if result.outline and result.logprob is not None:
            self.reuse.keep_result(seen, Scored(result.outline, result.logprob))
        return result

    def best(self, seen: Sequence[Seen]) -> Scored | None:
        """The best tree alone, which is not put in the cache."""
        known = self.reuse.result(seen)
        return known or self.engine.best(self.reuse.derive(Prefix(), seen, Need.BORROW).derivative)

    def result(self, sentence: Sentence, prefix: Prefix) -> Result:
        if not sentence.tokens:
            return Result((), "empty", reason="no words")
        if best := self.engine.best(prefix.derivative):
            return Result(sentence.tokens, "ok", *best, reused=prefix.reused)
        reason = self.explain(sentence, prefix)
        failure = Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)
        if self.lexicon.grammar.trained:
            engine = self._fragments
            if best := engine.best(engine.derive(START, prefix.derivative.words, keep=0)):
                return replace(failure, status="fallback", outline=best.outline)
        return failure

    def explain(self, sentence: Sentence, prefix: Prefix) -> str:
        return self._explainer.explain(sentence, prefix.derivative)

    @cached_property
    def _explainer(self) -> "Explainer":
        from derpp.derive.explain import Explainer

        return Explainer(self.engine)


def _engine(lexicon: Lexicon) -> "Engine":
    from derpp.derive.engine import Engine

    return Engine(lexicon)
