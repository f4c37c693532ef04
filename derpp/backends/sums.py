"""Sums over trees under a PCFG: the probabilities of prefixes, sentences and next words."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np

from derpp.backends.base import Backend
from derpp.cache.node import root_key
from derpp.derive.derivative import Derivative
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Floats
from derpp.results.columns import Answer
from derpp.results.prediction import END, NextWords, Token, bits
from derpp.reuse.layers import Lifetime, Prefix, Reuse
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken, Tiers
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.derive.compile.scaling import SumGrammar
    from derpp.derive.dense.engine import DenseEngine
    from derpp.derive.summing import SumEngine

Engine: TypeAlias = "SumEngine | DenseEngine"


class Summed(NamedTuple):
    """A prefix that was derived under sums, and in which of the two semirings."""

    prefix: Prefix = Prefix()
    logarithmic: bool = False  # it was derived in logs, as plain numbers could not hold it

    def first(self, count: int) -> "Summed":
        """The prefix of the first `count` words only. It shares their layers."""
        derivative, keys, _, stored, _ = self.prefix
        shorter = Prefix(derivative.first(count), keys[:count], 0, min(stored, count))
        return Summed(shorter, self.logarithmic)


class Sums(Backend):
    """The probabilities of prefixes, sentences and next words under the PCFG of a lexicon."""

    lexicon: Lexicon
    wanted = ("logprobs",)
    start = Summed()
    version = 1
    _key = "sum"  # the algorithm's name in the caches

    def __init__(self, lexicon: Lexicon, tiers: Tiers | None) -> None:
        self.lexicon, self._tiers, digest = lexicon, tiers, lexicon.grammar.digest
        self.reuse = Reuse(lambda: self._plain, root_key(digest, self._key, self.version), tiers)
        self._log_reuse = Reuse(
            lambda: self._logarithmic, root_key(digest, f"log {self._key}", self.version), tiers
        )

    def derive(
        self,
        summed: Summed,
        encoded: Sequence[EncodedToken],
        lifetime: Lifetime,
        *,
        proven: bool = True,
    ) -> Summed:
        """A prefix after more tokens. If a weight leaves the range of floats, it is derived in logs.

        Args:
            proven: Also turn to logs once nothing proves that underflow has changed no digit. Under a
                large grammar that is at about word 150.
        """
        if summed.logarithmic or self._tiny:
            return Summed(self._log_reuse.derive(summed.prefix, encoded, lifetime), True)
        prefix = self.reuse.derive(summed.prefix, encoded, lifetime)
        if self._plain.holds(prefix.derivative, proven=proven):
            return Summed(prefix)
        return self._in_logs(prefix, lifetime)

    def logprobs(self, summed: Summed) -> Floats:
        """Logs of the start symbol's partition function, then of P(each word) and P(the end)."""
        found = self.word_logprobs(summed)
        if math.isnan(found[-1]):
            found[-1] = self.word_logprobs(self._in_logs(summed.prefix, Lifetime.BORROWED))[-1]
        return found

    def word_logprobs(self, summed: Summed) -> Floats:
        """Logs of the partition function, P(each word) and P(the end); NaN for an end that underflows."""
        engine, derivative = self.engine_of(summed)
        return np.append(self.grammar.log_partition, engine.conditionals(derivative))

    def syntactic(self, summed: Summed) -> list[float]:
        """In bits, each word's surprisal up to the choice of the word itself (Roark et al. 2009).

        That is the surprisal of the next symbol to yield a word being one that can yield this word.
        """
        (engine, derivative), grammar = self.engine_of(summed), self.grammar
        found = [math.inf] * len(derivative.words)
        for at, (word, tag, _) in enumerate(derivative.words[: derivative.viable].tolist()):
            symbols, _ = grammar.tags_of(word, tag)
            each = (
                engine.log_forwards(derivative.layers[at], symbols) + grammar.log_lexical[symbols]
            )
            found[at] = bits(float(np.logaddexp.reduce(each)))
        return found

    @cached_property
    def derivations(self) -> "DerivationEntropies":
        """The backend for the entropy of the same grammar's derivations."""
        return DerivationEntropies(self.grammar, self.lexicon, self._tiers)

    def next_words(self, summed: Summed) -> NextWords:
        """The probability of each word after a prefix, and of the end; all 0 if it is not viable."""
        engine, derivative = self.engine_of(summed)
        if derivative.viable < len(derivative.words):
            return NextWords(self._words, np.zeros(len(self._words)))
        return NextWords(self._words, engine.next_words(derivative))

    def entropies(self, encoded: Sequence[EncodedToken]) -> tuple[float, ...]:
        """After each token, the entropy of the next word in bits."""
        summed, found = self.start, []
        for word in encoded:
            summed = self.derive(summed, [word], Lifetime.OWNED)
            found.append(self.next_words(summed).entropy)
        return tuple(found)

    def score(self, sentence: Sentence) -> tuple[tuple[float, ...], int]:
        """A whole sentence's `logprobs`, and how many of its words came from a cache."""
        answer = self.answer(sentence)
        return answer["logprobs"], answer["reused"]

    def preparations(self) -> list[Preparation[Any]]:
        """What a cache can keep of the grammar: its scaled and closed form."""
        from derpp.derive.compile.scaling import SumGrammar, check_sums, prepare

        disk = self._tiers.disk if self._tiers else None
        make = partial(prepare, self.lexicon)
        return [Preparation(self.lexicon.grammar, SumGrammar, make, check_sums, disk)]

    def are_sound(self, answers: Sequence[Answer], words: Sequence[int]) -> bool:
        """Whether each answer has a log probability for the start, for each word and for the end."""
        for answer, count in zip(answers, words, strict=True):
            if type(found := answer.get("logprobs")) is not tuple or len(found) != count + 2:
                return False
            if not all(type(logprob) is float and logprob < math.inf for logprob in found):
                return False
        return True

    def _alone(self, sentence: Sentence) -> Answer:
        summed = self.derive(self.start, self.encode(sentence), Lifetime.BORROWED)
        return {"logprobs": tuple(self.logprobs(summed).tolist()), "reused": summed.prefix.reused}

    def _in_logs(self, prefix: Prefix, lifetime: Lifetime) -> Summed:
        words = [*map(tuple, prefix.derivative.words.tolist())]
        return Summed(self._log_reuse.derive(Prefix(), words, lifetime), True)

    def engine_of(self, summed: Summed) -> tuple[Engine, Derivative]:
        """The derivative of a prefix, with the engine that can read its layers."""
        logarithmic = summed.logarithmic or self._tiny
        return self._logarithmic if logarithmic else self._plain, summed.prefix.derivative

    @cached_property
    def _words(self) -> dict[Token, int]:
        words: list[Token] = [*self.lexicon.grammar.words, END]
        return {word: number for number, word in enumerate(words)}

    @cached_property
    def grammar(self) -> "SumGrammar":
        """The lexicon's grammar as the engines need it."""
        return self.preparations()[0].get()

    @cached_property
    def _tiny(self) -> bool:
        return self.grammar.has_tiny_weights

    @cached_property
    def _plain(self) -> Engine:
        return self._new_engine(logarithmic=False)

    @cached_property
    def _logarithmic(self) -> Engine:
        return self._new_engine(logarithmic=True)

    def _new_engine(self, *, logarithmic: bool) -> Engine:
        from derpp.derive.dense.engine import DenseEngine
        from derpp.derive.summing import SumEngine

        kind = DenseEngine if self.grammar.is_dense else SumEngine
        return kind(self.grammar, logarithmic=logarithmic)


