"""A grammar with its right-hand sides cut into pairs, which is all the kernels see of it.

Each prefix of a long rule becomes an intermediate symbol, so `A -> B C D [p]` is `A -> H D [1]` with
`H -> B C [p]`. Prefixes that the same remainders can follow, at the same odds, share one intermediate
symbol. A word that stands beside other things gets one too. Trees correspond one to one.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.useless import productive
from derpp.jit.arrays import Floats, Ints, counting, offsets

NONE = -1


class ShortRules(NamedTuple):
    """The rules `parent -> left right`: first the pairs, by right child and parent; then the
    shorter ones.
    """

    parent: Ints
    left: Ints  # NONE in an empty rule
    right: Ints  # NONE in an empty or a unary rule
    logprob: Floats

    @property
    def pairs(self) -> "ShortRules":
        """The rules that have two children."""
        end = np.count_nonzero(self.right != NONE)
        return ShortRules(self.parent[:end], self.left[:end], self.right[:end], self.logprob[:end])


class LexicalRuleList(NamedTuple):
    """The rules `symbol -> word`, sorted by word."""

    word: Ints
    symbol: Ints
    logprob: Floats


@dataclass(frozen=True)
class BinaryGrammar:
    """A grammar whose rules have at most two children.

    The original symbols keep their numbers, so 0 is the start; intermediate ones follow.
    Unproductive rules are left out.
    """

    size: int
    words: int  # the grammar's terminals, and then any token classes
    rules: ShortRules
    lexical: LexicalRuleList
    shown: int  # how many symbols are the grammar's own
    beside: Ints  # the words of the first intermediate symbols
    terminals: int

    @property
    def terminal_rules(self) -> LexicalRuleList:
        """The lexical rules without their copies for token classes: those that sum to 1."""
        end = np.searchsorted(self.lexical.word, np.int32(self.terminals))
        return LexicalRuleList._make(column[:end] for column in self.lexical)

    def labelled(self, labels: Ints) -> Ints:
        """The label numbers of the original symbols, followed by -1 for each symbol added here."""
        return np.pad(labels, (0, self.size - self.shown), constant_values=-1)


def binarise(grammar: Grammar) -> BinaryGrammar:
    """Cut a grammar's long rules into pairs. Trees and their weights correspond one to one."""
    is_lexical = grammar.table.is_lexical()
    lexical = grammar.table.select(is_lexical & (grammar.table.logprob > -np.inf))
    phrasal = productive(grammar.table.select(~is_lexical), lexical.lhs)

    beside = np.unique(~phrasal.rhs[phrasal.rhs < 0])
    intermediate = np.arange(len(beside), dtype=np.int32) + len(grammar.symbols)
    as_symbols = len(grammar.symbols) + np.searchsorted(beside, ~phrasal.rhs).astype(np.int32)
    phrasal = phrasal._replace(rhs=np.where(phrasal.rhs < 0, as_symbols, phrasal.rhs))
    word, tag = np.concatenate([~lexical.rhs, beside]), np.concatenate([lexical.lhs, intermediate])
    logprob = np.concatenate([lexical.logprob, np.zeros(len(beside))])
    order = np.argsort(word, kind="stable")

    first_prefix = len(grammar.symbols) + len(beside)
    cut, size = _cut(phrasal.select(phrasal.length > 2), first_prefix)
    entries = LexicalRuleList(word[order], tag[order], logprob[order])
    classes = grammar.token_classes.members if grammar.token_classes else []
    return BinaryGrammar(
        size,
        len(grammar.words) + len(classes),
        _short_rules(phrasal.select(phrasal.length <= 2).join(cut)),
        _with_classes(entries, classes, len(grammar.words), size) if classes else entries,
        len(grammar.symbols),
        beside,
        len(grammar.words),
    )


def _with_classes(
    rules: LexicalRuleList, classes: list[tuple[int, ...]], terminals: int, symbols: int
) -> LexicalRuleList:
    """Lexical rules followed by those of each token class, which sum the rules of its terminals."""
    starts = offsets(rules.word, terminals).astype(np.int64)
    member = np.concatenate(classes)
    word = np.repeat(np.arange(len(classes)) + terminals, [*map(len, classes)])
    counts = np.diff(starts)[member]
    copied = np.repeat(starts[member], counts) + counting(counts)
    pairs = np.repeat(word, counts) * symbols + rules.symbol[copied]
    keys, place = np.unique(pairs, return_inverse=True)
    logprob = np.full(len(keys), -np.inf)
    np.logaddexp.at(logprob, place, rules.logprob[copied])
    more = (keys // symbols).astype(np.int32), (keys % symbols).astype(np.int32), logprob
    return LexicalRuleList._make(np.append(rules[at], more[at]) for at in range(len(more)))


def _cut(long: RuleTable, first: int) -> tuple[RuleTable, int]:
    """Pairs for the long rules, with intermediate symbols from `first`; and the new number of symbols."""
    # By length, then by (lhs, prefix): each next symbol, with what it makes and at what weight.
    steps: dict[int, dict[tuple[int, ...], list[tuple[int, int, float]]]]
    steps = defaultdict(lambda: defaultdict(list))
    for lhs, rhs, logprob in long.rows():
        steps[len(rhs) - 1][lhs, *rhs[:-1]].append((rhs[-1], lhs, logprob))

    intermediate: dict[tuple[tuple[int, int, float], ...], int] = {}
    rows = []
    for length in range(max(steps, default=0), 1, -1):
        for prefix, after in steps[length].items():
            # The best remainder's weight is paid on the way in, which leaves only the odds.
            best = max(logprob for _, _, logprob in after)
            odds = tuple(sorted((s, made, round(logprob - best, 12)) for s, made, logprob in after))
            if odds not in intermediate:
                intermediate[odds] = first + len(intermediate)
                rows += [(made, (intermediate[odds], s), logprob) for s, made, logprob in odds]
            steps[length - 1][prefix[:-1]].append((prefix[-1], intermediate[odds], best))
    for (_, left), after in steps[1].items():
        rows += [(made, (left, right), logprob) for right, made, logprob in after]
    return RuleTable.of_rows(rows), first + len(intermediate)


def _short_rules(table: RuleTable) -> ShortRules:
    start, padded = np.cumsum(table.length) - table.length, np.pad(table.rhs, (0, 2))
    left = np.where(table.length > 0, padded[start], np.int32(NONE))
    right = np.where(table.length > 1, padded[start + 1], np.int32(NONE))
    order = np.lexsort((left, table.lhs, right, -table.length))
    return ShortRules(table.lhs[order], left[order], right[order], table.logprob[order])
