"""Marginals under a PCFG or a decomposition of one, and the trees of greatest labelled recall."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.derive.derivative import START
from derpp.grammar.lexicon import NO_WORD, WORD, Lexicon
from derpp.jit.arrays import Ints
from derpp.results.columns import Answer, as_answer, failure
from derpp.results.marginals import Marginals
from derpp.reuse.costs import MINIMUM_RISK
from derpp.reuse.layers import Lifetime, Prefix, Reuse
from derpp.reuse.tiers import EncodedToken, Tiers, as_array
from derpp.reuse.upgrade.chain_keys import ChainKeys
from derpp.tensor.factors import Factors
from derpp.text.sentence import Sentence
from derpp.trees.linearised import Scored

if TYPE_CHECKING:
    from derpp.tensor.engine import Decoder, Sums, TensorEngine
    from derpp.tensor.forest import Forest
    from derpp.tensor.form import TensorForm

Outcome = TypeVar("Outcome")

_LEAST = (3e-3, 1e-5, 1e-10, 0.0)  # posteriors that a decoder passes over, until it finds a tree
_COST = 0.35  # a bracket must be about this likely to be worth having
_NEGATIVE = "the approximation gave some negative marginals"


class TensorTrees(Trees):
    """Marginals and minimum-Bayes-risk trees, by inside-outside over a whole sentence.

    Args:
        factors: A decomposition of the grammar's binary rules; None is exact.
        exact: Gives the backend that parses, or explains, a sentence that this one cannot.
        root: The model's digest, for cache keys.
    """

    lexicon: Lexicon
    name = "a decoder of marginals"
    has_layers = False
    version = 1
    _thresholds: tuple[float, ...] = _LEAST
    _stand_in = "the grammar"
    _follows_chains = True  # the unary chains of the lexicon's grammar

    def __init__(
        self,
        lexicon: Lexicon,
        factors: Factors | None,
        exact: Callable[[], Trees],
        root: bytes,
        tiers: Tiers | None,
    ) -> None:
        self.lexicon, self._factors, self._exact = lexicon, factors, exact
        in_keys = ChainKeys(lexicon) if self._follows_chains else bytes
        self.reuse = Reuse(None, root_key(root, "marginals", self.version), tiers, in_keys)
        self._engine = cache(self._make_engine)

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], lifetime: Lifetime) -> Prefix:
        """A prefix after more tokens. It has no layers, as nothing is known before the last word."""
        return Prefix(START._replace(words=as_array(prefix.derivative.words, encoded)))

    def memory(self, words: int) -> int:
        """About the most bytes that a sentence's chart and forest take."""
        return MINIMUM_RISK * super().memory(words)

    def best(self, prefix: Prefix) -> Answer | None:
        """The tree decoded in float32, or None. Its reason tells of any negative marginals."""
        found = self._decoded(prefix, np.float32)
        return None if isinstance(found, str) else found

    def fallback(self, sentence: Sentence, prefix: Prefix) -> Answer:
        """The tree decoded in float64; failing that, the result of the `exact` backend."""
        if not isinstance(found := self._decoded(prefix, np.float64), str):
            return found | {"status": "ok"}
        exact = self._exact().answer(sentence)
        if exact.get("status", "ok") != "ok":
            return exact
        reason = f"{found}, so this is the likeliest tree of {self._stand_in}"
        return failure("fallback", reason) | {"tree": exact["tree"]}

    def marginals(self, sentence: Sentence, least: float) -> Marginals:
        """The posterior of each labelled span of a sentence, but for those below `least`."""

        def listed(engine: "TensorEngine", words: Ints) -> Marginals:
            sums = engine.sums(words)
            spans = tuple(engine.spans(sums, list(self.lexicon.labels), least))
            return Marginals(
                sentence.tokens, "ok", spans, sums.logprob, _NEGATIVE if sums.negative else None
            )

        found = self._attempt(listed, as_array(START.words, self.encode(sentence)), np.float64)
        if not isinstance(found, str):
            return found
        exact = self._exact().answer(sentence)
        reason = found if exact.get("status", "ok") == "ok" else exact["reason"]
        return Marginals(sentence.tokens, "no_parse", reason=reason)

    def logprob(self, sentence: Sentence) -> float:
        """A sentence's log probability, from the inside pass alone; -inf if it has none."""
        cp = self._factors and self._factors.core is None
        words = as_array(START.words, self.encode(sentence))
        found = self._attempt(
            lambda engine, words: engine.logprob(words), words, None if cp else np.float64
        )
        return -math.inf if isinstance(found, str) else found

    def _decoded(self, prefix: Prefix, dtype: type) -> Answer | str:
        """The decoded tree in one precision, or why there is none."""
        found = self._attempt(self._decode, prefix.derivative.words, dtype)
        if isinstance(found, str):
            return found
        best, negative = found
        return as_answer(best) | ({"reason": _NEGATIVE} if negative else {})

    def _decode(self, engine: "TensorEngine", words: Ints) -> tuple[Scored, bool]:
        from derpp.tensor.engine import Failure

        for least in self._thresholds:
            sums = engine.sums(words, least)
            if found := self._tree(engine, sums, least):
                return found, sums.negative
        raise Failure("the spans with a posterior above 0 make no tree")

    def _tree(self, engine: "TensorEngine", sums: "Sums", least: float) -> Scored | None:
        from derpp.tensor.forest import score_by_recall

        if not (grown := self._forest(engine, sums, least)):
            return None
        score_by_recall(self._decoder.rules, sums.chart, grown[0], _COST)
        return engine.best(self._decoder, *grown)

    def _forest(
        self, engine: "TensorEngine", sums: "Sums", least: float
    ) -> "tuple[Forest, int] | None":
        return engine.grow(sums, self._decoder.rules, 0.0)

    def _attempt(
        self, work: Callable[["TensorEngine", Ints], Outcome], words: Ints, dtype: Any
    ) -> Outcome | str:
        from derpp.tensor.engine import Failure

        if NO_WORD in words[:, WORD]:
            return "a word is not in the grammar"
        try:
            return work(self._engine(dtype), words)
        except Failure as failure:
            return f"{'under the approximation ' if self._factors else ''}{failure}"

    def _make_engine(self, dtype: type | None) -> "TensorEngine":
        """The engine for a type of float; for None, the engine that works in CP's rank space."""
        from derpp.tensor.engine import TensorEngine, rank_space_tables, tables_for

        if dtype is None and self._factors:
            return TensorEngine(rank_space_tables(self._form, self._factors))
        return TensorEngine(tables_for(self._form, self._factors, dtype or np.float64))

    @cached_property
    def _form(self) -> "TensorForm":
        from derpp.tensor.form import TensorForm

        return TensorForm(self.lexicon)

    @cached_property
    def _decoder(self) -> "Decoder":
        from derpp.tensor.engine import Decoder

        return Decoder(self._form)
