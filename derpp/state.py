"""The parser after some words."""

from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from derpp.backends.base import Backend
from derpp.backends.reuse import Need
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.models.backends import Backends
from derpp.results.prediction import NextWords, Token, bits
from derpp.results.result import Result
from derpp.text.sentence import Sentence, checked


class _Progress(NamedTuple):
    """How far each backend has derived one prefix."""

    sentence: Sentence
    need: Need
    reached: dict[Backend, tuple[int, Any]]

    def of(self, backend: Backend) -> Any:
        done, prefix = self.reached.get(backend, (0, backend.start))
        if done < len(self.sentence.tokens):
            encoded = backend.encode(self.sentence, done)
            prefix = backend.derive(prefix, encoded, self.need)
            self.reached[backend] = len(self.sentence.tokens), prefix
        return prefix


class State:
    """The grammar after some words. It never changes, so branch from it at will.

    Best trees and sums have derivatives of their own. `derive` makes those that were last asked
    for, and any other catches up when it is needed.
    """

    def __init__(self, backends: Backends[Any]) -> None:
        self._backends = backends
        self._progress = self._parent = _Progress(Sentence((), ()), Need.OWN, {})
        self._expected: frozenset[Backend] = frozenset()
        self._asked: frozenset[Backend] = frozenset()

    @property
    def tokens(self) -> tuple[str, ...]:
        return self._progress.sentence.tokens

    @property
    def viable(self) -> bool:
        """Whether some sentence of the grammar begins with these words."""
        trees = self._backends.incremental
        return trees.viable(self._prefix(trees))

    def derive(self, token: str, tag: str | None = None) -> "State":
        """The state after one more word, which must have `tag` if one is given."""
        return self._extended(checked(Sentence((token,), (tag,))), Need.OWN)

    def best(self) -> Result:
        """The result if the sentence ended here."""
        trees = self._backends.trees
        return trees.result(self._progress.sentence, self._prefix(trees))

    def kbest(self, k: int) -> list[Result]:
        """The `k` likeliest distinct trees if the sentence ended here, or as many as there are."""
        if k < 0:
            raise DerppError(f"the number of trees must be at least 0, not {k}")
        trees = self._backends.incremental
        return trees.kbest(self._progress.sentence, self._prefix(trees), k)

    def partial(self) -> Result:
        """The likeliest unfinished tree. What it still awaits stands in it without children."""
        return self._backends.incremental.partial(self._progress.sentence)

    @property
    def prefix_logprob(self) -> float:
        """The natural log of the probability that a sentence begins with these words."""
        return list(accumulate(self._logprobs))[-2]

    @property
    def sentence_logprob(self) -> float:
        """That of these words as a whole sentence, summed over its trees."""
        return self.prefix_logprob + self._logprobs[-1]

    @property
    def surprisal(self) -> float:
        """Of the last word given the others, in bits. It is infinite once a word is impossible."""
        return bits(self._logprobs[-2]) if self.tokens else 0.0

    def distribution(self) -> NextWords:
        """The probability of every next word, and of `derpp.END`."""
        return self._backends.sums.next_words(self._prefix(self._backends.sums))

    def next_words(self, count: int | None = None) -> list[tuple[Token, float]]:
        """The likeliest next words with their probabilities; without `count`, all that can follow."""
        return self.distribution().top(count)

    @property
    def entropy(self) -> float:
        """Of the next word, in bits; NaN if none can follow."""
        return self.distribution().entropy

    def grammar(self) -> Grammar:
        """The derivative as an ordinary grammar: it parses what may follow these words."""
        trees = self._backends.incremental
        return trees.as_grammar(self._prefix(trees))

    def __repr__(self) -> str:
        return f"<State after {list(self.tokens)}>"

    @cached_property
    def _logprobs(self) -> list[float]:
        found: list[float] = self._backends.sums.logprobs(
            self._prefix(self._backends.sums)
        ).tolist()
        return found

    def _prefix(self, backend: Backend) -> Any:
        self._asked |= {backend}
        if self._progress.reached.get(backend, (0,))[0] < len(self._parent.sentence.tokens):
            self._parent.of(backend)  # so that this state's sisters need not
            self._progress.reached[backend] = self._parent.reached[backend]
        return self._progress.of(backend)

    def _extended(self, more: Sentence, need: Need) -> "State":
        state, parent = State(self._backends), self._progress
        state._progress = _Progress(parent.sentence + more, need, dict(parent.reached))
        state._parent = parent
        state._expected = self._asked or self._expected or frozenset([self._backends.incremental])
        for backend in state._expected:
            state._prefix(backend)
        state._asked = frozenset()
        return state
