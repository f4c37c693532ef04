"""The likely part of a chart as a hypergraph, and the best tree in it.

Nodes come after all that they are made of. Over each span there are first those made by a pair or a
word, and then those that a unary path, perhaps of no steps, makes of them.
"""

from typing import Any, NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.derive.decode.writing import Writer, begin, defer, emit, end_of, has_task, push, take
from derpp.derive.layer import may_end
from derpp.grammar.lexicon import ANY_TAG, TAG, WORD
from derpp.jit.arrays import Ints, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.tensor.chart import Chart, at, power
from derpp.tensor.passes import NO_ITEM, Likely
from derpp.tensor.rules import Rules

NODE = np.dtype(
    [(name, np.float64) for name in ("best", "scale", "inside")]
    + [(name, np.int32) for name in ("symbol", "origin", "width", "edges", "chosen")],
    align=True,
)
# A path has only a `right` child, and a lexical entry has none. `next` is the node's next edge.
EDGE = np.dtype(
    [("score", np.float64)] + [(name, np.int32) for name in ("rule", "left", "right", "next")],
    align=True,
)
NODES, EDGES = range(2)  # in `used`
CROWDED = -2
_TIES = 1e-7  # the weight of a rule's log probability, which only parts equals


class Forest(NamedTuple):
    """The nodes and edges of one sentence, and the arrays in which `grow` finds them."""

    nodes: Any
    edges: Any
    used: Ints
    tops: Ints  # [cells, 2] where the nodes that are ready to be children lie
    item: Ints  # [2, symbols] the present span's likely items, as base and as top
    node: Ints  # [2, symbols] their nodes, once they have an edge


@kernel
def grow(
    rules: Rules, chart: Chart, words: Ints, likely: Likely, least: float, forest: Forest
) -> int:
    """Join likely items by edges whose posterior is at least `least`. Returns the root, NONE or CROWDED."""
    n, root = len(words), NONE
    forest.used[:], forest.item[:], forest.node[:] = 0, NO_ITEM, NONE
    for width in range(1, n + 1):
        for i in range(n - width + 1):
            cell, first = chart.start[width] + i, int64(forest.used[NODES])
            _mark(likely, forest, cell, True)
            place = likely, forest, i, width, least
            if width == 1 and words[i, WORD] >= 0:
                for rule in range(rules.by_word[words[i, WORD]], rules.by_word[words[i, WORD] + 1]):
                    if words[i, TAG] in (ANY_TAG, int64(rules.label[rules.parent[rule]])):
                        _link(rules, place, 0, int64(rule), NONE, NONE, np.inf)
            for k in range(1, width if likely.first[cell] != NO_ITEM else 0):
                lefts, rights = chart.start[k] + i, chart.start[width - k] + i + k
                factor = power(chart, chart.scale[lefts] + chart.scale[rights] - chart.scale[cell])
                for left in range(forest.tops[lefts, 0], forest.tops[lefts, 1]):
                    for right in range(forest.tops[rights, 0], forest.tops[rights, 1]):
                        _pair(rules, place, left, right, factor)
            forest.tops[cell, 0] = forest.used[NODES]
            paths = rules.by_child[0 if may_end(words, i, i + width) else 1]
            for child in range(first, forest.used[NODES]):
                symbol, below = forest.nodes[child]["symbol"], forest.nodes[child]["inside"]
                for rule in range(paths[symbol], paths[symbol + 1]):
                    _link(rules, place, 1, int64(rule), NONE, child, below)
            forest.tops[cell, 1], root = forest.used[NODES], int64(forest.node[1, 0])
            _mark(likely, forest, cell, False)
            if forest.used[EDGES] == len(forest.edges):
                return CROWDED
    return root


@inlined
def _mark(likely: Likely, forest: Forest, cell: int, present: bool) -> None:
    number = likely.first[cell]
    while number != NO_ITEM:
        item = likely.items[number]
        forest.item[item["is_top"], item["symbol"]] = number if present else NO_ITEM
        forest.node[item["is_top"], item["symbol"]], number = NONE, item["next"]


