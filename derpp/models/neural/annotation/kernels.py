"""The kernels that read function tags and dependencies from the notes of a batch's words."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.derive.decode.writing import CLOSE, LEAF
from derpp.jit.arrays import Floats, Ints, Longs, int32, uint64
from derpp.jit.kernels import kernel, subroutine
from derpp.models.neural.annotation.arcs import Relations, label_arcs, score_arcs
from derpp.models.neural.annotation.classify import Hidden, Layer, add, likeliest
from derpp.models.neural.annotation.eisner import Spans, best_heads
from derpp.models.neural.annotation.notes import FUNCTION_WIDTH, MORPHOLOGY
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.weights import FEATURE_UNIT

HEAD, RELATION, KIND = range(3)  # the columns that `parse_dependencies` writes
_CATEGORY, _FIRST, _PLACE, _PARENT, _BEFORE, _AFTER, _LAST = range(7)  # of a node
NODE_COLUMNS = 7

# What a morphology loses if no word of the treebank has it with the tag.
_UNATTESTED = 3 * FEATURE_UNIT
_NEGLIGIBLE = 5 * FEATURE_UNIT  # below the best logit
_SHARES = np.rint(np.exp(-np.arange(_NEGLIGIBLE) / FEATURE_UNIT) * 4096)  # whole, so sums are exact


class Parsed(NamedTuple):
    """Sentences with their trees, end to end."""

    notes: Features  # [steps, features]
    firsts: Longs  # [sentences] the row of the notes of each sentence's first word
    codes: Ints  # of the trees, in which a node is opened by its category
    starts: Longs  # [sentences + 1] in `codes`


class Functions(NamedTuple):
    """A `FunctionTagger` as kernels read it, with workspace."""

    tags: int  # categories below this are tags
    column: int  # of its first note
    contexts: Features  # [CONTEXTS, categories + 1, FUNCTION_WIDTH]
    layer: Layer
    hidden: Hidden
    nodes: Ints  # [nodes of a tree, NODE_COLUMNS]


class Arcs(NamedTuple):
    """A `DependencyParser` as kernels read it, with workspace."""

    relations: Relations
    attested: NDArray[np.uint8]  # [tags, morphologies]
    upos: Ints  # [morphologies] a number for the UPOS of each
    logits: Ints  # [morphologies]
    shares: Floats  # [morphologies]
    scores: Longs  # [words, words]
    heads: Ints  # [words]
    labels: Ints  # [words]
    spans: Spans


@kernel
def tag_functions(tagger: Functions, batch: Parsed, found: Ints) -> None:
    """Where a code opens a phrase, set the same place of `found` to 1 + its class of function tags."""
    edge, nodes, total = tagger.contexts.shape[1] - 1, tagger.nodes, tagger.hidden.total
    for at in range(len(batch.firsts)):
        start, end = batch.starts[at], batch.starts[at + 1]
        notes = batch.notes[batch.firsts[at] :, tagger.column :]
        for number in range(1, _list_nodes(batch.codes[start:end], edge, nodes)):
            node = nodes[number]
            if node[_CATEGORY] < tagger.tags:
                continue
            parent = nodes[node[_PARENT]]
            add(total, notes[node[_FIRST]])
            add(total, notes[node[_LAST], FUNCTION_WIDTH:])
            add(total, notes[parent[_FIRST], 2 * FUNCTION_WIDTH :])
            add(total, tagger.contexts[0, node[_CATEGORY]])
            add(total, tagger.contexts[1, parent[_CATEGORY]])
            add(total, tagger.contexts[2, node[_BEFORE]])
            add(total, tagger.contexts[3, node[_AFTER]])
            found[start + node[_PLACE]] = 1 + likeliest(tagger.layer, tagger.hidden, -1)


@subroutine
def _list_nodes(codes: Ints, edge: int, nodes: Ints) -> int:
    """Describe a tree's nodes in preorder, and count them. `edge` stands for a missing sibling."""
    count, word, current, closed = 0, 0, -1, -1
    for place in range(len(codes)):
        if codes[place] == LEAF:
            word += 1
        elif codes[place] == CLOSE:
            nodes[current, _LAST] = word - 1
            current, closed = nodes[current, _PARENT], current
        else:
            node = nodes[count]
            node[_CATEGORY], node[_FIRST], node[_PLACE] = codes[place], word, place
            node[_PARENT], node[_BEFORE], node[_AFTER] = current, edge, edge
            if closed >= 0:
                node[_BEFORE], nodes[closed, _AFTER] = nodes[closed, _CATEGORY], codes[place]
            count, current, closed = count + 1, count, -1
    return count


@kernel
def parse_dependencies(parser: Arcs, batch: Parsed, found: Ints) -> None:
    """Write a row of `found` for each word: its head from 1 or else 0, its relation and its morphology."""
    for at in range(len(batch.firsts)):
        notes, words = batch.notes[batch.firsts[at] :], 0
        for place in range(batch.starts[at], batch.starts[at + 1]):
            if batch.codes[place] == LEAF:
                found[words, KIND] = _morphology(parser, notes[words], batch.codes[place - 1])
                words += 1
        score_arcs(notes, words, parser.scores)
        best_heads(parser.scores, parser.spans, parser.heads[:words])
        label_arcs(parser.relations, notes, parser.heads[:words], parser.labels)
        for word in range(words):
            head = parser.heads[word]
            found[word, HEAD] = 0 if head == word else head + 1
            found[word, RELATION] = parser.labels[word]
        found = found[words:]


@subroutine
def _morphology(parser: Arcs, notes: Features, tag: int) -> int:
    """The likeliest morphology of the likeliest UPOS, for a word with a tag."""
    logits, attested, given = parser.logits, parser.attested[tag], notes[MORPHOLOGY:]
    best = int32(-(1 << 30))
    for at in range(uint64(len(logits))):
        logits[at] = given[at] + _UNATTESTED * attested[at]
        best = max(best, logits[at])
    parser.shares[:] = 0
    upos = 0
    for at in range(uint64(len(logits))):
        if best - logits[at] < _NEGLIGIBLE:
            own = parser.upos[at]
            parser.shares[own] += _SHARES[best - logits[at]]
            upos = own if parser.shares[own] > parser.shares[upos] else upos
    highest = int32(-(1 << 30))
    for at in range(uint64(len(logits))):
        logits[at] = logits[at] if parser.upos[at] == upos else -(1 << 30)
        highest = max(highest, logits[at])
    chosen = 0
    while logits[chosen] != highest:
        chosen += 1
    return chosen