class CompactSums(Sums):
    """Sums by the dense engine under any grammar, whose layers take the least memory in a long sentence.

    Only whole sentences' answers may be cached, as the other engine cannot read these layers.
    """

    def __init__(self, sums: Sums) -> None:
        super().__init__(sums.lexicon, None)
        self.grammar, self.answers = sums.grammar, sums.answers

    def _new_engine(self, *, logarithmic: bool) -> Engine:
        from derpp.derive.dense.engine import DenseEngine

        return DenseEngine(self.grammar, logarithmic=logarithmic)


class DerivationEntropies(Sums):
    """Sums in the expectation semiring, for the entropy of the derivations that begin with a prefix.

    Raises:
        DerppError: The grammar's entropy is infinite.
    """

    version = 1
    _key = "entropy"

    def __init__(self, grammar: "SumGrammar", lexicon: Lexicon, tiers: Tiers | None) -> None:
        from derpp.derive.compile.costs import costs_of

        super().__init__(lexicon, tiers)
        self.grammar, self._costs = grammar, costs_of(grammar)

    def of(self, summed: Summed) -> list[float]:
        """The entropy in bits before any word, and after each; NaN from an impossible word on."""
        engine, derivative = self.engine_of(summed)
        nats = cast("DenseEngine", engine).entropies(derivative)
        return [entropy / math.log(2) for entropy in nats.tolist()]

    def _new_engine(self, *, logarithmic: bool) -> Engine:
        from derpp.derive.dense.engine import DenseEngine

        return DenseEngine(self.grammar, logarithmic=logarithmic, costs=self._costs)
