import json
import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import derpp
from derpp import END, DerppError, Grammar, Parser, Rule, Word
from tests.support import brute
from tests.support.strategies import WORDS, grammars, sentences

leaky = st.sampled_from([1.0, 0.8]).flatmap(grammars)


@given(leaky, sentences(least=0), st.booleans())
def test_sums_equal_brute_force(grammar, words, logarithmic):
    prefix, whole = brute.total(grammar, words, prefix=True), brute.total(grammar, words)
    assume(None not in (prefix, whole))
    if logarithmic:  # so small a weight is beyond plain numbers
        grammar = Grammar.from_rules([*grammar.rules, Rule("S", (Word("c"),), -118.0)])
    state = Parser(grammar).state(words)
    assert math.exp(state.prefix_logprob) == pytest.approx(prefix, rel=1e-7, abs=1e-40)
    assert math.exp(state.sentence_logprob) == pytest.approx(whole, rel=1e-7, abs=1e-40)


@given(leaky, sentences(least=0, most=20))
def test_next_words_sum_to_one_and_foretell_surprisal(grammar, words):
    state = Parser(grammar).state(words)
    if state.prefix_logprob == -math.inf:
        assert state.next_words() == []
        return
    found = dict(state.next_words())
    assert sum(found.values()) == pytest.approx(1, abs=1e-6)
    for word in WORDS:
        assert 2 ** -state.derive(word).surprisal == pytest.approx(found.get(word, 0))


@pytest.mark.parametrize("name", ["gum-flat", "craft-markov"])
def test_the_reference_sums(shared, name):
    parser = Parser(derpp.load(shared / "reference" / f"{name}.pcfg"))
    lines, records = (
        (shared / "reference" / f"{name}.{ending}").read_text("utf-8").splitlines()
        for ending in ("txt", "expected.jsonl")
    )
    for line, expected in zip(lines, map(json.loads, records), strict=True):
        found = parser.surprisal(line.split())
        assert found.logprob == pytest.approx(expected["inside"], abs=1e-4)
        assert found.prefix_logprobs == pytest.approx(expected["prefixes"], abs=1e-4)


def test_a_long_prefix_does_not_underflow():
    parser = Parser(Grammar.from_string("S -> 'a' S [0.001] | 'b' [0.999]"))
    assert parser.state(["a"] * 250).prefix_logprob == pytest.approx(250 * math.log(0.001))


def test_an_analysis_that_trails_by_750_digits_can_still_win(tmp_path):
    text = "S -> A | B \n A -> 'a' A | 'x' \n B -> " + " | ".join(
        ["'a' B", "'y'", *(f"'w{n}'" for n in range(1998))]
    )
    for _ in "cold", "warm":
        with Parser(Grammar.from_string(text), tmp_path) as parser:
            assert parser.state(["a"] * 249).derive("y").sentence_logprob == pytest.approx(
                math.log(0.5) - 250 * math.log(2000)
            )


@pytest.mark.parametrize(
    ("text", "partition"),
    [
        ("S -> S S [0.6] | 'a' [0.4]", 2 / 3),
        ("S -> S S [0.5] | A [0.5] \n A -> A A [0.5] | B [0.5] \n B -> B B [0.5] | 'a' [0.5]", 1),
    ],
)
def test_a_leaking_or_borderline_grammar_has_its_true_partition(text, partition):
    start = Parser(Grammar.from_string(text)).start()
    assert math.exp(start.derive("a").prefix_logprob) == pytest.approx(partition, rel=1e-9)


@pytest.mark.parametrize("rules", ["S -> S S [0.9] | 'a' [0.9]", "S -> S [1] | 'a' [0.5]"])
def test_infinite_sums_are_refused(rules):
    parser = Parser(Grammar.from_string(f"# derpp: keep weights\n{rules}"))
    with pytest.raises(DerppError, match="'S' add up to infinity"):
        parser.surprisal(["a"])


def test_entropy_and_the_end():
    state = Parser(Grammar.from_string("S -> 'a' [0.5] | 'a' 'b' [0.25] | 'a' S [0.25]")).state("a")
    assert state.next_words(1) == [(END, pytest.approx(0.5))]
    assert state.entropy == pytest.approx(1.5)


def test_sums_go_through_the_cache(sushi, tmp_path):
    with Parser(sushi, tmp_path) as parser:
        parser.warm(["we eat sushi with"], prefixes=True, surprisal=True)
        first = parser.surprisal("tuna like we")
    with Parser(sushi, tmp_path) as parser:
        assert parser.surprisal("we eat sushi with tuna").reused == 4
        assert (again := parser.surprisal("tuna like we"), again.reused) == (first, 3)
