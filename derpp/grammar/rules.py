"""Rules, as objects for people and as arrays for kernels and files."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derpp.errors import DerppError, quoted
from derpp.errors.arguments import instance
from derpp.jit.arrays import Flags, Floats, Ints


@dataclass(frozen=True, slots=True)
class Word:
    """A terminal on the right-hand side of a rule, where a plain string is a nonterminal.

    Attributes:
        text: The token that the terminal matches.

    Raises:
        DerppError: The text is not a string.

    >>> Word("fly") == "fly"
    False
    """

    text: str

    def __post_init__(self) -> None:
        if type(self.text) is not str:
            instance(self.text, str, "a word")

    @property
    def name(self) -> str:
        """How the terminal stands among a grammar's `words`."""
        return self.text


@dataclass(frozen=True, slots=True)
class Regex(Word):
    """A terminal that matches every token which fits a regular expression.

    Attributes:
        text: The expression, as Python's `re` reads it. It must match the whole token.

    Raises:
        DerppError: The text is not a string.

    >>> Regex("[0-9]+").name
    '/[0-9]+/'
    """

    @property
    def name(self) -> str:
        """The expression between slashes, as it stands among a grammar's `words`."""
        return f"/{self.text}/"


class Rule(NamedTuple):
    """A weighted context-free rule, `lhs -> rhs`.

    Attributes:
        lhs: The nonterminal that the rule rewrites.
        rhs: Nonterminals as strings and terminals as `Word`s or `Regex`es. It may be empty.
        logprob: The natural log of the rule's probability.

    >>> Rule("VP", (Word("eat"), "NP"))
    Rule(lhs='VP', rhs=(Word(text='eat'), 'NP'), logprob=0.0)
    """

    lhs: str
    rhs: tuple[str | Word, ...]
    logprob: float = 0.0


class RuleTable(NamedTuple):
    """Rules by number. Symbol `s` is written `s`, and word `w` is written `~w`."""

    lhs: Ints  # [rules]
    length: Ints  # [rules] the length of each right-hand side
    rhs: Ints  # all right-hand sides, end to end
    logprob: Floats  # [rules]

    @classmethod
    def of(
        cls,
        rules: Iterable[tuple[str, Sequence[str | Word], float]],
        symbols: dict[str, int],
        words: dict[str, int],
    ) -> "RuleTable":
        """Number the rules, adding new names to `symbols` and `words`."""

        def number(item: str | Word) -> int:
            if isinstance(item, Word):
                return ~words.setdefault(item.name, len(words))
            return symbols.setdefault(item, len(symbols))

        return cls.of_rows((number(lhs), [*map(number, rhs)], weight) for lhs, rhs, weight in rules)

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[int, Sequence[int], float]]) -> "RuleTable":
        """A table from rules that are already numbered, each as (lhs, rhs, logprob)."""
        rules = list(rows)
        return cls(
            np.array([lhs for lhs, _, _ in rules], np.int32),
            np.array([len(rhs) for _, rhs, _ in rules], np.int32),
            np.array([item for _, rhs, _ in rules for item in rhs], np.int32),
            np.array([logprob for _, _, logprob in rules], np.float64),
        )

    def rows(self) -> Iterator[tuple[int, tuple[int, ...], float]]:
        """Each rule as (lhs, rhs, logprob)."""
        rhs, end = self.rhs.tolist(), 0
        columns = self.lhs.tolist(), self.length.tolist(), self.logprob.tolist()
        for lhs, length, logprob in zip(*columns, strict=True):
            start, end = end, end + length
            yield lhs, tuple(rhs[start:end]), logprob

    def named(
        self, symbols: Sequence[str], words: Sequence[str], patterns: Collection[str] = ()
    ) -> Iterator[Rule]:
        """Each rule as a `Rule`, with names in place of numbers. Some `words` may be `patterns`."""
        terminals = [Regex(name[1:-1]) if name in patterns else Word(name) for name in words]
        for lhs, rhs, logprob in self.rows():
            items = tuple(symbols[item] if item >= 0 else terminals[~item] for item in rhs)
            yield Rule(symbols[lhs], items, logprob)

    def rule_numbers(self) -> Ints:
        """For each item of `rhs`, the rule that it is in."""
        return np.repeat(np.arange(len(self.lhs), dtype=np.int32), self.length)

    def is_lexical(self) -> Flags:
        """Which rules rewrite to exactly one word."""
        lexical: Flags = self.length == 1
        lexical[lexical] = self.rhs[np.cumsum(self.length)[lexical] - 1] < 0
        return lexical

    def select(self, keep: Flags) -> "RuleTable":
        """The table of the rules for which `keep` is true."""
        rhs = self.rhs[np.repeat(keep, self.length)]
        return RuleTable(self.lhs[keep], self.length[keep], rhs, self.logprob[keep])

    def join(self, other: "RuleTable") -> "RuleTable":
        """The table of these rules followed by those of `other`."""
        return RuleTable(
            np.append(self.lhs, other.lhs),
            np.append(self.length, other.length),
            np.append(self.rhs, other.rhs),
            np.append(self.logprob, other.logprob),
        )

    def normalised(self) -> "RuleTable":
        """The table scaled so that the probabilities of each symbol's rules sum to 1."""
        sums = np.bincount(self.lhs, np.exp(self.logprob))
        return self._replace(logprob=np.minimum(self.logprob - np.log(sums[self.lhs]), 0))


def patterns_in(sides: Collection[Sequence[str | Word]]) -> tuple[str, ...]:
    """The names of the regular expressions in some right-hand sides.

    Raises:
        DerppError: A word is spelled like one of them.
    """
    names = dict.fromkeys(item.name for rhs in sides for item in rhs if isinstance(item, Regex))
    for item in (item for rhs in sides for item in rhs) if names else ():
        if type(item) is Word and item.text in names:
            raise DerppError(
                f"{quoted(item.text)} is both a word and a pattern; respell the pattern"
            )
    return tuple(names)
