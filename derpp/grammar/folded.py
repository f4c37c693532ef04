"""Folded grammars (Yehle 2016, chapter 4): one rule stands for many, told apart by information."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from derpp.errors import DerppError
from derpp.errors.arguments import instance, items, wrong
from derpp.grammar.rules import Word


class AnyWord:
    """The type of `derpp.ANY`, which matches every token on the right-hand side of a `FoldedRule`."""

    def __repr__(self) -> str:
        return "derpp.ANY"

    def __reduce__(self) -> str:
        return "ANY"


ANY = AnyWord()  # on a right-hand side, it matches every token


def _nothing(*_: Any) -> None:
    return None


@dataclass(frozen=True)
class FoldedRule:
    """A rule of a folded grammar. It stands for one rule for each choice of lexical information.

    `extract` and `weight` must be pure functions. Each is called with the information of every
    child, and a word's information is its text.

    Attributes:
        lhs: The symbol that the rule rewrites.
        rhs: A list of symbols, `Word`s and `derpp.ANY`.
        extract: Returns the parent's information, which must be hashable; by default None.
        weight: The rule's probability, or a function that returns it.

    Raises:
        DerppError: `lhs` or `rhs` has the wrong type. A fault in `extract` or `weight` is raised as a
            DerppError when the rule is used.

    >>> print(FoldedRule("VP", [Word("eat"), "NP"], lambda verb, noun: verb, 0.5))
    VP -> 'eat' NP
    """

    lhs: str
    rhs: Sequence[str | Word | AnyWord]
    extract: Callable[..., Hashable] = _nothing
    weight: Callable[..., float] | float = 1.0

    def __post_init__(self) -> None:
        instance(self.lhs, str, "the left-hand side of a rule")
        if not isinstance(self.rhs, list | tuple):
            raise wrong(self.rhs, "the right-hand side of a rule", "a list of symbols and words")
        for item in self.rhs:
            if not isinstance(item, str | Word | AnyWord):
                raise wrong(item, "an item of a rule", "a symbol, a Word or ANY")

    def __str__(self) -> str:
        shown = (repr(item.text) if isinstance(item, Word) else str(item) for item in self.rhs)
        return " ".join([self.lhs, "->", *shown])


class FoldedGrammar:
    """A grammar whose symbols carry information, such as head words, that its weights depend on.

    Args:
        rules: The `FoldedRule`s.
        start: The start symbol; by default, the left-hand side of the first rule.
        label: Is called with a symbol and its information, and returns the node's label in trees, or
            None to splice the node out. By default the label is the symbol.
        name: Identifies the grammar in a cache. Only a grammar with a name is cached on disk.
        version: Comes with `name`. Change it whenever one of the grammar's functions changes.

    Raises:
        DerppError: There is no rule, a rule is no `FoldedRule`, or only one of `name` and `version`
            is given.

    >>> from derpp import Parser
    >>> rhyme = FoldedRule("S", [ANY, ANY], weight=lambda a, b: float(a[-2:] == b[-2:]))
    >>> parser = Parser(FoldedGrammar([rhyme]))
    >>> parser.parse("fat cat").status, parser.parse("fat dog").status
    ('ok', 'no_parse')
    """

    kind: ClassVar[str] = "folded"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "a folded grammar"

    def __init__(
        self,
        rules: Iterable[FoldedRule],
        start: str | None = None,
        *,
        label: Callable[[str, Any], str | None] | None = None,
        name: str | None = None,
        version: str | int | None = None,
    ) -> None:
        self.rules = tuple(instance(rule, FoldedRule, "a rule") for rule in items(rules, "rules"))
        self.label, self.name, self.version = label, name, version
        if not self.rules:
            raise DerppError("a grammar needs a rule")
        if (name is None) != (version is None):
            raise DerppError("give a folded grammar both a name and a version, or neither")
        self.start = (
            self.rules[0].lhs if start is None else instance(start, str, "the start symbol")
        )

    @property
    def digest(self) -> bytes:
        """The hash that keys caches. It covers the name, version and rules, but no function's code."""
        shapes = [
            (str(rule), None if callable(rule.weight) else rule.weight) for rule in self.rules
        ]
        return hashlib.sha256(
            ascii(["folded", self.name, self.version, self.start, shapes]).encode()
        ).digest()

    @property
    def pcfg(self) -> None:
        """None: a folded grammar may stand for infinitely many rules."""
        return None

    @property
    def taggers(self) -> None:
        """None: a folded grammar cannot close cells."""
        return None

    def __repr__(self) -> str:
        return f"<FoldedGrammar from {self.start}: {len(self.rules)} rules>"
