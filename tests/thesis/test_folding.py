import gc
import math
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import (
    ANY,
    DerppError,
    DerppWarning,
    FoldedGrammar,
    FoldedRule,
    Grammar,
    Parser,
    Rule,
    Sentence,
    Word,
)
from tests.support import brute
from tests.support.strategies import WORDS, grammars, sentences


@given(grammars(), sentences(most=4), st.integers(0, 1000))
def test_a_folded_grammar_scores_as_its_unfolding(grammar, words, salt):
    def mix(infos):
        return sum((salt + at) * (3 + WORDS.index(info)) for at, info in enumerate(infos, 1))

    folded, unfolded = [], [Rule("TOP", (f"S{info}",)) for info in WORDS]
    for lhs, rhs, logprob in grammar.rules:
        rule = FoldedRule(
            lhs,
            rhs,
            lambda *infos: WORDS[mix(infos) % 2],
            lambda *infos, x=logprob: math.exp(x) * [1, 0.5, 0.1, 1, 0][mix(infos) % 5],
        )
        folded.append(rule)
        for infos in product(*([item.text] if isinstance(item, Word) else WORDS for item in rhs)):
            items = [
                x if isinstance(x, Word) else x + info for x, info in zip(rhs, infos, strict=True)
            ]
            if p := rule.weight(*infos):
                unfolded.append(Rule(lhs + rule.extract(*infos), tuple(items), math.log(p)))
    found = Parser(FoldedGrammar(folded)).parse(words)
    expected = Parser(Grammar.from_rules(unfolded)).parse(words)
    assert brute.scored(found) == pytest.approx(brute.scored(expected), abs=1e-4)


def counting(**names):
    """The information is a frozenset, which no file format holds."""
    rules = [
        FoldedRule(
            "S", ["S", "E", ANY], lambda s, _, w: s | {w}, lambda s, _, w: 1 if w in s else 0.5
        ),
        FoldedRule("S", [], frozenset),
        FoldedRule("E", []),
    ]
    return FoldedGrammar(rules, **names)


def test_a_named_grammar_is_cached_on_disk_by_version(tmp_path):
    with Parser(counting(name="n", version=1), tmp_path) as parser:
        parser.state("a b a")
    for version, reused in (1, 3), (2, 0):
        with Parser(counting(name="n", version=version), tmp_path) as parser:
            found = parser.parse("a b a b c")
        assert (found, found.reused) == (Parser(counting()).parse("a b a b c"), reused)
        assert found.logprob == pytest.approx(3 * math.log(0.5))
    with pytest.warns(DerppWarning, match="name and a version"):
        Parser(counting(), tmp_path)


@pytest.mark.parametrize(
    ("functions", "cause"),
    [
        ({"weight": lambda word: 1.5}, "weight 1.5"),
        ({"weight": lambda word: 1 / 0}, "ZeroDivisionError"),
        ({"extract": lambda word: [word]}, "unhashable"),
    ],
)
def test_a_faulty_function_is_reported_with_its_rule(functions, cause):
    with pytest.raises(DerppError, match=f"the rule S -> 'a', given .*{cause}"):
        Parser(FoldedGrammar([FoldedRule("S", [Word("a")], **functions)])).parse("a")


def test_a_wrong_word_is_explained():
    result = Parser(FoldedGrammar([FoldedRule("S", [Word("a"), Word("b")])])).parse("a a")
    assert result.reason == "word 2, 'a', cannot come here; expected 'b'"


def tagging():
    rules = [
        FoldedRule("S", ["T", Word("!")]),
        FoldedRule("T", [ANY], lambda _: "N", 0.6),
        FoldedRule("T", [ANY], lambda _: "V", 0.4),
    ]
    return FoldedGrammar(rules, label=lambda symbol, tag: tag or symbol, name="tags", version=1)


def test_a_given_tag_is_obeyed_cold_and_from_a_cache(tmp_path):
    for reused in 0, 2:
        with Parser(tagging(), tmp_path) as parser:
            for tag, tree, p in (None, "(S (N go) !)", 0.6), ("V", "(S (V go) !)", 0.4):
                found = parser.parse(Sentence(("go", "!"), (tag, None)))
                assert (found.brackets, found.reused) == (tree, reused)
                assert found.logprob == pytest.approx(math.log(p))
            assert parser.start().derive("go", "V").derive("!").best() == found


def test_a_tag_that_no_rule_gives_the_word_alone_is_named():
    parser = Parser(tagging())
    assert (
        "'go', cannot come here as 'X'" in parser.parse(Sentence(("go", "!"), ("X", None))).reason
    )
    assert "'!', cannot come here as 'S'" in parser.parse(Sentence(("go", "!"), (None, "S"))).reason


def test_tokens_are_forgotten_with_their_layers():
    class Token(str):
        """It can be found among the live objects."""

    parser = Parser(tagging(), memory=100_000)
    kept = parser.state([Token("first")])
    for number in range(1000):
        assert parser.parse([Token(number), "!"]).status == "ok"
    gc.collect()
    assert sum(type(one) is Token for one in gc.get_objects()) < 20
    assert kept.derive("!").best().brackets == "(S (N first) !)"
