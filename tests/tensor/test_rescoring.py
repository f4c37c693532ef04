from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derpp
from derpp import Grammar, Parser, Rule, Word, decompose
from derpp.derive.derivative import START
from derpp.grammar.lexicon import Lexicon
from derpp.reuse.tiers import as_array
from derpp.tensor.engine import Decoder, TensorEngine, tables_for
from derpp.tensor.form import TensorForm
from derpp.tensor.rescoring import rescore
from tests.support.places import DATA
from tests.support.strategies import sentences

MEAL = "we eat sushi with tuna"
SHAPES = ["S S A", "S A S", "S S S B", "S a", "S b", "S A", "A S S", "A B", "A a", "B b", "B B A"]


def distorted(model, seed):
    """The model with each component's weight off by up to a factor of ten."""
    odds = 10 ** np.random.default_rng(seed).uniform(-1, 1, model.factors.left.shape[1])
    return replace(model, factors=replace(model.factors, left=model.factors.left * odds))


@settings(max_examples=30)
@given(st.integers(0, 1000), sentences(least=2, most=6))
def test_a_whole_forest_gets_the_exact_marginals_whatever_the_factors(seed, words):
    logprobs = np.random.default_rng(seed).uniform(-3, -2, len(SHAPES)).tolist()
    rules = [
        Rule(lhs, tuple(Word(x) if x.islower() else x for x in rhs), logprob)
        for (lhs, *rhs), logprob in zip(map(str.split, SHAPES), logprobs, strict=True)
    ]
    grammar = Grammar.from_rules(rules, labels={"A": "N", "B": "N"})  # N can be over N
    form = TensorForm(Lexicon(grammar))
    factors = distorted(decompose(grammar, "cp", form.size**2), seed).factors
    engine, decoder = TensorEngine(tables_for(form, factors, np.float32)), Decoder(form)
    encoded = form.lexicon.encode_all((word, None) for word in words)
    sums = engine.sums(as_array(START.words, encoded), 0.0)
    rescore(decoder.rules, sums.chart, *engine.grow(sums, decoder.rules, 0.0))

    found = {span[:3]: span.p for span in engine.spans(sums, list(form.lexicon.labels), 0)}
    exact = {span[:3]: span.p for span in Parser(grammar).marginals(words, 0).spans}
    assert dict.fromkeys(exact, 0.0) | found == pytest.approx(exact, abs=1e-3)


def test_rescoring_mends_an_attachment_that_the_factors_get_wrong(sushi):
    models = [distorted(decompose(sushi, "cp", 20), seed) for seed in range(6)]
    exact = Parser(sushi, decode="mbr").parse(MEAL).brackets
    assert {Parser(model).parse(MEAL).brackets for model in models} == {exact}
    plain = {Parser(replace(model, rescored=False)).parse(MEAL).brackets for model in models}
    assert len(plain) == 2


def test_only_files_that_say_so_are_rescored_and_they_share_no_cache_with_the_others():
    old, new = (derpp.load(DATA / f"model-1-{name}.derpp") for name in ("decomposed", "rescored"))
    assert (old.rescored, new.rescored) == (False, True)
    assert old.digest == replace(new, rescored=False).digest != new.digest


def test_250_words_do_not_underflow():
    grammar = Grammar.from_string("S -> 'a' S [0.001] | 'a' [0.999]")
    found = Parser(decompose(grammar, "cp", 1)).parse(["a"] * 250)
    assert found.logprob == pytest.approx(249 * np.log(0.001) + np.log(0.999))
