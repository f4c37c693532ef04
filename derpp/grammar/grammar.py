"""The grammar type."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from derpp import limits
from derpp.errors import DerppError, quoted
from derpp.grammar.notations import graph
from derpp.grammar.notations import nltk as nltk_notation
from derpp.grammar.notations.draft import TOLERANCE, Draft, finish
from derpp.grammar.rules import Rule, RuleTable, Word
from derpp.grammar.taggers import Taggers
from derpp.grammar.useless import find_useless, prune
from derpp.text.files import split_lines


@dataclass(frozen=True, eq=False, repr=False)
class Grammar:
    """An immutable weighted context-free grammar. It needs no normal form.

    Make one with `from_string`, `from_nltk`, `from_rules` or `derpp.load`.
    """

    kind: ClassVar[str] = "pcfg"
    description: ClassVar[str] = "a PCFG"

    symbols: tuple[str, ...]  # the first is the start symbol
    words: tuple[str, ...]
    table: RuleTable
    labels: tuple[str | None, ...]  # what each symbol is called in trees; None hides it
    trained: bool = False  # it has unknown-word classes, and may answer with fragments
    mid_sentence: bool = False  # it is a derivative, so its first word starts no sentence
    about: str = ""  # where it came from, and its credits
    taggers: Taggers | None = None  # for closing cells

    @classmethod
    def from_string(cls, text: str) -> "Grammar":
        """Read NLTK's notation.

        >>> Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]")
        <Grammar from S: 1 symbols, 2 words, 2 rules>
        """
        return cls.from_draft(nltk_notation.read(split_lines(text)))

    @classmethod
    def from_nltk(cls, grammar: Any) -> "Grammar":
        """Convert an `nltk.CFG` or `nltk.PCFG`."""
        return cls.from_draft(nltk_notation.convert(grammar))

    @classmethod
    def from_draft(cls, draft: Draft) -> "Grammar":
        """Normalise a draft's weights, and warn of its useless symbols."""
        grammar = cls.from_rules(finish(draft), draft.start)
        find_useless(grammar.symbols, grammar.table).warn(draft.source)
        return grammar

    @classmethod
    def from_rules(
        cls,
        rules: Iterable[Rule],
        start: str | None = None,
        *,
        labels: Mapping[str, str | None] | None = None,
    ) -> "Grammar":
        """Take the weights as they are; a rule given twice gets their sum.

        The start symbol defaults to that of the first rule.
        """
        symbols = {} if start is None else {start: 0}
        words: dict[str, int] = {}
        table = RuleTable.of(_merged(rules), symbols, words)
        names = tuple(symbols)
        if not names:
            raise DerppError("a grammar needs a rule or a start symbol")
        limits.check(int(table.length.max(initial=0)), limits.RULE_LENGTH, "items in a rule")
        if (wrong := table.lhs[~(table.logprob <= 0)]).size:
            raise DerppError(f"a rule of {quoted(names[wrong[0]])} has no probability in 0..1")
        shown = tuple(labels.get(name, name) for name in names) if labels else names
        if shown[0] is None:
            raise DerppError("the start symbol cannot be intermediate")
        return cls(names, tuple(words), table, shown)

    @property
    def start(self) -> str:
        return self.symbols[0]

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(self.table.named(self.symbols, self.words))

    @cached_property
    def digest(self) -> bytes:
        """A hash of all that parsing depends on. Caches are keyed by it, so it must never change."""
        names = [self.symbols, self.words, self.labels, self.trained, self.mid_sentence]
        content = hashlib.sha256(json.dumps([*names, len(self.table.lhs)]).encode())
        for column, dtype in zip(self.table, ["<i4", "<i4", "<i4", "<f8"], strict=True):
            content.update(np.asarray(column, dtype).tobytes())
        return content.digest()

    @property
    def normalised(self) -> bool:
        """Whether the rules of each symbol have probabilities that sum to 1."""
        sums = np.bincount(self.table.lhs, np.exp(self.table.logprob))[np.unique(self.table.lhs)]
        return bool(np.all(np.abs(sums - 1) < TOLERANCE / 2))

    def pruned(self) -> "Grammar":
        """The same trees with the same weights, from useful symbols only."""
        table, kept = prune(self.table)
        symbols, labels = tuple(self.symbols[s] for s in kept), tuple(self.labels[s] for s in kept)
        return replace(self, symbols=symbols, labels=labels, table=table)

    def to_string(self) -> str:
        """NLTK's notation, which `from_string` reads back with the same weights."""
        return "\n".join(nltk_notation.write(self.rules, self.start, not self.normalised))

    def to_networkx(self) -> Any:
        """Its hypergraph as a `networkx.MultiDiGraph`, with a node for each rule."""
        return graph.as_networkx(self.rules, self.start)

    def to_dot(self) -> str:
        """The same in Graphviz's language."""
        return "\n".join(graph.as_dot(self.to_networkx()))

    @property
    def pcfg(self) -> Self:
        """The grammar itself. Other kinds of model give their PCFG by the same name."""
        return self

    def with_taggers(self, taggers: Taggers) -> Self:
        """The same grammar with these boundary taggers."""
        return replace(self, taggers=taggers)

    def __repr__(self) -> str:
        sizes = f"{len(self.symbols)} symbols, {len(self.words)} words, {len(self.table.lhs)} rules"
        return f"<Grammar from {self.start}: {sizes}>"


def _merged(rules: Iterable[Rule]) -> Iterable[tuple[str, tuple[str | Word, ...], float]]:
    weights: dict[tuple[str, tuple[str | Word, ...]], float] = {}
    for lhs, rhs, logprob in rules:
        if (earlier := weights.get(key := (lhs, tuple(rhs)))) is not None:
            logprob = float(np.logaddexp(earlier, logprob))
        weights[key] = logprob
    return ((*key, logprob) for key, logprob in weights.items())
