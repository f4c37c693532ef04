"""The best tree of a chart, and a tree's probability under the model's PCFG.

Kernels write a tree as codes: a category to open a node, then LEAF for a word or CLOSE.
"""

from typing import NamedTuple

from derpp.jit.arrays import Floats, Indices, Ints, Longs
from derpp.jit.kernels import inlined, kernel
from derpp.models.neural.chart.layer import START, SYMBOL, Chart, Rules, layer_of
from derpp.models.neural.chart.step import best_before, children, extend
from derpp.models.neural.chart.weighing import Classifier, Features, Weighing
from derpp.models.neural.tokens import LEXICAL, word_and_tag

CLOSE, LEAF = -2, -1


class Sentences(NamedTuple):
    """A batch, end to end. Sentence `s` has `delay` more steps than words."""

    words: Ints  # [steps, 3] encoded tokens, with end marks after each sentence
    described: Features  # [steps, features]
    starts: Longs  # [sentences + 1]
    delay: int


class Trees(NamedTuple):
    """The best trees of a batch."""

    codes: Ints  # end to end
    ends: Longs  # [sentences] in `codes`
    scores: Longs  # [sentences]
    logprobs: Floats  # [sentences]


@kernel
def best_trees(
    rules: Rules,
    classifier: Classifier,
    work: Weighing,
    chart: Chart,
    batch: Sentences,
    buffer: Indices,
    no_states: Indices,
    trees: Trees,
) -> None:
    """Derive each sentence of a batch in `buffer`, and write its best tree."""
    used = 0
    for at in range(len(trees.ends)):
        start, end = batch.starts[at], batch.starts[at + 1]
        words = batch.words[start : end - batch.delay]
        described = batch.described[start + batch.delay : end]
        extend(rules, classifier, work, chart, words, 0, described, no_states, buffer)
        length, trees.scores[at] = best_tree(rules, chart, len(words), trees.codes[used:])
        trees.logprobs[at] = tree_logprob(
            rules, words, trees.codes[used : used + length], chart.stack
        )
        used += length
        trees.ends[at] = used


@kernel
def best_tree(rules: Rules, chart: Chart, words: int, codes: Ints) -> tuple[int, int]:
    """Write the best tree over so many words, and return its number of codes and its score."""
    root, stack = len(rules.scores) - 1, chart.stack  # of (last word, edge), or of CLOSE
    codes[0], length, stack[0, 0] = rules.tags + root, 1, CLOSE
    score = children(rules, chart, root, 0, words - 1)
    height = _push_children(rules, chart, root, 0, words - 1, 1)
    while height:
        height -= 1
        last, at = stack[height, 0], stack[height, 1]
        if last == CLOSE:
            codes[length], length = CLOSE, length + 1
            continue
        edge = layer_of(rules, chart.addresses, last).edges[at]
        for category in rules.categories[edge[SYMBOL]]:
            if category >= 0:
                codes[length], length = category, length + 1
                stack[height, 0], height = CLOSE, height + 1
        if edge[SYMBOL] < rules.tags:
            codes[length], length = LEAF, length + 1
        else:
            parent = rules.parents[edge[SYMBOL]]
            children(rules, chart, parent, edge[START], last)
            height = _push_children(rules, chart, parent, edge[START], last, height)
    return length, score


@inlined
def _push_children(
    rules: Rules, chart: Chart, parent: int, first: int, last: int, height: int
) -> int:
    """Stack the best children, last first, from the prefixes that `children` left."""
    category = rules.scores.shape[1] - 1
    while last >= first:
        _, at = best_before(rules, chart, parent, first, last + 1, category)
        chart.stack[height, 0], chart.stack[height, 1], height = last, at, height + 1
        edge = layer_of(rules, chart.addresses, last).edges[at]
        last, category = edge[START] - 1, rules.categories[edge[SYMBOL], 0]
    return height


@kernel
def tree_logprob(rules: Rules, words: Ints, codes: Ints, stack: Ints) -> float:
    """The natural log of the probability of a tree with its words, under the PCFG."""
    boundary, total, height, word = rules.logprobs.shape[1] - 1, 0.0, 0, 0
    for code in codes:  # the stack holds each open node's category and its latest child's
        if code == LEAF:
            total += rules.words[word_and_tag(words[word, LEXICAL])[0], stack[height - 1, 0]]
            word += 1
            continue
        if height and stack[height - 1, 0] >= rules.tags:
            child = boundary if code == CLOSE else code
            total += rules.logprobs[stack[height - 1, 0] - rules.tags, stack[height - 1, 1], child]
            stack[height - 1, 1] = child
        if code == CLOSE:
            height -= 1
        else:
            stack[height, 0], stack[height, 1], height = code, boundary, height + 1
    return total
