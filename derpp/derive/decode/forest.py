"""The hypergraph of all a sentence's trees, unfolded from its layers only where it is visited.

A node is a symbol over a span, or a derived rule: a symbol up to where its `right` child starts.
Each edge is scored by the best tree through it, which the layers know.
"""

from typing import Any, NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.compile.chains import NullPaths, Steps
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import ZERO
from derpp.derive.layer import END, RIGHT, SLOT, Layer, lane_of, layer_at, may_span, places_of
from derpp.grammar.lexicon import ANY_TAG, TAG, WORD
from derpp.jit.arrays import Floats, Indices, Ints, Longs, Records, int64, offsets
from derpp.jit.kernels import inlined, subroutine
from derpp.jit.lanes import LANES, lowest_lane

# A node's edges lie from `first` to `last`, and those before `unranked` are in order.
NODE = np.dtype(
    [(name, np.int32) for name in ("symbol", "right", "start", "end", "first", "unranked", "last")],
    align=True,
)
# An edge is a rule; a lexical entry, if it has no `split`; or, if it has no `rule`, a derived rule
# with its child `right`. Ranking it turns `left` and `right` into the numbers of its nodes.
EDGE = np.dtype(
    [("score", np.float64)] + [(name, np.int32) for name in ("rule", "split", "left", "right")],
    align=True,
)
NODES, EDGES, KEYS, SHORT = range(4)  # in `used`: three counts, and whether room ran out


class Options(NamedTuple):
    """For each symbol, the rules that give one child or none all of its span."""

    offsets: Indices  # [symbols + 1]
    rule: Ints
    child: Ints  # or NONE, if all are empty
    position: Ints
    logprob: Floats  # with that of the best empty trees of the other children


class Forest(NamedTuple):
    """One sentence's words and layers, and the nodes and edges unfolded from them so far."""

    words: Ints
    layers: Longs
    children: Ints  # [rules, 2]
    options: Options
    rows: Indices  # [layers, slots] where a layer has each slot's paths, if it does
    nodes: Records
    edges: Records
    keys: Longs  # a hash table, in which 0 is free
    numbers: Ints  # the number of each key
    used: Longs


def options(grammar: BinaryGrammar, null: NullPaths, steps: Steps) -> Options:
    """Index by their parent the rules that are unary or empty once their empty children are filled in."""
    rules, empty = grammar.rules, np.append(null.logprob, 0.0)
    weight = rules.logprob + empty[rules.left] + empty[rules.right]
    rule = np.flatnonzero(weight > -np.inf).astype(np.int32)
    none = np.full(len(rule), NONE, np.int32)
    parent = np.append(steps.parent, rules.parent[rule])
    order = np.argsort(parent, kind="stable")
    return Options(
        offsets(parent, grammar.size),
        np.append(steps.rule, rule)[order],
        np.append(steps.child, none)[order],
        np.append(steps.position, none)[order],
        np.append(steps.logprob, weight[rule])[order],
    )


@subroutine
def plant(tables: Tables, forest: Forest) -> None:
    """Make node 0, the start symbol over all the words."""
    forest.keys[:], forest.used[:] = 0, 0
    for j in range(1, len(forest.layers)):
        slots = layer_at(tables.ring, forest.layers[j]).slots
        for row in range(len(slots)):
            forest.rows[j, slots[row, SLOT]] = row
    _node(tables, forest, 0, NONE, 0, len(forest.words))


@inlined
def number_of(forest: Forest, key: int, new: int) -> int:
    """Look up a key other than 0 in the forest's hash table. A new key gets the number `new`."""
    mask = len(forest.keys) - 1
    at = (key * 0x5851F42D4C957F2D >> 32) & mask
    while forest.keys[at] != key:
        if forest.keys[at] == 0:
            forest.used[KEYS] += 1
            if 2 * forest.used[KEYS] > mask:
                forest.used[SHORT] = True
                return 0
            forest.keys[at], forest.numbers[at] = key, new
        else:
            at = (at + 1) & mask
    return int64(forest.numbers[at])


