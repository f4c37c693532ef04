"""Inside-outside on a forest, with the grammar's own weights in place of a decomposition's.

The decomposition then only chooses the items, so its errors reach the tree only through the items
that it leaves out. Until the forest is scored, a node's `best` holds its posterior, and an edge's
`score` the part of its node's `inside` that comes by it.
"""

import math
from typing import Any

from derpp.derive.compile.binary import NONE
from derpp.jit.kernels import inlined, kernel
from derpp.tensor.chart import Chart, at
from derpp.tensor.forest import NODES, Forest
from derpp.tensor.rules import Rules

_NEGLIGIBLE = 1e-6  # a posterior that is not worth passing on


@kernel
def rescore(rules: Rules, chart: Chart, forest: Forest, root: int) -> None:
    """Give a forest's labels their posteriors among its own trees.

    If the sum over those trees is beyond the range of floats, the chart's posteriors stay.
    """
    nodes = forest.nodes[: forest.used[NODES]]
    for node in nodes:
        _inside(rules, chart, forest, node)
    if not 0 < nodes[root]["inside"] < math.inf:
        return
    nodes[root]["best"], span = 1, (-1, -1)
    for number in range(len(nodes) - 1, -1, -1):
        node = nodes[number]
        if span != (node["width"], node["origin"]):
            span = node["width"], node["origin"]
            for label in range(rules.labels):
                chart.posterior[at(chart, rules.labels, span[0], label, span[1])] = 0
        if node["best"] > _NEGLIGIBLE:
            _outside(rules, chart, forest, node)


@inlined
def _inside(rules: Rules, chart: Chart, forest: Forest, node: Any) -> None:
    """Sum a node's edges, at the scale of its span."""
    node["scale"] = chart.scale[chart.start[node["width"]] + node["origin"]] * math.log(2)
    node["inside"], node["best"], number = 0, 0, node["edges"]
    while number != NONE:
        edge = forest.edges[number]
        logprob, below = rules.logprob[edge["rule"]] - node["scale"], 1.0
        for child in edge["left"], edge["right"]:
            if child != NONE:
                logprob += forest.nodes[child]["scale"]
                below *= forest.nodes[child]["inside"]
        edge["score"] = math.exp(logprob) * below
        node["inside"] += edge["score"]
        number = edge["next"]


@inlined
def _outside(rules: Rules, chart: Chart, forest: Forest, node: Any) -> None:
    """Share a node's posterior among its edges' children, and the labels that those edges open."""
    number = node["edges"]
    while number != NONE:
        edge = forest.edges[number]
        p, number = node["best"] * edge["score"] / node["inside"], edge["next"]
        if p < _NEGLIGIBLE:
            continue
        for child in edge["left"], edge["right"]:
            if child != NONE:
                forest.nodes[child]["best"] += p
        # A label that a unary path has twice, or that its child has too, counts once.
        is_path = edge["left"] == NONE and edge["right"] != NONE
        of_child = rules.label[forest.nodes[edge["right"]]["symbol"]] if is_path else NONE
        text = 2 * rules.text[edge["rule"]]
        codes = rules.codes[rules.text_offsets[text] : rules.text_offsets[text + 1]]
        for place in range(len(codes)):
            label = codes[place]
            is_new = 0 <= label < rules.labels and label != of_child
            for earlier in codes[:place]:
                is_new &= earlier != label
            if is_new:
                chart.posterior[at(chart, rules.labels, node["width"], label, node["origin"])] += p
