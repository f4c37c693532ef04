"""Whether tables from a cache are safe for kernels, which check no bounds. ValueError says no."""

from typing import Any

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.compile.chains import Steps
from derpp.derive.compile.corners import Corners
from derpp.derive.compile.tables import Tables
from derpp.grammar.grammar import Grammar
from derpp.jit.lanes import LANES


def require(condition: object) -> None:
    """Raise ValueError unless a condition holds."""
    if not condition:
        raise ValueError("a grammar's tables do not fit it")


def shaped(array: Any, dtype: Any, *shape: int) -> None:
    """An array must have a type and a shape."""
    require(isinstance(array, np.ndarray) and array.dtype == dtype and array.shape == shape)


def within(array: Any, low: int, high: int, *shape: int) -> None:
    """An array of a shape must hold whole numbers from `low` up to, but not including, `high`."""
    require(isinstance(array, np.ndarray) and array.dtype.kind in "iu" and array.shape == shape)
    require(not array.size or (low <= array.min() and array.max() < high))


def are_offsets(array: Any, keys: int, items: int) -> None:
    """An array must say where the items of each key start, as `derpp.jit.arrays.offsets` does."""
    within(array, 0, items + 1, keys + 1)
    require((array[:-1] <= array[1:]).all())


def words_of(grammar: Grammar) -> int:
    """How many encoded words a grammar has."""
    return len(grammar.words) + (len(grammar.token_classes.members) if grammar.token_classes else 0)


def check_binary(binary: BinaryGrammar, grammar: Grammar) -> None:
    """Check the binary form of a grammar."""
    size, (parent, left, right, logprob), lexical = binary.size, binary.rules, binary.lexical
    require({*map(type, (size, binary.words, binary.shown, binary.terminals))} == {int})
    require(0 < binary.shown <= size <= len(grammar.symbols) + len(grammar.table.rhs))
    require((binary.words, binary.terminals) == (words_of(grammar), len(grammar.words)))
    shaped(logprob, np.float64, rules := len(parent))
    within(parent, 0, size, rules)
    within(left, NONE, size, rules)
    within(right, NONE, size, rules)
    require(not len(binary.rules.pairs.left) or min(map(np.min, binary.rules.pairs[1:3])) >= 0)
    shaped(lexical.logprob, np.float64, entries := len(lexical.word))
    within(lexical.word, 0, binary.words, entries)
    within(lexical.symbol, 0, size, entries)
    within(binary.beside, 0, binary.terminals, len(binary.beside))
    require((lexical.word[:-1] <= lexical.word[1:]).all())
    require((np.diff(binary.rules.pairs.right) >= 0).all())


def check_links(parent: Any, child: Any, logprob: Any, symbols: int) -> None:
    """Check the three columns of some links between symbols."""
    shaped(logprob, np.float64, len(parent))
    within(parent, 0, symbols, len(parent))
    within(child, 0, symbols, len(parent))


def check_steps(steps: Steps, binary: BinaryGrammar) -> None:
    """Check the unary steps of a binary grammar."""
    check_links(steps.parent, steps.child, steps.logprob, binary.size)
    within(steps.rule, 0, len(binary.rules.parent), len(steps.parent))
    within(steps.position, 0, 2, len(steps.parent))


def check_corners(corners: Corners, symbols: int) -> None:
    """Check the left-corner filters of so many symbols."""
    require(0 < (groups := len(corners.below_offsets) - 1) <= symbols)
    shaped(corners.first, np.uint64, symbols)
    within(corners.group, 0, groups, symbols)
    are_offsets(corners.below_offsets, groups, len(corners.below))
    within(corners.below, 0, groups, len(corners.below))


def check_tables(tables: Tables, words: int, labels: int) -> None:
    """Check the tables for best trees under a grammar with so many encoded words and labels."""
    size, pairs, chains = tables.symbols, tables.binary_rules, tables.chains
    runs, entries, weight = pairs.runs, tables.lexical_rules, tables.ring.zero.dtype
    require({*map(type, (size, tables.forward, runs.long, chains.long, chains.closed))} == {int})
    require(tables.forward == 0 and type(tables.intermediate_inside) is bool)
    within(tables.label, -1, labels, size)
    check_corners(tables.corners, size)

    shaped(pairs.weight, weight, rules := len(pairs.parent))
    within(pairs.parent, 0, size, rules)
    within(pairs.left, 0, size, rules)
    within(pairs.group, 0, len(tables.corners.below_offsets) - 1, rules)
    within(runs.child, 0, size, len(np.unique(runs.child)))
    shaped(runs.bare, bool, len(runs.child))
    are_offsets(runs.offsets, size, rules)
    require(0 <= runs.long <= len(runs.child))

    within(chains.parent, 0, size, batches := len(chains.parent), LANES)
    shaped(chains.rows, weight, rows := len(chains.child), LANES)
    within(chains.child, 0, size, rows)
    are_offsets(chains.offsets, batches, rows)
    require(0 <= chains.long <= chains.closed <= batches)

    shaped(entries.weight, weight, len(entries.symbol))
    within(entries.symbol, 0, size, len(entries.symbol))
    are_offsets(entries.offsets, words, len(entries.symbol))
