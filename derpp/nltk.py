"""A parser with the methods of NLTK's `ViterbiParser`, so that only the import has to change."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Word
from derpp.limits import SENTENCE
from derpp.parser import Parser
from derpp.trees.tree import Tree

try:
    from nltk.parse.api import ParserI
    from nltk.tree import ProbabilisticTree
except ImportError:
    raise DerppError("ViterbiParser needs NLTK: pip install nltk") from None


class ViterbiParser(ParserI):  # type: ignore[misc]
    """`parse_one`, `parse_all` and `parse_sents` are NLTK's own."""

    def __init__(self, grammar: Any, trace: int = 0, max_time: float | None = None) -> None:
        self._grammar, converted = grammar, Grammar.from_nltk(grammar)
        self._parser = Parser(converted, max_length=SENTENCE)
        self._logprobs = {rule[:2]: rule.logprob for rule in converted.rules}

    def grammar(self) -> Any:
        return self._grammar

    def trace(self, trace: int = 2) -> None:
        """There are no steps to print."""

    def parse(self, tokens: Iterable[str]) -> Iterator[Any]:
        """The likeliest tree, if there is one. As in NLTK, an unknown word is a ValueError."""
        self._grammar.check_coverage(words := list(tokens))
        if tree := self._parser.parse(words).tree:
            yield tree.fold(self._scored)

    def _scored(self, node: Tree, children: list[Any]) -> Any:
        rhs = tuple(
            Word(child) if isinstance(child, str) else child.label for child in node.children
        )
        below = sum(child.logprob() for child in children if not isinstance(child, str))
        return ProbabilisticTree(
            node.label, children, logprob=self._logprobs[node.label, rhs] / math.log(2) + below
        )

    def __repr__(self) -> str:
        return f"<ViterbiParser for {self._grammar!r}>"