@inlined
def _pair(rules: Rules, place: Any, left: int, right: int, factor: float) -> None:
    a, b = place[1].nodes[left], place[1].nodes[right]
    rule, end = int64(rules.by_left[a["symbol"]]), int64(rules.by_left[a["symbol"] + 1])
    size = end - rule
    while size > 1:
        half = size >> 1
        rule += half * (rules.right[rule + half - 1] < b["symbol"])
        size -= half
    while rule < end and rules.right[rule] == b["symbol"]:
        _link(rules, place, 0, rule, left, right, factor * a["inside"] * b["inside"])
        rule += 1


@inlined
def _link(
    rules: Rules, place: Any, is_top: int, rule: int, left: int, right: int, below: float
) -> None:
    likely, forest, i, width, least = place
    symbol, used = rules.parent[rule], forest.used
    if forest.item[is_top, symbol] == NO_ITEM or used[EDGES] == len(forest.edges):
        return
    item = likely.items[forest.item[is_top, symbol]]
    if least > 0 and item["outside"] * np.exp(rules.logprob[rule]) * below < least:
        return
    if forest.node[is_top, symbol] == NONE:
        forest.node[is_top, symbol], node = used[NODES], forest.nodes[used[NODES]]
        node["symbol"], node["origin"], node["width"] = symbol, i, width
        node["inside"], node["edges"] = item["inside"], NONE
        used[NODES] += 1
    node, edge = forest.nodes[forest.node[is_top, symbol]], forest.edges[used[EDGES]]
    edge["rule"], edge["left"], edge["right"] = rule, left, right
    edge["next"], node["edges"] = node["edges"], used[EDGES]
    used[EDGES] += 1


@kernel
def score_by_recall(rules: Rules, chart: Chart, forest: Forest, cost: float) -> None:
    """Labelled recall (Goodman 1996): each label that an edge opens gains its posterior, less `cost`.

    Intermediate symbols gain nothing, so how rules were cut into pairs makes no difference.
    """
    for node in forest.nodes[: forest.used[NODES]]:
        number = node["edges"]
        while number != NONE:
            edge = forest.edges[number]
            text, score = 2 * rules.text[edge["rule"]], _TIES * rules.logprob[edge["rule"]]
            for code in rules.codes[rules.text_offsets[text] : rules.text_offsets[text + 1]]:
                if 0 <= code < rules.labels:
                    p = chart.posterior[
                        at(chart, rules.labels, node["width"], code, node["origin"])
                    ]
                    score += min(p, 1.0) - cost
            edge["score"], number = score, edge["next"]


@kernel
def choose(forest: Forest) -> None:
    """Give each node the edge under which the scores add up to most."""
    for node in forest.nodes[: forest.used[NODES]]:
        number = node["edges"]
        node["best"], node["chosen"] = -np.inf, number
        while number != NONE:
            edge = forest.edges[number]
            score = edge["score"] + _best(forest, edge["left"]) + _best(forest, edge["right"])
            if score >= node["best"]:
                node["best"], node["chosen"] = score, number
            number = edge["next"]


@subroutine
def _best(forest: Forest, node: int) -> float:
    return forest.nodes[node]["best"] if node != NONE else 0.0


@kernel
def write(rules: Rules, forest: Forest, root: int, writer: Writer) -> tuple[int, float]:
    """Write the chosen tree. Returns its number of codes, or FULL; and its rules' log probability."""
    begin(writer, int64(0))
    push(writer, root)
    logprob = 0.0
    while has_task(writer):
        node = take(writer)
        edge = forest.edges[forest.nodes[node]["chosen"]]
        text = rules.text_offsets[2 * rules.text[edge["rule"]] :]
        for place in range(int64(text[0]), int64(text[1])):
            emit(writer, int64(rules.codes[place]))
        for place in range(int64(text[2]) - 1, int64(text[1]) - 1, -1):
            defer(writer, int64(rules.codes[place]))
        logprob += rules.logprob[edge["rule"]]
        for child in edge["right"], edge["left"]:
            if child != NONE:
                push(writer, int64(child))
    return end_of(writer), logprob
