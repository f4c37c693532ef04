"""The k best trees, lazily, by Lawler's (1972) partition.

A derivation is a list of choices of edges, from the root down and from left to right. Each one but
the best is an earlier one up to some place, then the next best edge there, then best edges only.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import ZERO, BacktraceTables
from derpp.derive.decode.forest import (
    EDGE,
    NODE,
    SHORT,
    Forest,
    number_of,
    options,
    plant,
    rank_next,
)
from derpp.derive.decode.writing import (
    FULL,
    LEAF,
    Writer,
    begin,
    emit,
    end_of,
    has_task,
    make_writer,
    open_node,
    push,
    take,
)
from derpp.derive.derivative import Derivative
from derpp.derive.engine import DerivativeEngine
from derpp.errors import DerppError, warn
from derpp.jit import heap
from derpp.jit.arrays import Floats, Ints, Longs, Records, aligned, int64
from derpp.jit.kernels import kernel, subroutine
from derpp.jit.lanes import LANES
from derpp.jit.workspace import Workspace
from derpp.trees.linearised import Scored

_ENDLESS = -2
_LONGEST = 1 << 20  # choices in one derivation
_TRIES = 200  # derivations for each tree that is asked for, where several show as one tree
_FIRST_SIZE = 1 << 13

# `gain` is what the next best edge would add to the score; ZERO once that is tried, or not allowed.
_CHOICE = np.dtype([("gain", np.float64), ("rank", np.int32)], align=True)
# Its choices lie from `first` to `last`, and its best untried change is at `place`.
_DERIVATION = np.dtype(
    [("score", np.float64), ("first", np.int32), ("place", np.int32), ("last", np.int32)],
    align=True,
)


class _Search(NamedTuple):
    derivations: Records
    choices: Records
    keys: Floats  # a heap of derivations, by the score of their best untried change
    items: Ints
    writer: Writer  # it holds the distinct trees, end to end
    ends: Ints  # [trees + 1] in the writer's codes
    logprobs: Floats  # [trees]


def _make_arrays(size: int) -> tuple[tuple[Records, Records, Longs, Ints], _Search]:
    """Those of a forest and of its search. Every node has a key, and keys fill half their table."""
    nodes, edges = np.empty(size, NODE), np.empty(16 * size, EDGE)
    return (nodes, edges, np.empty(size, np.int64), np.empty(size, np.int32)), _Search(
        np.empty(size, _DERIVATION),
        np.empty(16 * size, _CHOICE),
        np.empty(size),
        np.empty(size, np.int32),
        make_writer(48 * size),
        np.empty(size + 1, np.int32),
        np.empty(size),
    )


class KBest:
    """Finds the k best trees in the layers of one engine. Threads may share it."""

    def __init__(self, engine: DerivativeEngine) -> None:
        self._engine, self._workspace = engine, Workspace(_make_arrays, _FIRST_SIZE)
        self._rows = Workspace(aligned)
        self._options = options(engine.binary, engine.null, engine.unary)

    def trees(self, derivative: Derivative, best: Scored, k: int) -> list[Scored]:
        """Up to `k` distinct trees, likeliest first, starting with the `best` that the engine gave.

        It warns if too many derivations show as the same tree for it to find them all.

        Raises:
            DerppError: A cycle of rules has probability 1, so infinitely many trees tie.
        """
        count, exhausted = self._run(derivative, min(k, 1 << 40))
        if count < k and not exhausted:
            warn(
                f"only {count} of {k} trees were found: too many derivations show as the same tree"
            )
        _, search = self._workspace.at_least()
        ends, logprobs = search.ends[: count + 1].tolist(), search.logprobs[:count].tolist()
        steps = self._engine.codes.linearised(search.writer.codes[: ends[-1]])
        found, least = [best], best.logprob
        # The search ranked by float32, so sort by the exact scores; rounded, so that ties stay ties.
        for at in np.argsort(-search.logprobs[:count].round(9), kind="stable").tolist():
            if (linearised := steps[ends[at] : ends[at + 1]]) != best.linearised:
                found.append(Scored(linearised, least := min(least, logprobs[at])))
        if self._workspace.size > 16 * _FIRST_SIZE:
            self._workspace.release()
        return found[:k]

    def _run(self, derivative: Derivative, k: int) -> tuple[int, bool]:
        engine, workspace, (words, _, layers) = self._engine, self._workspace, derivative
        shape = len(layers), (len(words) // LANES + 1) * engine.tables.symbols
        known = words, layers, engine.backtrace.children, self._options
        rows = np.ndarray(shape, np.uint32, self._rows.at_least(shape[0] * shape[1]))
        arrays, search = workspace.at_least()
        while True:
            forest = Forest(*known, rows, *arrays, np.zeros(4, np.int64))
            count, exhausted = _search(engine.tables, engine.backtrace, forest, search, k)
            if count == _ENDLESS:
                raise DerppError("the trees have no order: a cycle of rules has probability 1")
            if count != FULL:
                return count, exhausted
            arrays, search = workspace.grown()


@kernel
def _search(
    tables: Tables, backtrace: BacktraceTables, forest: Forest, search: _Search, k: int
) -> tuple[int, bool]:
    """How many trees were written, or FULL, or _ENDLESS; and whether there are no more."""
    plant(tables, forest)
    derivations, waiting, trees, used = search.derivations, 0, 0, 0
    model = place = 0
    score, search.ends[0] = 0.0, 0
    for number in range(_TRIES * (k + 100)):
        if number == len(derivations):
            return FULL, False
        last = _follow(tables, backtrace, forest, search, model, place, used, trees)
        if last < 0:
            return last, False
        new = derivations[number]
        new["score"], new["first"], new["last"], used = score, used, last, last
        waiting = _offer(search, number, waiting)

        key = 0
        for step in search.writer.codes[search.ends[trees] : search.ends[trees + 1]]:
            key = ((key ^ (key >> 29)) + step + 3) * 0x5851F42D4C957F2D
        trees += number_of(forest, key | -1 << 63, number) == number
        if forest.used[SHORT]:
            return FULL, False
        if trees == k or not waiting:
            break

        score, chosen = search.keys[0], int64(search.items[0])
        model, at = int64(derivations[chosen]["first"]), int64(derivations[chosen]["place"])
        search.choices[at]["gain"], place = ZERO, at - model + 1
        waiting = _offer(search, chosen, heap.pop(search.keys, search.items, waiting))
    return trees, not waiting


@subroutine
def _offer(search: _Search, number: int, waiting: int) -> int:
    derivation, gain = search.derivations[number], ZERO
    for at in range(derivation["first"], derivation["last"]):
        if search.choices[at]["gain"] > gain:
            gain, derivation["place"] = search.choices[at]["gain"], at
    if gain == ZERO:
        return waiting
    return heap.push(search.keys, search.items, waiting, derivation["score"] + gain, number)


@subroutine
def _follow(
    tables: Tables,
    backtrace: BacktraceTables,
    forest: Forest,
    search: _Search,
    model: int,
    copied: int,
    first: int,
    tree: int,
) -> int:
    """Write the derivation that copies so many choices from `model` on, the last moved on by one.

    Its choices go from `first`, and where they end is returned. It is linearised as `tree`.
    """
    writer, made, logprob = search.writer, 0, 0.0
    begin(writer, int64(search.ends[tree]))
    push(writer, int64(0))
    while has_task(writer):
        number = take(writer)
        if made == _LONGEST or first + made == len(search.choices):
            return _ENDLESS if made == _LONGEST else FULL
        rank = search.choices[model + made]["rank"] + (made + 1 == copied) if made < copied else 0
        node = forest.nodes[number]
        # The edge that is taken must be in its place, and so must the one after it.
        if node["first"] == NONE:
            rank_next(tables, forest, number)
        if node["unranked"] <= min(node["first"] + rank + 1, node["last"] - 1):
            rank_next(tables, forest, number)
        if forest.used[SHORT]:
            return FULL
        at, choice = node["first"] + rank, search.choices[first + made]
        if at >= node["last"]:
            raise AssertionError  # every weight in a layer is that of some edge
        edge, made = forest.edges[at], made + 1
        choice["rank"], choice["gain"] = rank, ZERO
        if made >= copied and at + 1 < node["last"]:
            choice["gain"] = forest.edges[at + 1]["score"] - edge["score"]

        if node["right"] == NONE:
            open_node(writer, int64(tables.label[node["symbol"]]))
        if edge["split"] == NONE:
            emit(writer, int64(LEAF))
            logprob += backtrace.entry_logprob[edge["rule"]]
        elif edge["rule"] != NONE:
            logprob += backtrace.logprob[edge["rule"]]
        for child in edge["right"], edge["left"]:
            if child != NONE:
                push(writer, int64(child))
    search.ends[tree + 1], search.logprobs[tree] = end_of(writer), logprob
    return FULL if end_of(writer) == FULL else first + made
