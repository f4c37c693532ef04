import math
from unittest.mock import patch

import pytest
from hypothesis import given, settings

from derpp import DerppError, Grammar, Parser, Rule, Word
from derpp.derive.compile import chains
from tests.support import brute
from tests.support.strategies import grammars, sentences


@given(grammars(leak=0.4), sentences(most=3))
def test_k_best_equals_sorted_enumeration(grammar, words):
    state = Parser(grammar).state(words)
    found = state.kbest(12)
    assert found[:1] == ([state.best()] if state.best().tree else [])
    assert len({result.brackets for result in found}) == len(found)
    for result in found:
        assert result.logprob == pytest.approx(brute.logprob_of(grammar, result.tree))
    expected = [logprob for logprob, _ in brute.trees(grammar, words, -12.0)[:12]]
    assert [r.logprob for r in found if r.logprob >= -12] == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*show as the same tree")
@settings(max_examples=settings().max_examples // 5)
@given(grammars(leak=0.2, hiding=True), sentences(most=3))
def test_derivations_that_show_as_one_tree_count_once_at_their_best(grammar, words):
    expected = {}
    for logprob, tree in brute.trees(grammar, words, -12.0):
        expected.setdefault(brute.shown(grammar, tree), logprob)
    found = [result for result in Parser(grammar).state(words).kbest(5) if result.logprob >= -12]
    assert [r.logprob for r in found] == pytest.approx([*expected.values()][:5], abs=1e-5)
    assert [r.logprob for r in found] == pytest.approx([expected[r.brackets] for r in found])
    assert len({result.brackets for result in found}) == len(found)


def test_the_numbers_of_atis_trees_are_the_published_ones(atis):
    parser, rows = atis
    for words, count in rows:
        if count <= 5000:
            assert len(parser.state(words).kbest(6000)) == count


def test_a_trained_models_trees_are_distinct_and_in_order(english):
    found = english.state("The old man saw the boats with a telescope on the hill .").kbest(200)
    assert len({result.brackets for result in found}) == 200
    assert [r.logprob for r in found] == sorted((r.logprob for r in found), reverse=True)


def test_all_catalan_many_trees_come():
    state = Parser(Grammar.from_string("S -> S S | 'a'")).state(["a"] * 11)
    assert len(state.kbest(10**30)) == math.comb(20, 10) // 11


def test_a_cycle_that_costs_nothing_never_hangs():
    rules = [("S", ("A",)), ("A", ("S",)), ("A", ("B",)), ("B", (Word("a"),))]
    state = Parser(Grammar.from_rules(Rule(*rule) for rule in rules)).state(["a"])
    with pytest.raises(DerppError, match="probability 1"):
        state.kbest(3)


def test_an_unfinished_tree_shows_what_it_awaits():
    parser = Parser(Grammar.from_string("S -> 'a' S 'b' T [0.4] | [0.6] \n T -> 'c' [1]"))
    result = parser.state(["a", "a"]).partial()
    assert result.brackets == "(S a (S a (S) ('b') (T)) ('b') (T))"
    assert result.logprob == pytest.approx(2 * math.log(0.4))
    assert parser.state(["b"]).partial().status == "no_parse"


@settings(max_examples=settings().max_examples // 5)
@given(grammars(covering=True), sentences())
def test_chains_found_in_bulk_give_as_good_an_unfinished_tree(grammar, words):
    expected = Parser(grammar).state(words).partial()
    with patch.object(chains, "_MANY_STEPS", 0):
        found = Parser(grammar).state(words).partial()
    assert found.logprob == pytest.approx(expected.logprob, abs=1e-4)
    assert found.tree.leaves() == words
