"""The best tree of a chart, and a tree's probability under the model's PCFG.

In a tree's codes, a node is opened by its category.
"""

from typing import NamedTuple

from derpp.derive.decode.writing import (
    CLOSE,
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
from derpp.jit.arrays import Floats, Indices, Ints, Longs, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.lanes import copy
from derpp.models.neural.chart.layer import LENGTH, START, SYMBOL, EdgeChart, MarkovRules, layer_of
from derpp.models.neural.chart.posteriors import NEGLIGIBLE, InsideOutside, confidences, posteriors
from derpp.models.neural.chart.step import best_before, children, extend
from derpp.models.neural.chart.weighing import Classifier, Features, Weighing
from derpp.models.neural.markov import WordLogprobs
from derpp.models.neural.tokens import LEXICAL, word_and_tag


class Sentences(NamedTuple):
    """A batch, end to end. Sentence `s` has `delay` more steps than words."""

    words: Ints  # [steps, 3] encoded tokens, with end marks after each sentence
    described: Features  # [steps, features]
    starts: Longs  # [sentences + 1]
    done: Longs  # [sentences] its first steps, which need not be described
    known: Longs  # the addresses of the layers that those completed; if none, the last sentence's
    delay: int


class Trees(NamedTuple):
    """The best trees of a batch."""

    writer: Writer  # with room for `most_codes`; the trees go end to end
    ends: Longs  # [sentences] in the writer's codes
    scores: Longs  # [sentences]
    logprobs: Floats  # [sentences]


class Confidences(NamedTuple):
    """The posteriors of the phrases in the best trees of a batch."""

    sums: InsideOutside  # workspace
    found: Floats  # with room for `most_codes`; the trees' go end to end
    starts: Longs  # [sentences + 1] in `found`; the first is given


@kernel
def best_trees(
    rules: MarkovRules,
    classifier: Classifier,
    work: Weighing,
    chart: EdgeChart,
    batch: Sentences,
    buffer: Indices,
    no_states: Indices,
    trees: Trees,
    wanted: Confidences | None,
) -> None:
    """Derive each sentence of a batch in `buffer`, and write its best tree and any confidences."""
    used = taken = 0
    for at in range(len(trees.ends)):
        start, end = batch.starts[at], batch.starts[at + 1]
        words = batch.words[start : end - batch.delay]
        first, free = max(batch.done[at] - batch.delay, 0), 0
        if len(batch.known):
            copy(batch.known[taken : taken + first], chart.addresses)
            taken += first
        elif first:
            free = (chart.addresses[first - 1] - int64(buffer.ctypes.data)) // 4
            free += buffer[free + LENGTH]
        described = batch.described[start + batch.delay + first : end]
        extend(rules, classifier, work, chart, words, first, described, no_states, buffer[free:])
        trees.ends[at], trees.scores[at] = best_tree(rules, chart, len(words), trees.writer, used)
        codes, used = trees.writer.codes[used : trees.ends[at]], trees.ends[at]
        trees.logprobs[at] = tree_logprob(rules, words, codes, chart.stack)
        if wanted is not None:
            posteriors(rules, chart, wanted.sums, len(words), NEGLIGIBLE)
            count = confidences(rules, chart, wanted.sums, codes, wanted.found[wanted.starts[at] :])
            wanted.starts[at + 1] = wanted.starts[at] + count


@kernel
def best_tree(
    rules: MarkovRules, chart: EdgeChart, words: int, writer: Writer, start: int
) -> tuple[int, int]:
    """Write a sentence's best tree from code `start` on. Returns where its codes end, and its score."""
    root = len(rules.scores) - 1
    begin(writer, start)
    open_node(writer, rules.tags + root)
    score = _push_children(rules, chart, writer, root, 0, words - 1)
    while has_task(writer):
        at, last = take(writer), take(writer)
        edge = layer_of(rules, chart.addresses, last).edges[at]
        for category in rules.categories[edge[SYMBOL]]:
            open_node(writer, int64(category))
        if edge[SYMBOL] < rules.tags:
            emit(writer, LEAF)
        else:
            parent, first = int64(rules.parents[edge[SYMBOL]]), int64(edge[START])
            _push_children(rules, chart, writer, parent, first, last)
    return end_of(writer), score


@subroutine
def _push_children(
    rules: MarkovRules, chart: EdgeChart, writer: Writer, parent: int, first: int, last: int
) -> int:
    """Push the last word and the edge of each of a phrase's best children, and return their score."""
    score, category = children(rules, chart, parent, first, last), rules.scores.shape[1] - 1
    while last >= first:
        _, at = best_before(rules, chart, parent, first, last + 1, category)
        push(writer, last)
        push(writer, at)
        edge = layer_of(rules, chart.addresses, last).edges[at]
        last, category = edge[START] - 1, rules.categories[edge[SYMBOL], 0]
    return score


def most_codes(rules: MarkovRules, words: int) -> int:
    """An upper bound on the codes of trees with `words` words in all. n words have under 2n chains."""
    return (5 + 4 * rules.categories.shape[1]) * words


@kernel
def tree_logprob(rules: MarkovRules, words: Ints, codes: Ints, stack: Ints) -> float:
    """The natural log of the probability of a tree with its words, under the PCFG."""
    boundary, total, height, word = rules.logprobs.shape[1] - 1, 0.0, 0, 0
    for code in codes:  # the stack holds each open node's category and its latest child's
        if code == LEAF:
            own = word_and_tag(words[word, LEXICAL])[0]
            total += _word_logprob(rules.words, own, stack[height - 1, 0])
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


@inlined
def _word_logprob(table: WordLogprobs, word: int, tag: int) -> float:
    found: float = table.by_word[word] + table.by_tag[tag]
    for pair in range(table.starts[word], table.starts[word + 1]):
        found = table.by_pair[pair] if table.tags[pair] == tag else found
    return found
