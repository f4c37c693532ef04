"""The partition function of all bracketings, which the loss of whole trees needs."""

import math
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from derpp.models.neural.learn.partition import partition

WORDS = 4


def bracketings(words):
    spans = [*combinations_with_replacement(range(words), 2)]
    for size in range(2 * words + 1):
        for chosen in combinations(spans, size):
            if not any(i < k <= j < m for (i, j), (k, m) in combinations(chosen, 2)):
                yield chosen


BRACKETINGS = [[*bracketings(words)] for words in range(WORDS + 1)]


@given(
    arrays(np.float32, (2, WORDS, WORDS), elements=st.floats(-12, 30, width=32)),
    arrays(np.int64, 2, elements=st.integers(0, WORDS)),
)
def test_totals_and_marginals_are_those_of_enumeration(odds, lengths):
    totals, marginals = partition(odds, lengths)
    for own, words, total, found in zip(odds, lengths, totals, marginals, strict=True):
        expected, weights = np.zeros_like(own, float), 0.0
        for spans in BRACKETINGS[words]:
            weights += (weight := math.exp(sum(float(own[span]) for span in spans)))
            for span in spans:
                expected[span] += weight
        assert total == pytest.approx(math.log(weights), abs=1e-9)
        assert found == pytest.approx(expected / weights, abs=1e-6)


def test_a_long_sentence_with_one_sure_bracketing_has_it_as_its_marginals():
    is_phrase = np.zeros((1, 250, 250), bool)
    is_phrase[0, :, -1] = True
    odds = np.where(is_phrase, np.float32(30), np.float32(-30))
    totals, marginals = partition(odds, np.array([250]))
    assert totals[0] == pytest.approx(250 * 30) and np.allclose(marginals, is_phrase, atol=1e-6)
