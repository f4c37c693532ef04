"""Answers from the definitions, with no normal form and no code of the parser's."""

import math
from functools import cache
from itertools import combinations_with_replacement, pairwise

from derpp import Word


def cuts(count, i, j):
    """Every way to cut i..j into `count` spans, empty ones included."""
    if count == 0:
        return [[]] if i == j else []
    inner = combinations_with_replacement(range(i, j + 1), count - 1)
    return [list(pairwise([i, *points, j])) for points in inner]


def best(grammar, words):
    """The log probability of the best tree. It never has a symbol twice over one span."""

    @cache
    def score(item, i, j, above):
        if isinstance(item, Word):
            return 0.0 if words[i:j] == [item.text] else -math.inf
        if item in above:
            return -math.inf
        options = [
            rule.logprob
            + sum(
                score(child, *span, above | {item} if span == (i, j) else frozenset())
                for child, span in zip(rule.rhs, spans, strict=True)
            )
            for rule in grammar.rules
            if rule.lhs == item
            for spans in cuts(len(rule.rhs), i, j)
        ]
        return max(options, default=-math.inf)

    return score(grammar.start, 0, len(words), frozenset())


def logprob_of(grammar, tree):
    """The log probability of a tree; a KeyError if the grammar lacks one of its rules."""
    weights = {(rule.lhs, rule.rhs): rule.logprob for rule in grammar.rules}
    return sum(
        weights[
            node.label, tuple(Word(c) if isinstance(c, str) else c.label for c in node.children)
        ]
        for node in tree.subtrees()
    )


def scored(result):
    return -math.inf if result is None or result.logprob is None else result.logprob
