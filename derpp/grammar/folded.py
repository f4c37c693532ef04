"""Folded grammars (Yehle 2016, chapter 4): one rule stands for many, told apart by information."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from derpp.errors import DerppError
from derpp.grammar.rules import Word


class AnyWord:
    def __repr__(self) -> str:
        return "derpp.ANY"

    def __reduce__(self) -> str:
        return "ANY"


ANY = AnyWord()  # on a right-hand side, it matches every token


def _nothing(*_: Any) -> None:
    return None


@dataclass(frozen=True)
class FoldedRule:
    """`lhs -> rhs`. Both functions are given each child's information; a word's is its text.

    They must always give the same for the same. `extract` gives the parent's information, which must
    be hashable. `weight` gives a probability, or is one.
    """

    lhs: str
    rhs: Sequence[str | Word | AnyWord]
    extract: Callable[..., Hashable] = _nothing
    weight: Callable[..., float] | float = 1.0

    def __str__(self) -> str:
        items = (repr(item.text) if isinstance(item, Word) else str(item) for item in self.rhs)
        return " ".join([self.lhs, "->", *items])


class FoldedGrammar:
    """The start symbol defaults to that of the first rule.

    `label(symbol, information)` names a node in trees, and hides it by giving None. Only a grammar
    with a `name` and a `version` is cached on disk: change the version whenever a function changes.
    """

    kind: ClassVar[str] = "folded"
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
        self.rules, self.label, self.name, self.version = tuple(rules), label, name, version
        if not self.rules:
            raise DerppError("a grammar needs a rule")
        if (name is None) != (version is None):
            raise DerppError("give a folded grammar both a name and a version, or neither")
        for rule in self.rules:
            listed = isinstance(rule, FoldedRule) and isinstance(rule.rhs, list | tuple)
            if not (listed and all(isinstance(item, str | Word | AnyWord) for item in rule.rhs)):
                raise DerppError(
                    f"expected a FoldedRule over a list of symbols and words: {rule!r}"
                )
        self.start = self.rules[0].lhs if start is None else start

    @property
    def digest(self) -> bytes:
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
