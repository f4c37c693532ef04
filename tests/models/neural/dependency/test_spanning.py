from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from derpp.jit.kernels import kernel
from derpp.models.neural.dependency.spanning import best_tree, make_groups
from derpp.trees.dependencies import outside_tree

SCORES = st.integers(1, 5).flatmap(lambda n: arrays(np.int32, (n, n), elements=st.integers(-9, 9)))


@kernel
def run(work, heads):
    best_tree(work, heads)


def best(scores):
    work, heads = make_groups(len(scores) + 1), np.empty(len(scores), np.int32)
    work.scores[: len(scores), : len(scores)] = scores
    run(work, heads)
    return heads.tolist()


def is_tree(heads):
    from_one = [0 if head == word else head + 1 for word, head in enumerate(heads)]
    return outside_tree(from_one) is None


@given(SCORES)
def test_the_tree_has_one_root_and_the_highest_score_of_all_trees(scores):
    words = range(len(scores))
    every = filter(is_tree, product(words, repeat=len(scores)))
    heads = best(scores)
    assert is_tree(heads)
    assert scores[words, heads].sum() == max(scores[words, other].sum() for other in every)


def test_arcs_may_cross():
    wanted, scores = [2, 3, 2, 2], np.zeros((4, 4), np.int32)
    scores[range(4), wanted] = 1
    assert best(scores) == wanted


def test_a_long_sentence_of_noise_is_a_tree():
    assert is_tree(best(np.random.default_rng(0).integers(-5000, 5000, (400, 400))))
