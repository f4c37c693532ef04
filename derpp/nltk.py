"""A parser with the methods of NLTK's `ViterbiParser`, so that only the import has to change."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from derpp.errors import DerppError
from derpp.errors.arguments import items
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Word
from derpp.limits import SENTENCE
from derpp.parser import Parser, as_sentence
from derpp.trees.tree import Tree

try:
    from nltk.parse.api import ParserI
    from nltk.tree import ProbabilisticTree
except ImportError:
    raise DerppError("ViterbiParser needs NLTK: pip install nltk") from None


class ViterbiParser(ParserI):  # type: ignore[misc]
    """A replacement for `nltk.ViterbiParser`. It inherits `parse_one`, `parse_all` and `parse_sents`.

    Args:
        grammar: An `nltk.PCFG`.
        trace: Accepted for compatibility with NLTK, and ignored.
        max_time: Accepted for compatibility with NLTK, and ignored.

    Raises:
        DerppError: The grammar is not one of NLTK's, or has a negative weight.

    >>> import nltk
    >>> parser = ViterbiParser(nltk.PCFG.fromstring("S -> 'a' S [0.4] | 'b' [0.6]"))
    >>> print(parser.parse_one(["a", "b"]))
    (S a (S b)) (p=0.24)
    """

    def __init__(self, grammar: Any, trace: int = 0, max_time: float | None = None) -> None:
        self._grammar, converted = grammar, Grammar.from_nltk(grammar)
        self._parser = Parser(converted, max_length=SENTENCE)
        self._logprobs = {rule[:2]: rule.logprob for rule in converted.rules}

    def grammar(self) -> Any:
        """The NLTK grammar that the parser was made from."""
        return self._grammar

    def trace(self, trace: int = 2) -> None:
        """Do nothing, whatever the level of `trace`: this parser has no steps to print."""

    def parse(self, tokens: Iterable[str]) -> Iterator[Any]:
        """Find the likeliest tree of a sentence.

        Args:
            tokens: The sentence's words.

        Returns:
            An iterator over one `nltk.ProbabilisticTree`, or over none if the sentence has no tree.

        Raises:
            ValueError: The grammar lacks one of the words, as in NLTK.
            DerppError: The tokens are not strings.
        """
        self._grammar.check_coverage(words := as_sentence(list(items(tokens, "tokens"))).tokens)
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
