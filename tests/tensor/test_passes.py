import json
import math
from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import derpp
from derpp import Grammar, Parser
from tests.support import brute
from tests.support.strategies import grammars, sentences


def posteriors(parser, words):
    return {span[:3]: span.p for span in parser.marginals(words).spans}


@settings(max_examples=60)
@given(grammars(leak=0.7), sentences(most=3))
def test_marginals_equal_brute_force(grammar, words):
    assume(brute.total(grammar, words))
    found, expected = posteriors(Parser(grammar), words), brute.marginals(grammar, words)
    assert dict.fromkeys(expected, 0.0) | found == pytest.approx(expected, abs=1e-7)


@given(grammars(leak=0.9, hiding=True), sentences(most=40))
def test_sentence_probabilities_equal_the_derivatives(grammar, words):
    parser = Parser(grammar)
    assert parser.logprob(words) == pytest.approx(parser.state(words).sentence_logprob, abs=1e-5)


@given(grammars(leak=0.9), sentences())
def test_an_mbr_tree_is_one_of_the_grammars(grammar, words):
    found, best = Parser(grammar, decode="mbr").parse(words), Parser(grammar).parse(words)
    assert found.status == best.status
    if found.tree:
        assert found.logprob == pytest.approx(brute.logprob_of(grammar, found.tree))


@settings(max_examples=30)
@given(st.lists(st.integers(1, 9), min_size=9, max_size=9), sentences(least=2, most=4))
def test_mbr_has_the_greatest_labelled_recall_less_the_cost_of_its_brackets(counts, words):
    shapes = ["S -> S A", "S -> A S", "S -> S S S", "S -> 'a' S", "S -> 'a'", "S -> 'b'"]
    shapes += ["A -> S S", "A -> 'a'", "A -> 'b'"]
    text = "\n".join(f"{shape} [{n / 10}]" for shape, n in zip(shapes, counts, strict=True))
    grammar = Grammar.from_string(f"# derpp: keep weights\n{text}")
    trees = {tree: math.exp(logprob) for logprob, tree in brute.trees(grammar, words, -25)}
    p = Counter()
    for tree, weight in trees.items():
        p.update(dict.fromkeys(brute.spans(tree), weight / sum(trees.values())))
    worth = {tree: sum(p[span] - 0.35 for span in brute.spans(tree)) for tree in trees}
    found = Parser(grammar, decode="mbr").parse(words).brackets
    assert worth[found] == pytest.approx(max(worth.values()), abs=1e-4)


@pytest.mark.parametrize(("p", "tree"), [(0.34, "(S a b c)"), (0.36, "(S (A a b) c)")])
def test_a_bracket_is_kept_only_if_it_is_likelier_than_its_cost(p, tree):
    grammar = Grammar.from_string(f"S -> A 'c' [{p}] | 'a' 'b' 'c' [{1 - p}] \n A -> 'a' 'b' [1]")
    assert Parser(grammar, decode="mbr").parse("a b c").brackets == tree


@pytest.mark.parametrize("name", ["gum-flat", "craft-markov"])
def test_the_reference_sentence_probabilities(shared, name):
    parser = Parser(derpp.load(shared / "reference" / f"{name}.pcfg"))
    lines = (shared / "reference" / f"{name}.txt").read_text("utf-8").splitlines()
    records = (shared / "reference" / f"{name}.expected.jsonl").read_text().splitlines()
    expected = [json.loads(record)["inside"] for record in records]
    assert [parser.logprob(line.split()) for line in lines] == pytest.approx(expected, abs=1e-4)


def test_a_label_twice_over_a_span_counts_once_however_it_is_split():
    rules = [("S", ("A",)), ("A", ("B",)), ("B", (derpp.Word("x"),))]
    grammar = Grammar.from_rules((derpp.Rule(*rule) for rule in rules), labels={"A": "N", "B": "N"})
    assert posteriors(Parser(grammar), ["x"]) == pytest.approx({("S", 0, 1): 1, ("N", 0, 1): 1})


def test_250_words_do_not_underflow():
    parser = Parser(Grammar.from_string("S -> 'a' S [0.001] | 'a' [0.999]"), decode="mbr")
    expected = 249 * math.log(0.001) + math.log(0.999)
    assert parser.marginals(["a"] * 250).logprob == pytest.approx(expected)
    assert parser.parse(["a"] * 250).logprob == pytest.approx(expected)
