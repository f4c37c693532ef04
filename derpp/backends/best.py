"""The best tree under a PCFG."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from derpp.backends.base import Trees
from derpp.backends.reuse import EncodedToken, Prefix, Reuse, Tiers, as_array
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.grammar.fragments import with_fragments
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.unfinished import unfinished
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored

if TYPE_CHECKING:
    from derpp.derive.decode.explain import Explainer
    from derpp.derive.decode.kbest import KBest
    from derpp.derive.engine import DerivativeEngine


class BestTrees(Trees):
    name = "a PCFG"
    version = 1

    def __init__(self, lexicon: Lexicon, tiers: Tiers | None) -> None:
        self.lexicon, self._tiers = lexicon, tiers
        root = root_key(lexicon.grammar.digest, "best", self.version)
        self.reuse = Reuse(lambda: self.engine, root, tiers)

    @cached_property
    def engine(self) -> "DerivativeEngine":
        return _engine(self.lexicon)

    @cached_property
    def _fragments(self) -> "DerivativeEngine":
        return _engine(Lexicon(with_fragments(self.lexicon.grammar)))

    def best(self, prefix: Prefix) -> Scored | None:
        return self.engine.best(prefix.derivative)

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        return self.fallback_within(sentence, prefix, prefix.derivative.words.tolist())

    def fallback_within(
        self, sentence: Sentence, prefix: Prefix, encoded: Sequence[EncodedToken]
    ) -> Result:
        reason = self._explainer.explain(sentence, prefix.derivative)
        failure = Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)
        if self.lexicon.grammar.trained:
            engine = self._fragments
            if best := engine.best(engine.derive(START, as_array(START.words, encoded), keep=0)):
                return replace(failure, status="fallback", outline=best.linearised)
        return failure

    def stuck(self, prefix: Prefix) -> int | None:
        return prefix.derivative.viable if prefix.derivative.layers else None

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Result]:
        if not (k and (best := self.engine.best(prefix.derivative))):
            return []
        found = self._kbest.trees(prefix.derivative, best, k) if k > 1 else [best]
        first = Result(sentence.tokens, "ok", reused=prefix.reused)
        return [first.with_tree(*tree) for tree in found]

    def partial(self, sentence: Sentence) -> Result:
        if sentence.tokens and (best := self._unfinished.answer(self._unfinished.encode(sentence))):
            return Result(sentence.tokens, "ok", *best)
        return self.parse(sentence)

    def as_grammar(self, prefix: Prefix) -> Grammar:
        from derpp.derive.decode.export import as_grammar

        return as_grammar(self.engine, prefix.derivative)

    @cached_property
    def _unfinished(self) -> "BestTrees":
        return BestTrees(Lexicon(unfinished(self.lexicon.grammar)), self._tiers)

    @cached_property
    def _kbest(self) -> "KBest":
        from derpp.derive.decode.kbest import KBest

        return KBest(self.engine)

    @cached_property
    def _explainer(self) -> "Explainer":
        from derpp.derive.decode.explain import Explainer

        return Explainer(self.engine)


def _engine(lexicon: Lexicon) -> "DerivativeEngine":
    from derpp.derive.engine import DerivativeEngine

    return DerivativeEngine(lexicon)
