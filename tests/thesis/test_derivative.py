"""The worked examples of Yehle (2016), chapter 3."""

import math

import pytest
from pytest import approx

from derpp import Grammar, Parser
from derpp.grammar.dijkstra import best_paths
from derpp.thesis import derivative as reference

BIRDS = Grammar.from_string("S -> NP VP\nNP -> N\nVP -> V\nN -> 'Birds'\nV -> 'fly'")
ENGINES = pytest.mark.parametrize(
    "parse", [reference.parse, lambda grammar, words: Parser(grammar).parse(words)]
)


@ENGINES
def test_the_tree_is_rebuilt_in_the_original_grammar(parse):
    assert str(parse(BIRDS, ["Birds", "fly"]).tree) == "(S (NP (N Birds)) (VP (V fly)))"


def test_the_fully_derived_grammar_is_that_of_figure_3_1():
    rules = Parser(BIRDS).state(["Birds", "fly"]).grammar().rules
    assert [(rule.lhs, rule.rhs) for rule in rules] == [
        ("D<0-2>S", ("D<1-2>VP",)),
        ("D<1-2>VP", ("D<1-2>V",)),
        ("D<1-2>V", ()),
    ]
    derivative = reference.Derivative.of(BIRDS).derive("Birds").derive("fly")
    assert [reference.original(rule.lhs) for rule in derivative.productions] == ["S", "VP", "V"]


def test_a_derived_rule_weighs_its_parent_times_the_nullable_path():
    grammar = Grammar.from_string(
        "S -> NP VP [0.5] | 'no' [0.5]\nNP -> 'Birds' [0.1] | 'Bats' [0.9]\nVP -> 'fly' [1]"
    )
    top = Parser(grammar).state(["Birds", "fly"]).grammar().rules[0]
    assert math.exp(top.logprob) == approx(0.05)


def test_dijkstra_finds_the_distances_of_figure_3_2():
    costs = [
        ("D", "C", 7),
        ("D", "BC", 1),
        ("C", "A", 8),
        ("C", "AB", 1),
        ("B", "A", 5),
        ("A", "", 1),
    ]
    paths = best_paths([(node, origins, -cost) for node, origins, cost in costs])
    assert {node: -path.logprob for node, path in paths.items()} == {
        "A": 1,
        "B": 6,
        "C": 8,
        "D": 15,
    }


@ENGINES
def test_balanced_strings_nest(parse):
    found = parse(Grammar.from_string("S -> 'a' S 'b' [0.4] | [0.6]"), list("aabb"))
    assert str(found.tree) == "(S a (S a (S) b) b)"
    assert math.exp(found.logprob) == approx(0.4 * 0.4 * 0.6)


@ENGINES
def test_the_likelier_attachment_wins(parse, sushi):
    found = parse(sushi, ["we", "eat", "sushi", "with", "tuna"])
    assert str(found.tree) == "(S (NP we) (VP (VP (V eat) (NP sushi)) (PP with (NP tuna))))"
    assert math.exp(found.logprob) == approx(0.3 * 0.3 * 0.6 * 0.7 * 0.3 * 0.1)
