"""What a parser expects of the next word, and how much each word surprised it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from derpp.errors import DerppError
from derpp.jit.arrays import Floats
from derpp.results.result import Status


class End:
    """The end of the sentence, among next words. It equals no word."""

    def __repr__(self) -> str:
        return "derpp.END"

    def __str__(self) -> str:
        return "</s>"

    def __reduce__(self) -> str:
        return "END"


END = End()
Token: TypeAlias = str | End


class NextWords(Mapping[Token, float]):
    """The probability of each of a grammar's words, and of END.

    `probabilities` has them as an array, in the order of the keys, which is the same in every state.
    """

    def __init__(self, numbers: Mapping[Token, int], probabilities: Floats) -> None:
        self._numbers, self.probabilities = numbers, probabilities

    def __getitem__(self, word: Token) -> float:
        return float(self.probabilities[self._numbers[word]])

    def __iter__(self) -> Iterator[Token]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def top(self, count: int | None = None) -> list[tuple[Token, float]]:
        """The likeliest first, and none that is impossible."""
        if count is not None and count < 0:
            raise DerppError(f"the number of words must be at least 0, not {count}")
        p, words = self.probabilities, list(self._numbers)
        least = np.partition(p, -count)[-count] if count and count < len(p) else 0.0
        possible = np.flatnonzero((p > 0) & (p >= least))
        best = possible[np.argsort(-p[possible], kind="stable")][:count]
        return list(zip([words[at] for at in best.tolist()], p[best].tolist(), strict=True))

    @property
    def entropy(self) -> float:
        """In bits; NaN if nothing can follow."""
        p = self.probabilities[self.probabilities > 0]
        return max(0.0, float(-p @ np.log2(p))) if len(p) else math.nan


@dataclass(frozen=True)
class Surprisals:
    """One sentence, word by word. An impossible word, and each after it, has infinite surprisal."""

    tokens: tuple[str, ...]
    status: Status
    prefix_logprobs: tuple[float, ...] = ()  # natural logs
    surprisals: tuple[float, ...] = ()  # bits
    unknown: tuple[bool, ...] = ()  # whether the grammar lacks each word
    logprob: float | None = None  # of the sentence, summed over its trees, if the status is ok
    reason: str | None = None
    entropies: tuple[float, ...] | None = None  # of the next word after each, if asked for
    reused: int = field(default=0, compare=False)

    @classmethod
    def of(
        cls,
        tokens: tuple[str, ...],
        logprobs: Sequence[float],
        unknown: tuple[bool, ...],
        reused: int,
    ) -> "Surprisals":
        """From the logs of the partition function, and of the probability of each word and the end."""
        _, *prefixes, whole = accumulate(logprobs)
        surprisals = tuple(map(bits, logprobs[1:-1]))
        if whole == -math.inf:
            return cls(tokens, "no_parse", tuple(prefixes), surprisals, unknown, reused=reused)
        return cls(tokens, "ok", tuple(prefixes), surprisals, unknown, whole, reused=reused)


def bits(logprob: float) -> float:
    return -logprob / math.log(2) if logprob < 0 else 0.0
