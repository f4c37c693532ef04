"""The kernel that reads each word's tags, head and relation from a dependency network's notes."""

from typing import NamedTuple

from derpp.jit.arrays import Indices, Ints, Longs, int64
from derpp.jit.kernels import inlined, kernel
from derpp.models.neural.annotation.arcs import Relations, label_arcs, score_arcs
from derpp.models.neural.annotation.notes import MORPHOLOGY
from derpp.models.neural.chart.weighing import Features
from derpp.models.neural.dependency.spanning import Groups, best_tree

UPOS, KIND, XPOS, HEAD, RELATION = range(5)  # the rows that `analyse` writes
ANY_TAG = -1


class Tags(NamedTuple):
    """A `Tagset` as the kernel reads it."""

    morphologies: Indices  # [UPOS + 1] the first of each part of speech
    firsts: Indices  # [morphologies + 1] in `members`
    members: Indices  # the places of each morphology's values among a word's logits
    xpos: int  # the place of the first of those logits
    end: int  # and the place after the last


@kernel
def analyse(
    tags: Tags, relations: Relations, notes: Features, starts: Longs, work: Groups, found: Ints
) -> None:
    """Fill `found`, of [rows, words]. On entry, its row UPOS has each word's given tag, or ANY_TAG."""
    for word in range(starts[-1]):
        logits = notes[word, MORPHOLOGY:]
        if found[UPOS, word] == ANY_TAG:
            found[UPOS, word] = _greatest(logits[: len(tags.morphologies) - 1])
        found[KIND, word] = _morphology(tags, logits, found[UPOS, word])
        found[XPOS, word] = _greatest(logits[tags.xpos : tags.end])
    for at in range(len(starts) - 1):
        first, last = starts[at], starts[at + 1]
        own, heads = notes[first:last], found[HEAD, first:last]
        score_arcs(own, last - first, work.scores)
        best_tree(work, heads)
        label_arcs(relations, own, heads, found[RELATION, first:last])
        for word in range(last - first):
            heads[word] = 0 if heads[word] == word else heads[word] + 1


@inlined
def _greatest(logits: Features) -> int:
    best = 0
    for at in range(len(logits)):
        best = at if logits[at] > logits[best] else best
    return best


@inlined
def _morphology(tags: Tags, logits: Features, upos: int) -> int:
    best, highest = 0, -(1 << 62)
    for kind in range(int64(tags.morphologies[upos]), int64(tags.morphologies[upos + 1])):
        total = 0
        for member in range(tags.firsts[kind], tags.firsts[kind + 1]):
            total += logits[tags.members[member]]
        if total > highest:
            best, highest = kind, total
    return best