@inlined
def rank_next(tables: Tables, forest: Forest, number: int) -> None:
    """Put one more edge of node `number` in order of score, if it has one. Ties go to the earlier."""
    node, edges = forest.nodes[number], forest.edges
    if node["first"] == NONE:
        node["first"] = node["unranked"] = forest.used[EDGES]
        _unfold(tables, forest, node)
        node["last"] = forest.used[EDGES]
    best = at = int64(node["unranked"])
    if at == node["last"]:
        return
    for other in range(at + 1, node["last"]):
        if edges[other]["score"] > edges[best]["score"]:
            best = other
    a, b = edges[at], edges[best]
    a["score"], b["score"], a["rule"], b["rule"] = b["score"], a["score"], b["rule"], a["rule"]
    a["split"], b["split"], a["right"], b["right"] = b["split"], a["split"], b["right"], a["right"]
    node["unranked"] += 1

    i, k, j = int64(node["start"]), int64(a["split"]), int64(node["end"])
    left, right, awaited = NONE, NONE, NONE
    if a["rule"] == NONE:
        left, right, awaited = int64(node["symbol"]), int64(a["right"]), int64(a["right"])
    elif k != NONE:
        left = int64(forest.children[a["rule"], 0])
        right = int64(forest.children[a["rule"], 1]) if node["right"] == NONE else NONE
    a["left"] = _node(tables, forest, left, awaited, i, k)
    a["right"] = _node(tables, forest, right, NONE, k, j)


@inlined
def _node(tables: Tables, forest: Forest, symbol: int, right: int, i: int, j: int) -> int:
    if symbol == NONE:
        return NONE
    places, new = len(forest.layers), forest.used[NODES]
    span = i * places + j if i < j else 0
    number = number_of(
        forest, (span * tables.symbols + symbol) * (tables.symbols + 1) + right + 2, new
    )
    if number == new:
        node = forest.nodes[new]
        node["symbol"], node["right"], node["start"], node["end"] = symbol, right, i, j
        node["first"] = NONE
        forest.used[NODES] += 1
    return number


@inlined
def _unfold(tables: Tables, forest: Forest, node: Any) -> None:
    symbol, i, j = int64(node["symbol"]), int64(node["start"]), int64(node["end"])
    layer, pairs, entries = (
        layer_at(tables.ring, forest.layers[j]),
        tables.binary_rules,
        tables.lexical_rules,
    )
    if node["right"] != NONE:
        first = int64(pairs.runs.offsets[node["right"]])
        last = pairs.runs.offsets[node["right"] + 1]
        for rule in range(first + np.searchsorted(pairs.parent[first:last], symbol), last):
            if pairs.parent[rule] != symbol:
                break
            left = _weight(tables, forest, layer, int64(pairs.left[rule]), i, j)
            _add(forest, left + pairs.weight[rule], rule, j, NONE)
        return

    if j - i == 1 and forest.words[i, TAG] in (ANY_TAG, int64(tables.label[symbol])):
        word = forest.words[i, WORD]
        for entry in range(entries.offsets[word], entries.offsets[word + 1]):
            if entries.symbol[entry] == symbol:
                _add(forest, np.float64(entries.weight[entry]), int64(entry), NONE, NONE)
    for k in range(j - 1, i, -1):
        if may_span(forest.words, k, j):
            _add_split(tables, forest, layer, symbol, lane_of(forest.words, i), k, j)
    options = forest.options
    for at in range(options.offsets[symbol], options.offsets[symbol + 1]):
        child, score = int64(options.child[at]), options.logprob[at]
        if (child == NONE) == (i == j):
            score += _weight(tables, forest, layer, child, i, j) if i < j else 0.0
            _add(forest, score, int64(options.rule[at]), i if options.position[at] else j, NONE)


@inlined
def _add_split(
    tables: Tables, forest: Forest, layer: Layer, symbol: int, origin: int, k: int, j: int
) -> None:
    opened, run = layer_at(tables.ring, forest.layers[k + 1]), 0
    slot = origin // LANES * tables.symbols + symbol
    for start in range(0, len(opened.targets), LANES):
        found = places_of(opened.targets, start, slot)
        while found:
            at, found = start + lowest_lane(found), found & (found - 1)
            while opened.runs[run, END] <= at:
                run += 1
            right = int64(opened.runs[run, RIGHT])
            score = _weight(tables, forest, layer, right, k, j)
            if score > ZERO:
                _add(forest, score + opened.rules[at, origin % LANES], NONE, k, right)


@inlined
def _weight(tables: Tables, forest: Forest, layer: Layer, symbol: int, i: int, j: int) -> float:
    origin = lane_of(forest.words, i)
    slot = origin // LANES * tables.symbols + symbol
    row = forest.rows[j, slot]
    found = row < len(layer.slots) and layer.slots[row, SLOT] == slot
    return np.float64(layer.paths[row, origin % LANES]) if found else ZERO


@inlined
def _add(forest: Forest, score: float, rule: int, split: int, right: int) -> None:
    if forest.used[EDGES] == len(forest.edges):
        forest.used[SHORT] = True
    elif score > ZERO:
        edge = forest.edges[forest.used[EDGES]]
        edge["score"], edge["rule"], edge["split"], edge["right"] = score, rule, split, right
        forest.used[EDGES] += 1
