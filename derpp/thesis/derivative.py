"""The derivative parser as Yehle (2016, chapter 3) gives it: small, slow, and an oracle.

Every word makes a whole new grammar. The compiled engine must agree with it.

>>> from derpp import Grammar
>>> tree, logprob = parse(Grammar.from_string("S -> 'a' S 'b' | 'x'"), ["a", "x", "b"])
>>> print(tree, round(logprob, 3))
(S a (S x) b) -1.386
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from derpp.grammar.dijkstra import best_paths
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Word
from derpp.trees.tree import Tree


class Derived(NamedTuple):
    """The symbol D(c)[base], where c is the word at `position`."""

    base: "Symbol"
    position: int


Symbol: TypeAlias = str | Derived
Subtrees: TypeAlias = tuple[Tree | str, ...]


@dataclass(frozen=True)
class Production:
    """A rule, with the trees of all that its ancestors in earlier grammars have consumed.

    The thesis keeps a pointer to the parent rule and follows it at the end (algorithm 3).
    Adding each nullable path to `consumed` as it is used takes the same steps sooner.
    """

    lhs: Symbol
    rhs: tuple[Symbol | Word, ...]
    logprob: float
    consumed: Subtrees = ()


class NullPath(NamedTuple):
    """A symbol's best nullable path, as a tree of the original grammar, and its log probability."""

    tree: Tree
    logprob: float


class Derivative(NamedTuple):
    """The grammar that is left after `position` words, with every rule written out."""

    start: Symbol
    productions: tuple[Production, ...]
    position: int = 0

    @classmethod
    def of(cls, grammar: Grammar) -> "Derivative":
        """A grammar's derivative by no words."""
        rules = (Production(*rule) for rule in grammar.rules if rule.logprob > -math.inf)
        return cls(grammar.start, tuple(rules))

    def derive(self, word: str) -> "Derivative":
        """The derivative by one more word: the start symbol's rules, then those of all they mention."""
        null, by_lhs = null_paths(self.productions), _by_lhs(self.productions)

        def rules_of(symbol: Symbol) -> Iterable[Production]:
            if not (isinstance(symbol, Derived) and symbol.position == self.position):
                return by_lhs[symbol]
            rules = by_lhs[symbol.base]
            return [new for old in rules for new in _derive(old, word, self.position, null)]

        start = Derived(self.start, self.position)
        productions = _remove_unneeded(_reachable(start, rules_of))
        needed = _reachable(start, _by_lhs(productions).__getitem__)
        return Derivative(start, tuple(needed), self.position + 1)

    def best(self) -> NullPath | None:
        """The best tree of the words so far as a whole sentence, or None."""
        return null_paths(self.productions).get(self.start)


def parse(grammar: Grammar, words: Iterable[str]) -> NullPath | None:
    """The best tree in the grammar's own symbols and its log probability, or None."""
    derivative = Derivative.of(grammar)
    for word in words:
        derivative = derivative.derive(word)
    return derivative.best()


def null_paths(productions: Sequence[Production]) -> dict[Symbol | Word, NullPath]:
    """The best nullable path of each symbol that has one (algorithms 4 and 5)."""
    paths: dict[Symbol | Word, NullPath] = {}
    edges: list[tuple[Symbol | Word, Sequence[Symbol | Word], float]]
    edges = [(rule.lhs, rule.rhs, rule.logprob) for rule in productions]
    for symbol, (logprob, edge) in best_paths(edges).items():
        rule = productions[edge]
        children = (*rule.consumed, *(paths[child].tree for child in rule.rhs))
        paths[symbol] = NullPath(Tree(original(rule.lhs), children), logprob)
    return paths


def original(symbol: Symbol) -> str:
    """The symbol of the original grammar that a derived symbol comes from."""
    while isinstance(symbol, Derived):
        symbol = symbol.base
    return symbol


def _derive(
    rule: Production, word: str, position: int, null: dict[Symbol | Word, NullPath]
) -> Iterator[Production]:
    """One rule for each nullable prefix of the right-hand side (algorithm 1)."""
    lhs, logprob, consumed = Derived(rule.lhs, position), rule.logprob, rule.consumed
    for at, item in enumerate(rule.rhs):
        rest = rule.rhs[at + 1 :]
        if not isinstance(item, Word):
            yield Production(lhs, (Derived(item, position), *rest), logprob, consumed)
        elif item.text == word:
            yield Production(lhs, rest, logprob, (*consumed, word))
        if item not in null:
            return
        logprob, consumed = logprob + null[item].logprob, (*consumed, null[item].tree)


def _remove_unneeded(productions: list[Production]) -> list[Production]:
    """Drop the rules that use a symbol which cannot be expanded (algorithm 2).

    Growing the set of usable symbols, rather than shrinking it, drops dead cycles too.
    """
    edges = [(rule.lhs, _symbols(rule), 0.0) for rule in productions]
    usable = best_paths(edges)
    return [rule for rule in productions if all(symbol in usable for symbol in _symbols(rule))]


def _reachable(
    start: Symbol, rules_of: Callable[[Symbol], Iterable[Production]]
) -> list[Production]:
    productions, queue, met = [], [start], {start}
    for symbol in queue:
        for rule in rules_of(symbol):
            productions.append(rule)
            new = [child for child in dict.fromkeys(_symbols(rule)) if child not in met]
            met.update(new)
            queue += new
    return productions


def _symbols(rule: Production) -> list[Symbol]:
    return [item for item in rule.rhs if not isinstance(item, Word)]


def _by_lhs(productions: Iterable[Production]) -> dict[Symbol, list[Production]]:
    by_lhs = defaultdict(list)
    for rule in productions:
        by_lhs[rule.lhs].append(rule)
    return by_lhs
