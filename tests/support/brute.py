"""Answers from the definitions, with no normal form and no code of the parser's."""

import math
from functools import cache, reduce
from itertools import combinations, combinations_with_replacement, pairwise, product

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


def total(grammar, words, *, prefix=False, without=None, closed=None):
    """The summed probability of a sentence, or of all that begin with it; None if it is slow to settle."""
    return _settled(grammar, words, np.matmul, np.add, prefix, without, closed)


def likeliest(grammar, words, closed=None):
    """The log probability of the best tree. Unlike `best`, this suits long sentences."""

    def times(left, right):
        return (left[:, :, None] * right).max(axis=1)

    found = _settled(grammar, words, times, np.maximum, False, None, closed)
    return math.log(found) if found else -math.inf


def _settled(grammar, words, times, plus, prefix, without, closed):
    """Each symbol is a matrix from position to position, and rules are applied until none changes."""
    n = len(words)
    value = {name: np.zeros((n + 1, n + 1)) for name in grammar.symbols}
    for text in grammar.words:
        value[Word(text)] = np.diag([float(word == text) for word in words], 1)
        value[Word(text)][n, n] = prefix
    allowed = {name: np.ones((n + 1, n + 1)) for name in grammar.symbols}
    for name, label in zip(grammar.symbols, grammar.labels, strict=True) if closed else ():
        for i, j in combinations(range(n + 1), 2):
            allowed[name][i, j] = is_open(closed, label, i, j)
    if without:
        allowed[without[0]][without[1:]] = 0
    for _ in range(400):
        new = {name: np.zeros((n + 1, n + 1)) for name in grammar.symbols}
        for lhs, rhs, logprob in grammar.rules:
            children = reduce(times, map(value.get, rhs)) if rhs else np.eye(n + 1)
            new[lhs] = plus(new[lhs], math.exp(logprob) * children * allowed[lhs])
        if all(np.all(new[name] <= value[name] * (1 + 1e-11)) for name in new):
            return new[grammar.start][0, n]
        value |= new
    return None


def is_open(closed, label, i, j):
    """Whether constraints let a symbol cover a span. One without a label may end anywhere."""
    return j - i < 2 or not (i in closed.no_start or (label and j - 1 in closed.no_end))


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


def shown(grammar, brackets):
    """A tree of the grammar's symbols, without those that its labels hide."""
    labels, opened, kept = dict(zip(grammar.symbols, grammar.labels, strict=True)), [], []
    for token in brackets.replace(")", " )").split():
        if token[0] == "(":
            opened.append(labels[token[1:]])
            kept += [f"({opened[-1]}"] if opened[-1] else []
        elif token != ")" or opened.pop():
            kept.append(token)
    return " ".join(kept).replace(" )", ")")


def marginals(grammar, words, closed=None):
    """For each labelled span, 1 less the share of the trees that do without it."""
    whole, names = total(grammar, words, closed=closed), filter(None, grammar.labels)
    every = [(name, *span) for name in names for span in combinations(range(len(words) + 1), 2)]
    return {s: 1 - total(grammar, words, without=s, closed=closed) / whole for s in every}
