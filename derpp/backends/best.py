"""The best tree under a PCFG."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from derpp.backends.base import Trees, is_scored
from derpp.backends.chain_keys import ChainKeys
from derpp.backends.reuse import Need, Prefix, Reuse
from derpp.backends.tiers import Tiers, as_array, as_bytes, from_bytes
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.grammar.fragments import with_fragments
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.unfinished import unfinished
from derpp.results.result import Result
from derpp.text.sentence import Sentence
from derpp.trees.linearised import LinearisedTree, Scored

if TYPE_CHECKING:
    from derpp.derive.decode.explain import Explainer
    from derpp.derive.decode.kbest import KBest
    from derpp.derive.engine import DerivativeEngine

_LONGEST_BATCHED = 60  # words; a longer sentence gains nothing from a batch


class BestTrees(Trees):
    """Viterbi and k-best trees under the PCFG of a lexicon, word by word."""

    name = "a PCFG"
    version = 1

    def __init__(self, lexicon: Lexicon, tiers: Tiers | None) -> None:
        self.lexicon, self._tiers = lexicon, tiers
        root = root_key(lexicon.grammar.digest, "best", self.version)
        self.reuse = Reuse(lambda: self.engine, root, tiers, ChainKeys(lexicon))

    @cached_property
    def engine(self) -> "DerivativeEngine":
        """The compiled engine, which is made at first need."""
        return _engine(self.lexicon)

    @cached_property
    def _fragments(self) -> "DerivativeEngine":
        return _engine(Lexicon(with_fragments(self.lexicon.grammar)))

    def best(self, prefix: Prefix) -> Scored | None:
        """The likeliest tree of a prefix as a whole sentence, or None."""
        return self.engine.best(prefix.derivative)

    def parse_batch(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Result]]:
        """Results from one look-up, or from the layers of a neighbour with the same first words."""
        short = (pair for pair in enumerate(sentences) if len(pair[1].tokens) <= _LONGEST_BATCHED)
        data = {at: as_bytes(self.encode(sentence)) for at, sentence in short}
        known, keys = self.reuse.answers.of_batch(data, is_scored)
        for at, (linearised, logprob) in known.items():
            tokens = sentences[at].tokens
            yield at, Result(tokens, "ok", linearised, logprob, reused=len(tokens))
        if not (plan := self.reuse.plan({at: data[at] for at in keys})):
            return
        trees = self.engine.best_trees([from_bytes(data[at]) for at in plan], [*plan.values()])
        found = {at: best for at, best in zip(plan, trees, strict=True) if best}
        self.reuse.answers.keep(*[(keys[at], tuple(best)) for at, best in found.items()])
        for at, best in found.items():
            yield at, Result(sentences[at].tokens, "ok", *best, reused=plan[at])

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Result:
        """Why a sentence has no tree; and, under a trained grammar, the best fragments that cover it."""
        reason = self._explainer.explain(sentence, prefix.derivative)
        failure = Result(sentence.tokens, "no_parse", reason=reason, reused=prefix.reused)
        if self.lexicon.grammar.trained:
            engine, encoded = self._fragments, prefix.tightest or prefix.derivative.words.tolist()
            if best := engine.best(engine.derive(START, as_array(START.words, encoded), keep=0)):
                return replace(failure, status="fallback", outline=best.linearised)
        return failure

    def stuck(self, prefix: Prefix) -> int | None:
        """The position of the word at which a derivative became empty; None if nothing was derived."""
        return prefix.derivative.viable if prefix.derivative.layers else None

    def kbest(self, sentence: Sentence, prefix: Prefix, k: int) -> list[Result]:
        """Up to `k` distinct trees of a sentence that was derived as `prefix`, likeliest first."""
        if not (k and (best := self.engine.best(prefix.derivative))):
            return []
        found = self._kbest.trees(prefix.derivative, best, k) if k > 1 else [best]
        first = Result(sentence.tokens, "ok", reused=prefix.reused)
        return [first.with_tree(*tree) for tree in found]

    def partial(self, sentence: Sentence) -> Result:
        """The likeliest unfinished tree that begins with a sentence's words; without one, its `parse`."""
        if sentence.tokens and (best := self._unfinished.answer(self._unfinished.encode(sentence))):
            return Result(sentence.tokens, "ok", *best)
        return self.parse(sentence)

    def partials(self, sentence: Sentence) -> list[LinearisedTree | None]:
        """The tree of `partial` after each of a sentence's words; None from an impossible word on."""
        trees = self._unfinished
        whole = trees.derive(trees.start, trees.encode(sentence), Need.BORROW).derivative
        found = (trees.engine.best(whole.first(at + 1)) for at in range(len(whole.words)))
        return [best.linearised if best else None for best in found]

    def as_grammar(self, prefix: Prefix) -> Grammar:
        """The derivative by a prefix, as an ordinary grammar."""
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
