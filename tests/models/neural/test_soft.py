"""A teacher's soft labels, and the loss that a student learns them by."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.models.neural.learn.batches import Labels
from derpp.models.neural.learn.labelling import Teacher
from derpp.models.neural.soft import SoftLabels
from derpp.models.neural.spans import Bracketing, bracketing
from tests.support.neural import CHAINS, WORDS, Weights, random_model

SENTENCES = st.lists(
    st.lists(st.sampled_from(WORDS), min_size=1, max_size=4).map(tuple), max_size=3
)


@given(SENTENCES, st.sampled_from([0, 2, None]))
def test_a_teacher_gives_its_best_trees_and_its_networks_probabilities(sentences, lookahead):
    model = random_model(lookahead=lookahead)
    parser, network = derpp.Parser(model), replace(model, grammar_weight=0.0, bonus=0.0)
    examples = Teacher(model, (), None, 1).label(sentences, lambda _: None)
    assert sorted(example.words for example in examples) == sorted(sentences)
    for example in examples:
        assert example._replace(soft=None) == bracketing(parser.parse(example.words).tree)
        weights, expected = Weights(network, example.words), {}
        for start, end in combinations(range(len(example.words) + 1), 2):
            odds = np.exp([weights.span(start, end, chain) for chain in CHAINS])
            for chain, p in zip(CHAINS, odds / (1 + odds.sum()), strict=True):
                expected[start, end - 1, chain] = p
        spans, chances = example.soft.unpacked()
        keys = ((first, last, example.soft.chains[at]) for first, last, at in spans.tolist())
        assert dict(zip(keys, chances, strict=True)) == pytest.approx(expected, abs=2e-3)


@pytest.mark.torch
def test_the_loss_is_least_at_the_teachers_probabilities_even_of_spans_that_cross():
    import torch

    from derpp.models.neural.learn.head import Boundaries, SpanHead

    chains, spans = (("NP",), ("VP",)), np.array([[0, 1, 0], [0, 1, 1], [1, 2, 1]])
    soft = SoftLabels.of(spans, np.array([0.5, 0.25, 0.625]), chains)
    example = Bracketing(("a", "b", "c"), ("N",) * 3, (), soft=soft)
    targets = Labels(("N",), chains).targets([example])
    torch.manual_seed(0)
    head, (starts, ends) = SpanHead(16, 4, len(chains)), torch.randn(2, 1, 3, 20)
    words = Boundaries(starts.requires_grad_(), ends, torch.zeros(1, 3, 1), torch.zeros(1, 3, 0))
    optimiser = torch.optim.Adam([starts, *head.parameters()], 0.03)
    for _ in range(400):
        optimiser.zero_grad()
        head.loss(words, targets).backward()
        optimiser.step()
    expected = np.array([[0, 0.75, 0], [0, 0, 0.625], [0, 0, 0]])
    assert head.odds(words)[0].sigmoid().triu().detach().numpy() == pytest.approx(
        expected, abs=0.02
    )
    logits = head.chains(words, *torch.tensor([[0], [0], [1]]))
    assert logits[0].softmax(0).tolist() == pytest.approx([2 / 3, 1 / 3], abs=0.02)
