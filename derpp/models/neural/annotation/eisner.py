"""The dependency tree with the highest sum of arc scores, and with one root.

`scores[d, h]` scores word h as the head of word d, and `scores[d, d]` scores d as the root.
"""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.jit.memory import claim

_COMPLETE, _INCOMPLETE = range(2)


class Spans(NamedTuple):
    """Workspace for Eisner's algorithm. A span is indexed by its head and then by its other end."""

    best: Longs  # [2, words, words] the scores of complete and of incomplete spans
    splits: Ints  # [2, words, words] where the best of each is joined
    stack: Ints  # [2 * words, 3]


def make_spans(words: int) -> Spans:
    """Workspace for a sentence of up to `words` words."""
    claim(32 * words**2)
    shape = 2, words, words
    return Spans(
        np.empty(shape, np.int64), np.empty(shape, np.int32), np.empty((2 * words, 3), "i4")
    )


@kernel
def best_heads(scores: Longs, spans: Spans, heads: Ints) -> None:
    """Fill `heads` with each word's head, counted from 0; the root gets itself.

    Mostly each word's best head makes a tree already, and its arcs may then cross. Otherwise the tree
    is the best of those in which no arcs cross.
    """
    for word in range(len(heads)):
        best = 0
        for head in range(len(heads)):
            best = head if scores[word, head] > scores[word, best] else best
        heads[word] = best
    if not _is_tree(heads):
        _fill(scores, spans, len(heads))
        _backtrace(scores, spans, heads)


@subroutine
def _is_tree(heads: Ints) -> bool:
    roots = 0
    for word in range(len(heads)):
        roots += heads[word] == word
        above, steps = word, 0
        while heads[above] != above:
            above, steps = heads[above], steps + 1
            if steps > len(heads):
                return False
    return roots == 1


@subroutine
def _fill(scores: Longs, spans: Spans, words: int) -> None:
    """Score all spans, the shortest first (Eisner 1996).

    incomplete(h, d) = scores[d, h] + max over k: complete(first, k) + complete(last, k + 1)
    complete(h, e) = max over d: incomplete(h, d) + complete(d, e)
    """
    complete, incomplete = spans.best[_COMPLETE], spans.best[_INCOMPLETE]
    for word in range(words):
        complete[word, word] = 0
    for length in range(1, words):
        for first in range(words - length):
            last, split = first + length, first
            best = complete[first, first] + complete[last, first + 1]
            for k in range(first + 1, last):
                score = complete[first, k] + complete[last, k + 1]
                if score > best:
                    best, split = score, k
            incomplete[first, last] = best + scores[last, first]
            incomplete[last, first] = best + scores[first, last]
            spans.splits[_INCOMPLETE, first, last] = spans.splits[_INCOMPLETE, last, first] = split
            _complete(spans, first, last, first + 1, last + 1)
            _complete(spans, last, first, first, last)


@inlined
def _complete(spans: Spans, head: int, end: int, start: int, stop: int) -> None:
    """Score the complete span of `head`, whose outermost dependent is from `start` up to `stop`."""
    complete, incomplete = spans.best[_COMPLETE], spans.best[_INCOMPLETE]
    best, split = incomplete[head, start] + complete[start, end], start
    for word in range(start + 1, stop):
        score = incomplete[head, word] + complete[word, end]
        if score > best:
            best, split = score, word
    complete[head, end], spans.splits[_COMPLETE, head, end] = best, split


@subroutine
def _backtrace(scores: Longs, spans: Spans, heads: Ints) -> None:
    complete, last, root, best = spans.best[_COMPLETE], len(heads) - 1, 0, 0
    for word in range(len(heads)):
        score = scores[word, word] + complete[word, 0] + complete[word, last]
        if not word or score > best:
            root, best = word, score
    heads[root], stack = root, spans.stack
    height = _push(stack, _push(stack, 0, _COMPLETE, root, 0), _COMPLETE, root, last)
    while height:
        height -= 1
        kind, head, end = stack[height, 0], stack[height, 1], stack[height, 2]
        split = spans.splits[kind, head, end]
        if kind == _COMPLETE:
            height = _push(stack, height, _INCOMPLETE, head, split)
            height = _push(stack, height, _COMPLETE, split, end)
        else:
            heads[end] = head
            height = _push(stack, height, _COMPLETE, min(head, end), split)
            height = _push(stack, height, _COMPLETE, max(head, end), split + 1)


@inlined
def _push(stack: Ints, height: int, kind: int, head: int, end: int) -> int:
    """Put a span on the stack unless it is a single word, and return the stack's height."""
    if head == end:
        return height
    stack[height, 0], stack[height, 1], stack[height, 2] = kind, head, end
    return height + 1
