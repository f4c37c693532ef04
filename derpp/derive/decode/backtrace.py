"""The best tree, recovered from the layers' weights with no stored back-pointers.

Every weight in a layer is one of the sums that the kernel tried, to the last bit, so trying
them again finds it. The first that fits is taken, which is what breaks ties: no unary chain
before a chain, the latest split first, then the order of the rules.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.compile.chains import BestChains, NullPaths, Steps
from derpp.derive.compile.checks import are_offsets, require, shaped, within
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.writing import (
    LEAF,
    Writer,
    begin,
    emit,
    end_of,
    has_task,
    open_node,
    push,
    take,
)
from derpp.derive.layer import (
    END,
    LONG_RUNS,
    RIGHT,
    RUNS,
    Layer,
    lane_of,
    layer_at,
    may_end,
    may_span,
    places_of,
    weight_of,
)
from derpp.derive.semiring import BEST, Weights, weights_in
from derpp.grammar.lexicon import ANY_TAG, TAG, WORD
from derpp.jit.arrays import Floats, Indices, Ints, Longs, float32, indices, int64, offsets, uint32
from derpp.jit.gil import GIL_FLAG, signal_gil_free, wait_for_gil
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES, lowest_lane

ZERO = float("-inf")
CHILD, FIRST_RULE, POSITION, REST = range(4)  # the columns of `chains`


class BacktraceTables(NamedTuple):
    """The rules, chains and empty trees that `Tables` only has the weights of."""

    children: Ints  # [rules, 2], filled up with NONE
    logprob: Floats  # [rules]
    entry_logprob: Floats  # [entries]
    null_rule: Ints  # [symbols] the top rule of its best empty tree
    chains: Ints  # [chains, 4] the child; the first step's rule and position; the chain below it
    chain_weight: Weights  # [chains]
    above_offsets: Indices  # [2 * symbols + 1] into `above`
    above: Indices  # the chains from each symbol; then those from each where no phrase may end
    gil_flag: Indices


def backtrace_tables(
    grammar: BinaryGrammar, null: NullPaths, steps: Steps, usual: BestChains, closed: BestChains
) -> BacktraceTables:
    """The arrays for `best_linearised`. `closed` are the chains of intermediate symbols only."""
    rest = np.where(closed.rest == NONE, closed.rest, closed.rest + len(usual.rest))
    closed = closed._replace(parent=closed.parent + grammar.size, rest=rest)
    chains = BestChains._make(np.append(usual[at], closed[at]) for at in range(len(usual)))
    links = [chains.child, steps.rule[chains.first], steps.position[chains.first], chains.rest]
    return BacktraceTables(
        np.stack([grammar.rules.left, grammar.rules.right], axis=1),
        grammar.rules.logprob,
        grammar.lexical.logprob,
        null.rule,
        np.stack(links, axis=1, dtype=np.int32),
        weights_in(BEST, chains.logprob),
        offsets(chains.parent, 2 * grammar.size),
        indices(np.argsort(chains.parent, kind="stable")),
        GIL_FLAG,
    )


def check_backtrace(backtrace: BacktraceTables, tables: Tables) -> None:
    """Raise ValueError unless kernels can safely read these arrays beside some checked tables."""
    size, rules, chains = tables.symbols, len(backtrace.children), len(backtrace.chains)
    require(rules >= len(tables.binary_rules.parent))
    within(backtrace.children, NONE, size, rules, 2)
    shaped(backtrace.logprob, np.float64, rules)
    shaped(backtrace.entry_logprob, np.float64, len(tables.lexical_rules.symbol))
    within(backtrace.null_rule, NONE, rules, size)
    shaped(backtrace.chains, np.int32, chains, 4)
    for column, limits in enumerate([(0, size), (0, rules), (0, 2), (NONE, chains)]):
        within(backtrace.chains[:, column], *limits, chains)
    shaped(backtrace.chain_weight, np.float32, chains)
    are_offsets(backtrace.above_offsets, 2 * size, chains)
    within(backtrace.above, 0, chains, chains)


class Choice(NamedTuple):
    """How a symbol covers a span: down a chain, then by a pair or a lexical entry."""

    chain: int  # or NONE
    rule: int  # the entry, if the span is one word; NONE while the choice is open
    split: int


@kernel
def best_linearised(
    tables: Tables, backtrace: BacktraceTables, words: Ints, layers: Longs, writer: Writer
) -> tuple[int, float]:
    """Write the best tree, and return its number of codes and its log probability in float64.

    The number is 0 if there is no tree, and FULL if the writer is too small.
    """
    signal_gil_free(backtrace.gil_flag)
    found = write_best(tables, backtrace, words, layers, writer, int64(0))
    wait_for_gil(backtrace.gil_flag)
    return found


@subroutine
def write_best(
    tables: Tables, backtrace: BacktraceTables, words: Ints, layers: Longs, writer: Writer, at: int
) -> tuple[int, float]:
    """`best_linearised` for other kernels: it writes codes from `at` on, and gives their end."""
    if weight_of(tables, layer_at(tables.ring, layers[len(words)]), 0, 0) == ZERO:
        return at, ZERO
    undecided, start, logprob = Choice(NONE, NONE, NONE), int64(0), 0.0
    begin(writer, at)
    _push_task(writer, start, start, len(words), undecided)
    while has_task(writer):
        symbol, i, j = take(writer), take(writer), take(writer)
        choice = Choice(take(writer), take(writer), take(writer))
        open_node(writer, int64(tables.label[symbol]))
        if i < j and choice.rule == NONE:
            choice = choose(tables, backtrace, words, layers, symbol, i, j)

        left = right = undecided
        if i == j:
            rule, split = int64(backtrace.null_rule[symbol]), i
        elif choice.chain != NONE:
            link = backtrace.chains[choice.chain]
            rule, below = int64(link[FIRST_RULE]), Choice(int64(link[REST]), *choice[1:])
            if link[POSITION] == 0:
                left, split = below, j
            else:
                right, split = below, i
        elif j - i > 1:
            rule, split = choice.rule, choice.split
        else:
            emit(writer, int64(LEAF))
            logprob += backtrace.entry_logprob[choice.rule]
            continue
        logprob += backtrace.logprob[rule]
        _push_task(writer, int64(backtrace.children[rule, 1]), split, j, right)
        _push_task(writer, int64(backtrace.children[rule, 0]), i, split, left)
    return end_of(writer), logprob


@subroutine
def _push_task(writer: Writer, symbol: int, i: int, j: int, choice: Choice) -> None:
    if symbol != NONE:
        for number in choice.split, choice.rule, choice.chain, j, i, symbol:
            push(writer, number)


@subroutine
def choose(
    tables: Tables,
    backtrace: BacktraceTables,
    words: Ints,
    layers: Longs,
    symbol: int,
    i: int,
    j: int,
) -> Choice:
    """How the best subtree of a symbol covers the words from `i` to `j`, which must be some."""
    layer = layer_at(tables.ring, layers[j])
    goal = weight_of(tables, layer, symbol, lane_of(words, i))
    run = symbol if may_end(words, i, j) else tables.symbols + symbol
    first = int64(backtrace.above_offsets[run])
    for at in range(first - 1, backtrace.above_offsets[run + 1]):
        chain, child, weight = NONE, symbol, float32(0)
        if at >= first:
            chain = int64(backtrace.above[at])
            child, weight = int64(backtrace.chains[chain, CHILD]), backtrace.chain_weight[chain]
        if weight + weight_of(tables, layer, child, lane_of(words, i)) >= goal:
            if j - i == 1:
                rule, split = _find_entry(tables, words[i], child, weight, goal), j
            else:
                rule, split = _find_pair(tables, words, layers, child, i, j, weight, goal)
            if rule != NONE:
                return Choice(chain, rule, split)
    raise AssertionError


@subroutine
def _find_entry(tables: Tables, word: Ints, symbol: int, chain: float, goal: float) -> int:
    entries = tables.lexical_rules
    if word[TAG] == ANY_TAG or word[TAG] == tables.label[symbol]:
        for entry in range(entries.offsets[word[WORD]], entries.offsets[word[WORD] + 1]):
            if entries.symbol[entry] == symbol and chain + entries.weight[entry] >= goal:
                return int64(entry)
    return NONE


@subroutine
def _find_pair(
    tables: Tables,
    words: Ints,
    layers: Longs,
    symbol: int,
    i: int,
    j: int,
    chain: float,
    goal: float,
) -> tuple[int, int]:
    layer, origin = layer_at(tables.ring, layers[j]), lane_of(words, i)
    slot = origin // LANES * tables.symbols + symbol
    for k in range(j - 1, i, -1):
        if not may_span(words, k, j):
            continue
        opened, run = layer_at(tables.ring, layers[k + 1]), 0
        runs = opened.header[LONG_RUNS if j - k > 1 else RUNS]
        for start in range(0, opened.runs[runs - 1, END] if runs else 0, LANES):
            found = places_of(opened.targets, start, slot)
            while found:
                at, found = start + lowest_lane(found), found & (found - 1)
                weight = opened.rules[at, origin % LANES]
                if weight == ZERO:
                    continue
                while opened.runs[run, END] <= at:
                    run += 1
                rule, right = float32(weight), opened.runs[run, RIGHT]
                if chain + (rule + weight_of(tables, layer, right, lane_of(words, k))) >= goal:
                    return find_rule(
                        tables, layer_at(tables.ring, layers[k]), symbol, right, origin, rule
                    ), k
    return NONE, NONE


@subroutine
def find_rule(tables: Tables, before: Layer, symbol: int, right: int, i: int, goal: float) -> int:
    """The first rule that gives D(i..)[symbol] -> D(..)[right] the weight `goal` after a layer."""
    pairs = tables.binary_rules
    low, end = int64(pairs.runs.offsets[right]), int64(pairs.runs.offsets[right + 1])
    size = end - low
    while size > 1:  # a run's rules are in the order of their parents
        half = size >> 1
        low += half * (pairs.parent[uint32(low + half)] < symbol)
        size -= half
    for rule in range(low, end):
        if pairs.parent[rule] == symbol and (
            weight_of(tables, before, pairs.left[rule], i) + pairs.weight[rule] >= goal
        ):
            return rule
    raise AssertionError
