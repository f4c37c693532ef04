"""A grammar with its right-hand sides cut into pairs, which is all the kernels see of it.

The rules of a symbol share their prefixes in a trie. Each node of that trie becomes a hidden
symbol, so `A -> B C D [p]` is `A -> (A: B C) D [p]` with `(A: B C) -> B C [1]`. A word that
stands beside other things gets a hidden symbol too. Trees correspond one to one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derpp.arrays import Floats, Ints
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.useless import finishing

NONE = -1


class ShortRules(NamedTuple):
    """`parent -> left right`: first the pairs, by right child and parent; then the shorter ones."""

    parent: Ints
    left: Ints  # NONE in an empty rule
    right: Ints  # NONE in an empty or a unary rule
    logprob: Floats

    @property
    def pairs(self) -> "ShortRules":
        end = np.count_nonzero(self.right != NONE)
        return ShortRules(self.parent[:end], self.left[:end], self.right[:end], self.logprob[:end])


class LexicalRules(NamedTuple):
    """The rules `symbol -> word`, sorted by word."""

    word: Ints
    symbol: Ints
    logprob: Floats


@dataclass(frozen=True)
class BinaryGrammar:
    """Symbols keep the grammar's numbers, so 0 is the start; hidden ones follow.

    Rules that can never finish in words are left out.
    """

    size: int
    rules: ShortRules
    lexical: LexicalRules
    prefixes: dict[tuple[int, int, int], int]  # (lhs, prefix, next symbol) -> longer prefix
    word_symbols: dict[int, int]  # word -> its hidden symbol


def binarise(grammar: Grammar) -> BinaryGrammar:
    is_lexical = grammar.table.is_lexical()
    lexical = grammar.table.select(is_lexical & (grammar.table.logprob > -np.inf))
    phrasal = finishing(grammar.table.select(~is_lexical), lexical.lhs)

    beside = np.unique(~phrasal.rhs[phrasal.rhs < 0])
    hidden = np.arange(len(beside), dtype=np.int32) + len(grammar.symbols)
    as_symbols = len(grammar.symbols) + np.searchsorted(beside, ~phrasal.rhs).astype(np.int32)
    phrasal = phrasal._replace(rhs=np.where(phrasal.rhs < 0, as_symbols, phrasal.rhs))
    word, tag = np.concatenate([~lexical.rhs, beside]), np.concatenate([lexical.lhs, hidden])
    logprob = np.concatenate([lexical.logprob, np.zeros(len(beside))])
    order = np.argsort(word, kind="stable")

    first_prefix = len(grammar.symbols) + len(beside)
    cut, prefixes = _cut(phrasal.select(phrasal.length > 2), first_prefix)
    return BinaryGrammar(
        first_prefix + len(prefixes),
        _short_rules(phrasal.select(phrasal.length <= 2).join(cut)),
        LexicalRules(word[order], tag[order], logprob[order]),
        prefixes,
        dict(zip(beside.tolist(), hidden.tolist(), strict=True)),
    )


def _cut(long: RuleTable, first: int) -> tuple[RuleTable, dict[tuple[int, int, int], int]]:
    prefixes: dict[tuple[int, int, int], int] = {}
    rows = []
    for lhs, rhs, logprob in long.rows():
        prefix = rhs[0]
        for symbol in rhs[1:-1]:
            prefix = prefixes.setdefault((lhs, prefix, symbol), first + len(prefixes))
        rows.append((lhs, (prefix, rhs[-1]), logprob))
    rows += [(longer, (prefix, symbol), 0.0) for (_, prefix, symbol), longer in prefixes.items()]
    return RuleTable.of_rows(rows), prefixes


def _short_rules(table: RuleTable) -> ShortRules:
    start, padded = np.cumsum(table.length) - table.length, np.pad(table.rhs, (0, 2))
    left = np.where(table.length > 0, padded[start], np.int32(NONE))
    right = np.where(table.length > 1, padded[start + 1], np.int32(NONE))
    order = np.lexsort((left, table.lhs, right, -table.length))
    return ShortRules(table.lhs[order], left[order], right[order], table.logprob[order])
