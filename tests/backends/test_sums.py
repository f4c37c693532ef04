import math

import pytest

import derpp
from derpp.derive.summing import SumEngine
from tests.support.places import DATA


def test_a_long_sentence_under_a_neural_model_is_summed_without_the_large_layers(monkeypatch):
    model = derpp.load(DATA / "model-1-neural.derpp")
    words = ["the", "dog", "and"] * 34 + ["ran"]
    expected = derpp.Parser(model.pcfg).surprisal(words).logprob
    monkeypatch.delattr(SumEngine, "conditionals")
    assert math.isfinite(expected)
    assert derpp.Parser(model).marginals(words).logprob == pytest.approx(expected, rel=1e-10)
