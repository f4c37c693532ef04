"""Answers from the definitions, with no normal form and no code of the parser's."""

import math
from functools import cache, reduce
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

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


def total(grammar, words, *, prefix=False, without=None):
    """The summed probability of a sentence, or of all that begin with it; None if it is slow to settle.

    Each symbol is a matrix from position to position, and its rules are applied until nothing changes.
    """
    n = len(words)
    value = {name: np.zeros((n + 1, n + 1)) for name in grammar.symbols}
    for text in grammar.words:
        value[Word(text)] = np.diag([float(word == text) for word in words], 1)
        value[Word(text)][n, n] = prefix
    for _ in range(400):
        new = {name: np.zeros((n + 1, n + 1)) for name in grammar.symbols}
        for lhs, rhs, logprob in grammar.rules:
            new[lhs] += math.exp(logprob) * reduce(np.matmul, map(value.get, rhs), np.eye(n + 1))
        if without:
            new[without[0]][without[1:]] = 0
        if all(np.all(new[name] <= value[name] * (1 + 1e-11)) for name in new):
            return new[grammar.start][0, n]
        value |= new
    return None


def trees(grammar, words, least):
    """Every (log probability, brackets) of at least `least`. Cycles must cost something."""

    @cache
    def under(item, i, j, budget):
        if isinstance(item, Word):
            return [(0.0, item.text)] if words[i:j] == [item.text] else []
        found = []
        for lhs, rhs, logprob in grammar.rules:
            if lhs != item or logprob < budget:
                continue
            for spans in cuts(len(rhs), i, j):
                if any(a == b for a, b in spans) and all(rule.rhs for rule in grammar.rules):
                    continue
                left = math.floor((budget - logprob) * 8) / 8
                for parts in product(
                    *(under(c, *s, left) for c, s in zip(rhs, spans, strict=True))
                ):
                    if (score := logprob + sum(p for p, _ in parts)) >= budget:
                        found.append((score, f"({' '.join([lhs, *(text for _, text in parts)])})"))
        return found

    return sorted(under(grammar.start, 0, len(words), least), reverse=True)


def spans(brackets):
    """The (label, start, end) of each node of a tree that has words."""
    found, opened, position = set(), [], 0
    for token in brackets.replace(")", " )").split():
        if token[0] == "(":
            opened.append((token[1:], position))
        elif token != ")":
            position += 1
        elif (node := opened.pop())[1] < position:
            found.add((*node, position))
    return found


def marginals(grammar, words):
    """For each labelled span, 1 less the share of the trees that do without it."""
    whole, n = total(grammar, words), len(words)
    every = [
        (name, i, j) for name in grammar.symbols for i in range(n) for j in range(i + 1, n + 1)
    ]
    return {span: 1 - total(grammar, words, without=span) / whole for span in every}
