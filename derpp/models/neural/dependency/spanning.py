"""The maximum spanning tree of a complete directed graph, with one root, in quadratic time.

This is the algorithm of Chu, Liu and Edmonds in Tarjan's form. A path grows backwards along each
group's best incoming arc, and a cycle on it is contracted into a new group. The root is chosen only
once one group holds every word, so that exactly one word is attached to it.
"""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints
from derpp.jit.kernels import inlined, subroutine

# Of a group, of which the first are the words: its row of the matrices, the group that it was
# contracted into, the score and the two ends of its incoming arc, and where it stands on the path.
_ROW, _PARENT, _SCORE, _DEPENDENT, _HEAD, _PLACE = range(6)
_NONE = -1


class Groups(NamedTuple):
    """Workspace for sentences of up to so many words."""

    scores: Ints  # [words, words + 1] from each word, and last from the root, into a row's group
    entered: Ints  # [words, words + 1] the word of the group at which that arc ends
    groups: Ints  # [2 * words, columns]
    group_of: Ints  # [words] the largest group so far that holds each
    path: Ints  # [words]


def make_groups(words: int) -> Groups:
    """New workspace."""
    scores, entered = np.empty((2, words, words + 1), np.int32)
    group_of, path = np.empty((2, words), np.int32)
    return Groups(scores, entered, np.empty((2 * words, _PLACE + 1), np.int32), group_of, path)


@subroutine
def best_tree(work: Groups, heads: Ints) -> None:
    """Write each word's head from 0, where the root is its own head.

    On entry, `work.scores[d, h]` is the score of the arc from h to d, and `[d, d]` that of d as the root.
    """
    words, groups = len(heads), work.groups
    for word in range(words):
        work.scores[word, words] = work.scores[word, word]
        work.entered[word, : words + 1] = word
        work.group_of[word] = word
        groups[word, _ROW], groups[word, _PARENT], groups[word, _PLACE] = word, _NONE, _NONE
    last, depth = words - 1, 0
    work.path[0] = groups[0, _PLACE] = 0
    while True:
        source = _choose_arc(work, work.path[depth], words)
        if source == _NONE:
            break
        if groups[source, _PLACE] == _NONE:
            depth += 1
            work.path[depth], groups[source, _PLACE] = source, depth
        else:
            last += 1
            _contract(work, work.path[groups[source, _PLACE] : depth + 1], last, words)
            depth = groups[source, _PLACE]
            work.path[depth], groups[last, _PLACE] = last, depth

    # An arc into a group displaces those of the groups within it that hold the arc's end.
    for group in range(last, -1, -1):
        if groups[group, _ROW] != _NONE:
            inner, head = groups[group, _DEPENDENT], groups[group, _HEAD]
            heads[inner] = inner if head == words else head
            while inner != group:
                groups[inner, _ROW], inner = _NONE, groups[inner, _PARENT]


@inlined
def _choose_arc(work: Groups, group: int, words: int) -> int:
    """Note a group's best arc from outside, and return the group that it comes from, if any."""
    own, best = work.groups[group], words
    scores = work.scores[own[_ROW]]
    for head in range(words):
        if work.group_of[head] != group and (best == words or scores[head] > scores[best]):
            best = head
    own[_SCORE], own[_DEPENDENT], own[_HEAD] = scores[best], work.entered[own[_ROW], best], best
    return _NONE if best == words else work.group_of[best]


@inlined
def _contract(work: Groups, cycle: Ints, group: int, words: int) -> None:
    """Make a group of a cycle. An arc into it is worth what it gains over the arc that it displaces."""
    row = work.groups[cycle[0], _ROW]
    scores, entered = work.scores[row], work.entered[row]
    for member in cycle:
        own = work.groups[member]
        others, ends, displaced = work.scores[own[_ROW]], work.entered[own[_ROW]], own[_SCORE]
        for head in range(words + 1):
            if member == cycle[0] or others[head] - displaced > scores[head]:
                scores[head], entered[head] = others[head] - displaced, ends[head]
        own[_PARENT] = group
    work.groups[group, _ROW], work.groups[group, _PARENT] = row, _NONE
    for word in range(words):
        if work.groups[work.group_of[word], _PARENT] == group:
            work.group_of[word] = group
