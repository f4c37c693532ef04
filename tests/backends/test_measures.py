import math
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from derpp import DerppError, Grammar, Parser, Rule, State, Word
from derpp.results.prediction import MEASURES
from tests.support import brute
from tests.support.engines import dense
from tests.support.strategies import grammars, sentences

fewer = settings(max_examples=settings().max_examples // 5)


@st.composite
def finite_grammars(draw):
    """Grammars without recursion, whose weights need not sum to 1."""
    below, rules = [Word("a"), Word("b"), Word("c")], []
    for lhs, longest in ("T", 1), ("U", 1), ("A", 2), ("S", 3):
        sides = st.lists(st.sampled_from(below), max_size=longest).map(tuple)
        chosen = draw(st.lists(sides, min_size=2, max_size=3, unique=True))
        rules += [Rule(lhs, rhs, math.log(draw(st.integers(1, 5)) / 7)) for rhs in chosen]
        below.insert(0, lhs)
    return Grammar.from_rules(rules, "S")


def derivations(grammar, item):
    """Each tree's weight and words, with the symbol of each word's lexical rule or else the word."""
    if isinstance(item, Word):
        yield 1.0, [(item.text, item)]
    for lhs, rhs, logprob in grammar.rules:
        if lhs == item and len(rhs) == 1 and isinstance(rhs[0], Word):
            yield math.exp(logprob), [(rhs[0].text, lhs)]
        elif lhs == item:
            for parts in product(*(derivations(grammar, child) for child in rhs)):
                leaves = [leaf for _, some in parts for leaf in some]
                yield math.exp(logprob) * math.prod(p for p, _ in parts), leaves


@fewer
@given(finite_grammars(), st.randoms(use_true_random=False), st.sampled_from([Parser, dense]))
def test_the_exact_measures_equal_enumeration(grammar, random, make):
    trees = list(derivations(grammar, "S"))
    words = [word for word, _ in random.choice(trees)[1]]
    assume(words)
    lexical = {(rule.lhs, *rule.rhs) for rule in grammar.rules}
    weights, syntactic = [[p for p, _ in trees]], []
    for at, word in enumerate(words):
        trees = [(p, leaves) for p, leaves in trees if len(leaves) > at]
        tagged = [
            p
            for p, leaves in trees
            if leaves[at][1] == Word(word) or (leaves[at][1], Word(word)) in lexical
        ]
        syntactic.append(math.log2(sum(weights[-1]) / sum(tagged)))
        trees = [(p, leaves) for p, leaves in trees if leaves[at][0] == word]
        weights.append([p for p, _ in trees])
    totals = [math.log2(sum(before) / sum(after)) for before, after in pairwise(weights)]
    entropies = [sum(p / sum(ps) * math.log2(sum(ps) / p) for p in ps) for ps in weights]

    parser = make(grammar)
    found = parser.surprisal(words, measures="syntactic,lexical,entropy_reduction")
    assert found.syntactic == pytest.approx(syntactic, abs=1e-9)
    assert [*map(sum, zip(found.syntactic, found.lexical, strict=True))] == pytest.approx(
        totals, abs=1e-9
    )
    reductions = [max(before - after, 0) for before, after in pairwise(entropies)]
    assert found.entropy_reduction == pytest.approx(reductions, abs=1e-9)
    assert parser.state(words).derivation_entropy == pytest.approx(entropies[-1], abs=1e-9)


@fewer
@given(st.booleans().flatmap(lambda c: grammars(0.7, covering=c)), sentences(least=0, most=11))
def test_entropy_under_recursion_equals_a_derivative_of_brute_force_sums(grammar, words):
    # With Z(t) = Σ p^t over the derivations, their entropy is log Z(1) - (log Z)'(1).
    def total(t):
        table = grammar.table._replace(logprob=t * grammar.table.logprob)
        return brute.total(replace(grammar, table=table), words, prefix=True)

    low, middle, high = map(total, (1 - 1e-4, 1, 1 + 1e-4))
    assume(None not in (low, middle, high))
    nats = math.log(middle) - math.log(high / low) / 2e-4 if middle else math.nan
    found = Parser(grammar).state(words).derivation_entropy
    assert found == pytest.approx(nats / math.log(2), abs=1e-4, nan_ok=True)


def test_entropy_holds_where_sums_need_logs():
    text = (
        "S -> A [0.5] | B [0.5] \n A -> 'a' A [0.5] | 'x' [0.5] \n B -> 'a' B [1e-20] | 'y' C [1]"
    )
    parser = Parser(Grammar.from_string(f"{text} \n C -> 'c' [0.5] | 'd' [0.5]"))
    found = parser.surprisal([*"a" * 20, "y", "c"], measures="all")
    assert found.entropy_reduction[-3:] == pytest.approx([0, 1, 1], abs=1e-9)
    assert found.syntactic[-1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "rules",
    [
        "S -> S S [0.5] | 'a' [0.5]",
        "S -> 'a' E [1] \n E -> E E [0.5] | [0.5]",
        "# derpp: keep weights\nS -> S S [0.25] | 'a' [1]",
    ],
)
def test_a_grammar_of_infinite_entropy_says_so_and_gives_the_other_measures(rules):
    parser = Parser(Grammar.from_string(rules))
    with pytest.raises(DerppError, match="entropy is infinite"):
        parser.surprisal([], measures="entropy_reduction")
    with pytest.raises(DerppError, match="entropy is infinite"):
        _ = parser.state("a").entropy_reduction
    assert parser.surprisal("a", measures="lexical").lexical == pytest.approx([0], abs=1e-6)


def test_the_entropy_of_an_inconsistent_grammar_is_that_of_its_finite_trees():
    # Among those, the two rules trade their probabilities, and a tree has 5 nodes on average.
    start = Parser(Grammar.from_string("S -> S S [0.6] | 'a' [0.4]")).start()
    choice = -0.4 * math.log2(0.4) - 0.6 * math.log2(0.6)
    assert start.derivation_entropy == pytest.approx(5 * choice)


def test_depth_and_nodes_follow_the_best_analysis_so_far():
    text = """S -> NP VP [1] \n NP -> D N [0.9] | NP VP [0.1] \n VP -> V [0.4] | V NP [0.6]
        D -> 'the' [1] \n N -> 'cat' [1] \n V -> 'ran' [1]"""
    found = Parser(Grammar.from_string(text)).surprisal("the cat ran ran", measures="depth,nodes")
    assert (found.depth, found.nodes) == ((3, 3, 3, 3), (1, 2, 1, 1))
    found = Parser(Grammar.from_string(text)).surprisal("the cat ran the cat", measures="all")
    assert (found.depth, found.nodes) == ((3, 3, 3, 4, 4), (1, 2, 1, 1, 4))


@fewer
@given(grammars(0.7), sentences(), st.sampled_from([0, 1 << 20]))
def test_states_have_the_measures_of_their_sentence(grammar, words, memory):
    found = Parser(grammar, memory=memory).surprisal(words, measures="all")
    state = Parser(grammar, memory=memory).start()
    for at, word in enumerate(words):
        state = state.derive(word)
        expected = [values[at] for values in found.measures.values()]
        assert repr([getattr(state, name) for name in MEASURES]) == repr(expected)


def test_measures_are_0_before_any_word_and_undefined_after_an_impossible_one(sushi):
    start = Parser(sushi).start()
    assert [getattr(start, name) for name in MEASURES] == [0] * 5
    stuck = reduce(State.derive, ["we", "tuna", "eat"], start)
    assert repr([getattr(stuck, name) for name in MEASURES]) == "[inf, inf, nan, None, None]"


def test_a_cache_changes_no_measure(sushi, tmp_path):
    words = "we eat sushi with tuna with sushi"
    for _ in "cold", "warm":
        with Parser(sushi, tmp_path) as parser:
            assert parser.state(words.split()[:5]).entropy_reduction > 0
            assert parser.state(words.split()[:5]).syntactic >= 0
            found = parser.surprisal(words, measures="all")
        assert found == Parser(sushi, memory=0).surprisal(words, measures="all")
    assert found.reused == 7


@pytest.mark.parametrize("measures", ["dept", ["depth", 3], 3])
def test_an_unknown_measure_is_refused(sushi, measures):
    with pytest.raises(DerppError, match="measure"):
        Parser(sushi).surprisal("we", measures=measures)
