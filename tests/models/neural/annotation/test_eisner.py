"""The best dependency tree, against enumeration."""

from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from derpp.models.neural.annotation.eisner import best_heads, make_spans
from derpp.trees.dependencies import outside_tree


def is_tree(heads):
    return outside_tree([0 if head == at else head + 1 for at, head in enumerate(heads)]) is None


def is_projective(heads):
    arcs = [(-1, at) if head == at else sorted((at, head)) for at, head in enumerate(heads)]
    return not any(a < c < b < d for a, b in arcs for c, d in arcs)


@given(st.integers(1, 5), st.integers(0, 10**6))
def test_the_heads_are_the_best_tree_if_each_word_has_its_own_best_and_else_the_best_projective(
    words, seed
):
    scores = np.random.default_rng(seed).integers(-(10**6), 10**6, (words, words))
    best_heads(scores, make_spans(words), heads := np.empty(words, np.int32))
    expected = tuple(scores.argmax(1))
    if not is_tree(expected):
        trees = (one for one in product(range(words), repeat=words) if is_tree(one))
        expected = max(
            filter(is_projective, trees), key=lambda one: scores[range(words), one].sum()
        )
    assert tuple(heads) == expected
