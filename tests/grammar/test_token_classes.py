import math
import re
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from derpp import END, DerppError, Grammar, Parser, Sentence
from derpp.grammar.overlaps import overlaps
from tests.support.engines import dense

BOTH = """
S -> Key [0.5] | Name [0.3] | Hex [0.2]
Key -> 'add' [1]
Name -> /[a-z]+/ [1]
Hex -> /[0-9a-f]+/ [0.75] | /[0-9]+/ [0.25]
"""
EXPRESSIONS = [
    *("a+", "[ab]{2,3}", "a|ab", "(?i)A.?", "[^a]b*", r"\d+", r"\w\W?", r"(?a:\w)+", "(a|1)*b"),
    *(r"(.)\1", "(?!a).+", r"a\b.", "a*+a", "(?>a|ab)1", "é", "(?i)[É]+", ".+?1"),
]


@pytest.mark.parametrize("make", [Parser, dense])
@pytest.mark.parametrize(("token", "p"), [("add", 0.95), ("fee", 0.45), ("zoo", 0.3), ("12", 0.2)])
def test_a_token_is_tried_as_each_terminal_that_it_fits(make, token, p):
    parser = make(Grammar.from_string(BOTH))
    assert parser.surprisal(token).logprob == approx(math.log(p))
    assert parser.surprisal(token).unknown == (False,)
    trees = parser.state(token).kbest(9)
    assert sum(math.exp(tree.logprob) for tree in trees) == approx(p)
    assert parser.logprob(token) == approx(math.log(p))


@pytest.mark.parametrize("make", [Parser, dense])
def test_next_words_and_entropy_are_over_terminals(make):
    start = make(Grammar.from_string(BOTH)).start()
    expected = {"add": 0.5, "/[a-z]+/": 0.3, "/[0-9a-f]+/": 0.15, "/[0-9]+/": 0.05, END: 0}
    assert dict(start.distribution()) == approx(expected)
    assert start.derivation_entropy == approx(
        -sum(p * math.log2(p or 1) for p in expected.values())
    )
    assert start.derive("zoo").lexical == approx(0)


def test_a_tag_chooses_among_the_terminals_and_a_stranger_is_explained():
    parser = Parser(Grammar.from_string(BOTH))
    assert parser.parse(Sentence(["add"], ["Hex"])).brackets == "(S (Hex add))"
    assert parser.parse(Sentence(["zoo"], ["Hex"])).status == "no_parse"
    assert "'?', is not in the grammar; expected 'add', '/[a-z]+/'" in parser.parse("?").reason


def test_a_cache_gives_each_token_of_a_class_its_own_letters(tmp_path):
    for token, reused in ("zoo", 0), ("yak", 0), ("zoo", 1):
        with Parser(Grammar.from_string(BOTH), tmp_path) as parser:
            result = parser.parse(token)
        assert (result.brackets, result.reused) == (f"(S (Name {token}))", reused)
    word = Grammar.from_string("S -> '/a/'")
    assert word.digest != Grammar.from_string("S -> /a/").digest


@settings(max_examples=settings().max_examples // 15)
@given(st.lists(st.sampled_from(EXPRESSIONS), min_size=9, unique=True))
def test_the_expressions_that_match_any_string_are_a_listed_set(expressions):
    listed, patterns = set(overlaps(tuple(expressions))), [*map(re.compile, expressions)]
    assert len(listed) < 2 ** len(expressions) / 2
    for text in ("".join(one) for n in (1, 2, 3) for one in product("abA1é٣-", repeat=n)):
        matching = tuple(at for at, pattern in enumerate(patterns) if pattern.fullmatch(text))
        assert len(matching) < 2 or matching in listed


def test_many_patterns_may_share_a_token():
    rules = [f"S -> N{n}\nN{n} -> /x+|{n}/" for n in range(70)]
    parser = Parser(Grammar.from_string("\n".join(rules)))
    assert len(parser.state("xx").kbest(100)) == 70
    assert parser.parse("69").brackets == "(S (N69 69))"


def test_too_many_overlaps_are_refused(monkeypatch):
    monkeypatch.setattr("derpp.grammar.overlaps._MOST_SETS", 50)
    with pytest.raises(DerppError, match="overlap in too many ways"):
        Grammar.from_string("S -> " + " | ".join(f"/.*{c}.*/" for c in "abcdefghijklmnop"))
