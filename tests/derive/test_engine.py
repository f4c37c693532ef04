import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from derpp import Grammar, Parser, load
from derpp.thesis import derivative as reference
from tests.support import brute
from tests.support.brute import scored
from tests.support.strategies import constraints, grammars, sentences


@given(grammars(), sentences(most=4))
def test_engine_reference_and_brute_force_agree(grammar, words):
    expected = brute.best(grammar, words)
    for found in Parser(grammar).parse(words), reference.parse(grammar, words):
        assert scored(found) == approx(expected, abs=1e-4)
        if expected > -math.inf:
            assert found.tree.leaves() == words
            assert brute.logprob_of(grammar, found.tree) == approx(found.logprob)


@given(grammars(leak=0.4, hiding=True), sentences(most=3))
def test_a_best_tree_is_shown_without_its_hidden_symbols(grammar, words):
    found = Parser(grammar).parse(words)
    assert scored(found) == approx(brute.best(grammar, words), abs=1e-4)
    if found.tree and found.logprob > -9:
        tied = brute.trees(grammar, words, found.logprob - 1e-4)
        assert found.brackets in {brute.shown(grammar, tree) for _, tree in tied}


@settings(max_examples=settings().max_examples // 6)
@given(grammars(hiding=True, covering=True), sentences(least=17, most=35), st.data())
def test_past_sixteen_origins_the_best_tree_scores_as_by_brute_force(grammar, words, data):
    parser, closed = Parser(grammar), data.draw(constraints(len(words)))
    assert parser.parse(words).logprob == approx(brute.likeliest(grammar, words), abs=1e-3)
    found = parser.parse(words, closed)
    obeying = -math.inf if found.reason else found.logprob
    assert obeying == approx(brute.likeliest(grammar, words, closed), abs=1e-3)


@given(grammars(), sentences(least=15, most=40))
def test_batched_and_single_runs_print_the_same_tree_across_blocks_of_origins(grammar, words):
    parser = Parser(grammar)
    state = parser.start()
    for word in words:
        state = state.derive(word)
    batch = [words[:3], words, words[1:]]
    assert list(Parser(grammar).parse_stream(batch, jobs=2))[1] == state.best()
    if state.best().tree:
        assert brute.logprob_of(grammar, state.best().tree) == approx(state.best().logprob)


def test_a_state_is_unchanged_by_its_branches(sushi):
    parser = Parser(sushi)
    state = parser.state(["we", "eat", "sushi"])
    before = state.best()
    branches = [state.derive("with").derive(word) for word in ("tuna", "gusto", "with")]
    parser.parse(["tuna", "like", "gusto", "with", "sushi"])
    assert state.best() == before
    assert [branch.best().status for branch in branches] == ["ok", "ok", "no_parse"]


def test_rules_that_share_their_remainders_keep_their_own_weights():
    grammar = Grammar.from_string(
        """S -> 'a' 'b' 'x' 'y' [0.1] | 'a' 'b' 'x' 'z' [0.3]
           S -> 'b' 'a' 'x' 'y' [0.05] | 'b' 'a' 'x' 'z' [0.15] | 'b' 'b' 'x' 'z' [0.4]"""
    )
    parser = Parser(grammar)
    for rule in grammar.rules:
        assert parser.parse([word.text for word in rule.rhs]).logprob == approx(rule.logprob)
    assert parser.parse(list("bbxy")).status == "no_parse"


def test_empty_rules_and_cycles_score_by_arithmetic():
    parser = Parser(
        Grammar.from_string("S -> S S [0.1] | S [0.2] | 'x' O [0.7]\nO -> 'o' [0.25] | [0.75]")
    )
    assert math.exp(parser.parse(["x"]).logprob) == approx(0.7 * 0.75)
    assert math.exp(parser.parse(["x", "x", "o"]).logprob) == approx(0.1 * 0.7 * 0.75 * 0.7 * 0.25)


def test_two_thousand_words_parse_and_print_without_recursion():
    parser = Parser(Grammar.from_string("S -> 'a' S [0.5] | 'b' [0.5]"), max_length=2000)
    result = parser.parse(["a"] * 1999 + ["b"])
    assert result.logprob == approx(2000 * math.log(0.5))
    assert str(result.tree) == "(S a " * 1999 + "(S b" + ")" * 2000


@pytest.mark.parametrize("name", ["gum-flat", "craft-markov"])
def test_reference_grammars_get_their_expected_scores(shared, name):
    parser = Parser(load(shared / "reference" / f"{name}.pcfg"))
    lines = (shared / "reference" / f"{name}.txt").read_text("utf-8").splitlines()
    records = (shared / "reference" / f"{name}.expected.jsonl").read_text().splitlines()
    found = [scored(parser.parse(line.split())) for line in lines]
    assert found == approx([json.loads(record)["viterbi"] for record in records], abs=1e-3)


def test_atis_sentences_have_a_tree_exactly_when_their_published_count_is_positive(atis):
    parser, counted = atis
    assert [bool(parser.parse(words).tree) for words, _ in counted] == [n > 0 for _, n in counted]
