"""A parser with the methods of NLTK's `ViterbiParser`, so that only the import has to change."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from derpp.errors import DerppError
from derpp.errors.arguments import items
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule, Word
from derpp.grammar.ties import Item, Production, first_best
from derpp.limits import SENTENCE
from derpp.parser import Parser
from derpp.trees.tree import Tree

try:
    from nltk.grammar import Nonterminal
    from nltk.parse.api import ParserI
    from nltk.tree import ProbabilisticTree
except ImportError:
    raise DerppError("ViterbiParser needs NLTK: pip install nltk") from None

_NEAR = 1e-9  # of a log probability; rounding may rank trees that are so near either way
_MOST_TIES = (
    256  # that are listed; beyond them, all spans are searched with the rules that they use
)
_LONGEST_TIED = 300  # tokens, for that search


class ViterbiParser(ParserI):  # type: ignore[misc]
    """A replacement for `nltk.ViterbiParser`. It inherits `parse_one`, `parse_all` and `parse_sents`.

    It gives NLTK's tree wherever NLTK has one, also among equally likely trees. The manual's page
    on the library lists the exceptions.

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
        Grammar.from_nltk(grammar)  # refuses what is no grammar, and warns of useless symbols
        # Symbols and tokens may be any hashable values, so each is named by a number.
        self._symbols: dict[Any, str] = {}
        self._words: dict[Any, Word] = {}
        self._grammar, self._start = grammar, self._symbol(grammar.start())
        self._productions = [*map(self._numbered, grammar.productions())]
        self._labels = {name: symbol.symbol() for symbol, name in self._symbols.items()}
        # NLTK never uses an empty rule, so they are tried only if there is no tree without them.
        self._parser = self._parser_of(one for one in self._productions if one.rhs)
        self._order: dict[tuple[object, ...], list[int]] = {}
        for at, production in enumerate(self._productions):
            self._order.setdefault(production[:2], []).append(at)

    def grammar(self) -> Any:
        """The NLTK grammar that the parser was made from."""
        return self._grammar

    def trace(self, trace: int = 2) -> None:
        """Do nothing, whatever the level of `trace`: this parser has no steps to print."""

    def parse(self, tokens: Iterable[Any]) -> Iterator[Any]:
        """Find the likeliest tree of a sentence.

        Args:
            tokens: The sentence's words, of whatever type the grammar's are.

        Returns:
            An iterator over one `nltk.ProbabilisticTree`, or over none if the sentence has no tree.

        Raises:
            ValueError: The grammar lacks one of the words, as in NLTK.
            DerppError: The tokens cannot be iterated over, or one is not hashable.
        """
        given = list(items(tokens, "tokens"))
        try:
            self._grammar.check_coverage(given)
            words = [self._words[token].text for token in given]
        except TypeError:
            raise DerppError("a token must be hashable, as a string is") from None
        except KeyError as missing:
            raise ValueError(f"the grammar has no word {missing}") from None
        if tree := self._best(words) or self._with_empty_rules(words):
            yield self._converted(tree, iter(given))

    def _best(self, words: list[str]) -> Tree | None:
        if not (words and (found := (state := self._parser.state(words)).kbest(2))):
            return None
        best = found[0].logprob or 0.0
        least, count = best - _NEAR * max(-best, 1), 2
        while len(found) == count < _MOST_TIES and (found[-1].logprob or 0.0) >= least:
            found = state.kbest(count := min(8 * count, _MOST_TIES))
        tied = [one.tree for one in found if one.tree and (one.logprob or 0.0) >= least]
        is_all = len(tied) < _MOST_TIES
        if len(tied) == 1 or not (is_all or len(words) <= _LONGEST_TIED):
            return tied[0]
        used = {_rule_of(node) for tree in tied for node in tree.subtrees()}
        order = sorted(at for rule in used for at in self._order[rule])
        productions = [self._productions[at] for at in order]
        return first_best(productions, self._start, words, tied if is_all else None) or tied[0]

    def _with_empty_rules(self, words: list[str]) -> Tree | None:
        return self._lenient.parse(words).tree if self._lenient else None

    @cached_property
    def _lenient(self) -> Parser | None:
        has_empty = not all(production.rhs for production in self._productions)
        return self._parser_of(self._productions) if has_empty else None

    def _parser_of(self, productions: Iterable[Production]) -> Parser:
        """A parser in which a rule that is written twice has the higher of its probabilities."""
        best = {one[:2]: one.p for one in sorted(productions, key=lambda one: one.p) if one.p}
        rules = [Rule(lhs, rhs, min(math.log(p), 0)) for (lhs, rhs), p in best.items()]
        return Parser(Grammar.from_rules(rules, self._start), max_length=SENTENCE, memory=0)

    def _numbered(self, production: Any) -> Production:
        rhs = tuple(self._item(item) for item in production.rhs() if item != "")
        sisters = self._grammar.productions(lhs=production.lhs())
        p = production.prob() if hasattr(production, "prob") else 1 / len(sisters)
        return Production(self._symbol(production.lhs()), rhs, p)

    def _item(self, item: Any) -> Item:
        if isinstance(item, Nonterminal):
            return self._symbol(item)
        return self._words.setdefault(item, Word(str(len(self._words))))

    def _symbol(self, symbol: Any) -> str:
        return self._symbols.setdefault(symbol, f"N{len(self._symbols)}")

    def _converted(self, tree: Tree, leaves: Iterator[Any]) -> Any:
        """The tree as NLTK's, with the user's labels and tokens."""
        families: list[list[Any]] = [[]]
        nodes: list[Tree] = []
        for item in tree.walk():
            if isinstance(item, str):
                families[-1].append(next(leaves))
            elif item is not None:
                nodes.append(item)
                families.append([])
            else:
                node, children = nodes.pop(), families.pop()
                own = max(self._productions[at].p for at in self._order[_rule_of(node)])
                pairs = zip(children, node.children, strict=True)
                below = [child for child, ours in pairs if isinstance(ours, Tree)]
                made = ProbabilisticTree(self._labels[node.label], children)
                if (p := math.prod((child.prob() for child in below), start=own)) > 1e-300:
                    made.set_prob(p)
                else:
                    made.set_logprob(math.log2(own) + sum(child.logprob() for child in below))
                families[-1].append(made)
        return families[0][0]

    def __repr__(self) -> str:
        return f"<ViterbiParser for {self._grammar!r}>"


def _rule_of(node: Tree) -> tuple[object, ...]:
    return node.label, tuple(c.label if isinstance(c, Tree) else Word(c) for c in node.children)
