"""What a parser expects of the next word, and how much each word surprised it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from derpp.errors import DerppError, quoted
from derpp.errors.arguments import instance, items, whole
from derpp.jit.arrays import Floats
from derpp.results.result import Status


class End:
    """The type of `derpp.END`, which stands for the end of the sentence and equals no word."""

    def __repr__(self) -> str:
        return "derpp.END"

    def __str__(self) -> str:
        return "</s>"

    def __reduce__(self) -> str:
        return "END"


END = End()
Token: TypeAlias = str | End

MEASURES = ("syntactic", "lexical", "entropy_reduction", "depth", "nodes")
Measured: TypeAlias = tuple[Any, ...]  # one measure's value for each word


def measure_names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """The distinct measures in a list, or in a string with commas. "all" stands for each of them.

    Raises:
        DerppError: Something is not the name of a measure.

    >>> measure_names("depth, lexical,depth")
    ('depth', 'lexical')
    """
    names: list[str] = []
    for item in [given or ""] if isinstance(given, str | None) else items(given, "measures"):
        for name in instance(item, str, "a measure").replace(",", " ").split():
            if name not in (*MEASURES, "all"):
                choices = ", ".join(MEASURES)
                raise DerppError(f"unknown measure {quoted(name)}; choose from {choices}, or all")
            names += MEASURES if name == "all" else [name]
    return tuple(dict.fromkeys(names))


class NextWords(Mapping[Token, float]):
    """A mapping from each of a grammar's words, and `derpp.END`, to its probability of coming next.

    `State.distribution` makes one.

    Attributes:
        probabilities: The values as an array, in the order of the keys. That order is the same in
            every state of one parser.

    >>> from derpp import Grammar, Parser
    >>> words = Parser(Grammar.from_string("S -> 'a' S | 'b'")).start().distribution()
    >>> list(words), words.probabilities.round(3).tolist()
    (['a', 'b', derpp.END], [0.5, 0.5, 0.0])
    """

    def __init__(self, numbers: Mapping[Token, int], probabilities: Floats) -> None:
        self._numbers, self.probabilities = numbers, np.asarray(probabilities)

    def __getitem__(self, word: Token) -> float:
        return float(self.probabilities[self._numbers[word]])

    def __iter__(self) -> Iterator[Token]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)

    def top(self, count: int | None = None) -> list[tuple[Token, float]]:
        """List the likeliest next words.

        Args:
            count: How many words to give; by default, all with a probability above 0.

        Returns:
            Pairs of word and probability, likeliest first.

        Raises:
            DerppError: `count` is negative or not whole.
        """
        count = None if count is None else whole(count, "the number of words")
        p, words = self.probabilities, list(self._numbers)
        least = np.partition(p, -count)[-count] if count and count < len(p) else 0.0
        possible = np.flatnonzero((p > 0) & (p >= least))
        best = possible[np.argsort(-p[possible], kind="stable")][:count]
        return list(zip([words[at] for at in best.tolist()], p[best].tolist(), strict=True))

    @property
    def entropy(self) -> float:
        """The entropy of the distribution, in bits; NaN if nothing can follow."""
        p = self.probabilities[self.probabilities > 0]
        return max(0.0, float(-p @ np.log2(p))) if len(p) else math.nan


@dataclass(frozen=True)
class Surprisals:
    """The surprisal of each word of one sentence, as `Parser.surprisal` returns it.

    Attributes:
        tokens: The sentence's words.
        status: "ok", "no_parse", "too_long" or "empty", as in `Result`.
        prefix_logprobs: For each word, the natural log of the probability of the prefix up to it.
        surprisals: For each word, in bits. An impossible word, and each after it, has infinity.
        unknown: For each word, whether the grammar lacks it.
        logprob: The natural log of the sentence's probability, summed over its trees, if the status
            is "ok".
        reason: Why the status is not "ok".
        entropies: For each word, the entropy in bits of the word after it, if that was asked for.
        reused: How many words were taken from a cache.
        syntactic: For each word, `State.syntactic`. Each measure is None unless it was asked for.
        lexical: For each word, `State.lexical`.
        entropy_reduction: For each word, `State.entropy_reduction`.
        depth: For each word, `State.depth`.
        nodes: For each word, `State.nodes`.

    >>> from derpp import Grammar, Parser
    >>> found = Parser(Grammar.from_string("S -> 'a' S | 'b'")).surprisal("a z")
    >>> found.status, found.surprisals[1], found.unknown
    ('no_parse', inf, (False, True))
    """

    tokens: tuple[str, ...]
    status: Status
    prefix_logprobs: tuple[float, ...] = ()
    surprisals: tuple[float, ...] = ()
    unknown: tuple[bool, ...] = ()
    logprob: float | None = None
    reason: str | None = None
    entropies: tuple[float, ...] | None = None
    reused: int = field(default=0, compare=False)
    syntactic: tuple[float, ...] | None = None
    lexical: tuple[float, ...] | None = None
    entropy_reduction: tuple[float, ...] | None = None
    depth: tuple[int | None, ...] | None = None
    nodes: tuple[int | None, ...] | None = None

    @property
    def measures(self) -> dict[str, Measured]:
        """The measures that were asked for, by name."""
        return {name: values for name in MEASURES if (values := getattr(self, name)) is not None}

    @classmethod
    def of(
        cls,
        tokens: tuple[str, ...],
        logprobs: Sequence[float],
        unknown: tuple[bool, ...],
        reused: int,
    ) -> "Surprisals":
        """Build the record from conditional probabilities.

        Args:
            tokens: The sentence's words.
            logprobs: Natural logs of the start symbol's partition function, then of each word's
                probability given the earlier words, then of the probability of ending there.
            unknown: For each word, whether the grammar lacks it.
            reused: How many words were taken from a cache.

        Returns:
            The record, with the status "no_parse" if any of the probabilities is 0.

        Raises:
            DerppError: `logprobs` is not a list of at least two numbers.
        """
        try:
            _, *prefixes, sentence = map(float, accumulate(logprobs))
        except (TypeError, ValueError):
            raise DerppError("logprobs must be at least two numbers") from None
        surprisals = tuple(map(bits, logprobs[1:-1]))
        if sentence == -math.inf:
            return cls(tokens, "no_parse", tuple(prefixes), surprisals, unknown, reused=reused)
        return cls(tokens, "ok", tuple(prefixes), surprisals, unknown, sentence, reused=reused)


def bits(logprob: float) -> float:
    """The surprisal in bits of a probability that is given as a natural log."""
    return -logprob / math.log(2) if logprob < 0 else 0.0
