"""A grammar as the engines for sums need it: scaled, binarised and closed."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from derpp.derive.compile import checks
from derpp.derive.compile.binary import NONE, BinaryGrammar, LexicalRuleList
from derpp.derive.compile.chains import Steps
from derpp.derive.compile.closure import Links, close, left_corner_closure, with_words
from derpp.derive.compile.corners import Corners
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import ANY_TAG, Lexicon
from derpp.grammar.partition import log_partitions, scaled
from derpp.grammar.rules import RuleTable
from derpp.grammar.useless import useful
from derpp.jit.arrays import Floats, Indices, Ints, offsets, totals

_TINY = math.log(1e-50)
# A grammar is dense if it has so many binary rules in all, and so many to a symbol. The two engines
# differ in their last digits, so `english-latent`, whose figures people keep, stays below the first.
_DENSE_RULES, _DENSE_RATIO = 70_000, 16


@dataclass(frozen=True)
class SumGrammar:
    """A grammar scaled so that every symbol's partition function is 1."""

    binary: BinaryGrammar
    label: Ints
    corners: Corners
    null: Floats  # [symbols] the log probability of being empty
    steps: Steps
    chains: Links
    left_corners: Links
    log_partition: float  # of the start symbol, before scaling
    proper: bool  # whether it needed no scaling
    is_dense: bool  # whether it has so many rules that the dense engine is the faster

    @property
    def log_empty(self) -> float:
        """The log probability of the empty sentence."""
        return float(self.null[0])

    @property
    def has_tiny_weights(self) -> bool:
        """Whether some weight is so small that sums must be taken in log space."""
        parts = self.binary.rules, self.binary.lexical, self.chains
        return any(part.logprob.min(initial=0) < _TINY for part in parts)

    def tags_of(self, word: int, tag: int) -> tuple[Ints, Floats]:
        """The symbols that can yield an encoded token, and the log probabilities of those rules."""
        span = slice(*self._starts[word : word + 2]) if word >= 0 else slice(0)
        symbols, logprobs = self.binary.lexical.symbol[span], self.binary.lexical.logprob[span]
        if tag == ANY_TAG:
            return symbols, logprobs
        return symbols[self.label[symbols] == tag], logprobs[self.label[symbols] == tag]

    @cached_property
    def log_lexical(self) -> Floats:
        """[symbols] the log probability of rewriting as a single word, whichever it is."""
        _, symbol, logprob = self.binary.terminal_rules
        return _log_totals(symbol, logprob, self.binary.size)

    @cached_property
    def emissions(self) -> sparse.csr_array:
        """[terminals, symbols] the probability of each lexical rule."""
        _, symbol, logprob = self.binary.terminal_rules
        starts = self._starts[: self.binary.terminals + 1].astype(np.int32)
        return sparse.csr_array(
            (np.exp(logprob), symbol, starts), (len(starts) - 1, self.binary.size)
        )

    @cached_property
    def _starts(self) -> Indices:
        return offsets(self.binary.lexical.word, self.binary.words)


def check_sums(prepared: SumGrammar, grammar: Grammar) -> None:
    """Raise ValueError unless kernels can safely read what `prepare` is said to have made."""
    checks.check_binary(binary := prepared.binary, grammar)
    checks.within(prepared.label, -1, len(grammar.labels), binary.size)
    checks.check_corners(prepared.corners, binary.size)
    checks.shaped(prepared.null, np.float64, binary.size)
    checks.check_steps(prepared.steps, binary)
    for links in prepared.chains, prepared.left_corners:
        checks.check_links(*links, binary.size)
    checks.require(isinstance(prepared.log_partition, float))


def prepare(lexicon: Lexicon) -> SumGrammar:
    """Scale and close a lexicon's grammar for sums over trees.

    Raises:
        DerppError: A sum is infinite, or too small for float64.
    """
    grammar, dense = lexicon.grammar, is_dense(lexicon.grammar)
    table, merging = grammar.table, dense and not grammar.patterns
    # Nearly all of its rules are lexical, and only each symbol's total matters at first.
    if merging:
        is_lexical = table.is_lexical()
        lexical = table.select(is_lexical & (table.logprob > -np.inf))
        table = table.select(~is_lexical).join(_merged_by_symbol(lexical))
    partitions = log_partitions(grammar, table := useful(table))
    binary, null, filters, steps, chains = close(replace(grammar, table=scaled(table, partitions)))
    if merging:
        binary = replace(binary, lexical=_by_word(binary, lexical, partitions))
    links = with_words(filters, corner_links(binary, steps))
    return SumGrammar(
        binary,
        binary.labelled(lexicon.label_numbers()),
        filters,
        null,
        steps,
        chains,
        left_corner_closure(links, binary.size),
        float(partitions[0]),
        not partitions[table.lhs].any(),
        dense,
    )


def is_dense(grammar: Grammar) -> bool:
    """Whether a grammar has so many rules that the dense engine is the faster."""
    length = grammar.table.length
    symbols = len(grammar.symbols) + int((length[length > 2] - 2).sum())
    return int(np.count_nonzero(length == 2)) >= max(_DENSE_RULES, _DENSE_RATIO * symbols)


def corner_links(binary: BinaryGrammar, steps: Steps) -> Links:
    """The links from a parent down to a child that can hold its first word.

    First come the left children, in the order of their rules; then the right children after an empty
    left one, in the order of their steps.
    """
    rules = binary.rules
    sides = zip(
        (column[rules.left != NONE] for column in (rules.parent, rules.left, rules.logprob)),
        (column[steps.position == 1] for column in (steps.parent, steps.child, steps.logprob)),
        strict=True,
    )
    return Links(*map(np.concatenate, sides))


def _merged_by_symbol(lexical: RuleTable) -> RuleTable:
    """One rule for all of each symbol's lexical rules. It has their summed weight, and word 0."""
    merged = _log_totals(lexical.lhs, lexical.logprob, lexical.lhs.max(initial=0) + 1)
    symbols = np.flatnonzero(merged > -np.inf).astype(np.int32)
    ones = np.ones_like(symbols)
    return RuleTable(symbols, ones, -ones, merged[symbols])


def _log_totals(keys: Ints, logs: Floats, count: int) -> Floats:
    """`totals`, for finite logs."""
    most = np.full(count, -np.inf)
    np.maximum.at(most, keys, logs)
    with np.errstate(divide="ignore"):
        return most + np.log(totals(keys, np.exp(logs - most[keys]), count))


def _by_word(merged: BinaryGrammar, lexical: RuleTable, partitions: Floats) -> LexicalRuleList:
    """The scaled lexical rules that the merged ones of a binary grammar stand for."""
    kept = np.zeros(merged.size, bool)
    kept[merged.lexical.symbol] = True
    lexical = lexical if kept[lexical.lhs].all() else lexical.select(kept[lexical.lhs])
    intermediate = np.arange(len(merged.beside), dtype=np.int32) + merged.shown
    word, symbol = np.append(~lexical.rhs, merged.beside), np.append(lexical.lhs, intermediate)
    logprob = np.append(lexical.logprob - partitions[lexical.lhs], np.zeros(len(intermediate)))
    order = np.argsort(word, kind="stable")
    return LexicalRuleList(word[order], symbol[order], logprob[order])
