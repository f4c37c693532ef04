import math
from itertools import product

import pytest
from hypothesis import given, settings
from pytest import approx

import derpp
from derpp import DerppError, DerppWarning, Grammar, Parser, Regex, Rule, Word
from tests.support.extended import ROBOT, TOKENS, by_lark, extended_grammars


def probability(grammar, text):
    return math.exp(Parser(Grammar.from_string(grammar)).surprisal(text).logprob)


@pytest.mark.filterwarnings("ignore::derpp.DerppWarning")
@settings(max_examples=settings().max_examples // 5)
@given(extended_grammars())
def test_the_strings_are_those_that_lark_accepts(text):
    parser, accepts = Parser(Grammar.from_string(text)), by_lark(text)
    for tokens in (one for length in (1, 2, 3) for one in product(TOKENS, repeat=length)):
        expected = accepts("".join(tokens))
        for result in parser.parse(" ".join(tokens)), parser.parse("".join(tokens)):
            assert (result.status == "ok") == expected
            assert not expected or {node.label for node in result.tree.subtrees()} <= {"s", "t"}


@pytest.mark.parametrize(
    ("grammar", "text", "p"),
    [
        ("S -> 'a' 'b'?", "a", 1 / 2),
        ("S -> 'a' 'b'*", "a b b", 1 / 8),
        ("S -> 'b'+", "b b", 1 / 4),
        ("S -> ('a' | 'b' | 'c' 'd')", "c d", 1 / 3),
        ("S -> ('a' [0.9] | 'b' [0.1])+ | 'c'", "a", 0.5 * 0.9 * 0.5),
        ("S -> ('a' | 'b') 'c'? [0.2] | 'c' [0.8]", "a c", 0.2 / 4),
        ("S -> 'a'* 'a'*", "a a", 3 / 16),
        ("S -> ('a' | ) \\\n 'b'", "b", 1 / 2),
    ],
)
def test_each_operator_has_even_odds_and_a_group_may_have_weights(grammar, text, p):
    assert probability(grammar, text) == approx(p)


def test_trees_show_neither_helpers_nor_patterns():
    parser = Parser(Grammar.from_string(ROBOT))
    assert parser.parse('let x=1.5;yy="a b"').tree == derpp.Tree(
        "Order",
        [
            *("let", derpp.Tree("Name", ["x"]), "=", derpp.Tree("Value", ["1.5"]), ";"),
            *(derpp.Tree("Name", ["yy"]), "=", derpp.Tree("Value", ['"a b"'])),
        ],
    )
    assert parser.state("go").partial().brackets == "(Order go (Place))"
    assert {span.label for span in parser.marginals("go 2 up").spans} == {
        *("Order", "Steps", "Place", "Name")
    }
    rest = Parser(parser.state("go home").grammar()).parse("up")
    assert "Order<" not in rest.brackets and rest.logprob == approx(
        parser.parse("go home up").logprob
    )


def test_trees_that_differ_only_in_helpers_count_once():
    assert len(Parser(Grammar.from_string("S -> 'a'* 'a'*")).state("a a").kbest(5)) == 1


@pytest.mark.parametrize("name", ["robot.derpp", "robot.pcfg"])
def test_saving_keeps_patterns_helpers_and_the_lexer(name, tmp_path):
    derpp.save(grammar := Grammar.from_string(ROBOT), tmp_path / name)
    for text in "go 3home up", "let a=1;b=2":
        before, after = (Parser(one).parse(text) for one in (grammar, derpp.load(tmp_path / name)))
        assert (after.status, after.tree, after.logprob) == (
            "ok",
            before.tree,
            approx(before.logprob),
        )


def test_bitpar_says_what_it_cannot_hold(tmp_path):
    with pytest.raises(DerppError, match="cannot hold the pattern"):
        derpp.save(Grammar.from_string(ROBOT), tmp_path / "g.rules")
    with pytest.warns(DerppWarning, match="cannot hide"):
        derpp.save(Grammar.from_string("S -> 'a'+"), tmp_path / "g.rules")


@pytest.mark.parametrize("name", ["S/NP", "A*", "A+", "A?", "(A)", "(", "/a/", "/", "A(B)*"])
def test_a_symbol_that_has_rules_keeps_its_name(name):
    rules = f"\n{name} -> A\nA -> 'a'"
    plain = Grammar.from_string(f"S -> {name} {name}{rules}")
    assert plain.rules[0] == Rule("S", (name, name)) and plain.language == derpp.Language()
    extended = Parser(Grammar.from_string(f"S -> {name} /[0-9]/+{rules}"))
    assert extended.parse("a12").tree.children[0].label == name


def test_an_operator_may_follow_a_name_with_signs():
    parser = Parser(Grammar.from_string("S -> S/NP+ A*?\nS/NP -> 'a'\nA* -> 'b'"))
    assert [parser.parse(text).status for text in ("aa", "ab", "abb")] == ["ok", "ok", "no_parse"]


@pytest.mark.parametrize(
    ("written", "token"),
    [
        (r"/a\/b/", "a/b"),
        ("/[/#'|]+/ # a comment", "/#'|"),
        ("/x[=?]/", "x="),
        ("/->/", "->"),
        ("/stop/i", "StOP"),
        ("/^[0-9]+$/", "12"),
        (r"/[a-z]\$/", "a$"),
        ("/_x41_/", "_x41_"),
    ],
)
def test_a_pattern_may_hold_the_notations_own_signs(written, token):
    grammar = Grammar.from_string(f"S -> '<' T '>'\nT->{written}")
    for one in grammar, Grammar.from_string(grammar.to_string()):
        assert Parser(one).parse(f"<{token}>").tree.leaves() == ["<", token, ">"]


@pytest.mark.parametrize("text", ["a/b", "a\nb", "a\\\nb"])
def test_any_pattern_from_python_can_be_written(text):
    written = Grammar.from_rules([Rule("S", (Regex(text),))]).to_string()
    assert Parser(Grammar.from_string(written)).parse([text.replace("\\", "")]).status == "ok"


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("/[a-z/", "faulty: unterminated character set"),
        ("/(a/", "faulty"),
        ("/[[:alpha:]]/", "faulty"),
        ("/a{99999999999}/", "faulty"),
        ("/a*/", "matches the empty string"),
        ("//", "matches the empty string"),
        (r"/\b/", "matches the empty string"),
        ("/abc", "never closed"),
        ("/a/g", "only the flag i"),
        ("('a' | 'b'", "never closed"),
        ("'a')", "closes nothing"),
        ("* 'a'", "must follow"),
        ("'a'*?", "must follow"),
        ("('a' [1] | 'b')", "only some alternatives"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(body, cause, write):
    with pytest.raises(DerppError, match=f"g.cfg:3: .*{cause}"):
        derpp.load(write("g.cfg", f"S -> A+\n\nA -> {body}\n"))


def test_a_word_spelled_like_a_pattern_is_refused():
    with pytest.raises(DerppError, match="both a word and a pattern"):
        Grammar.from_rules([Rule("S", (Regex("a"), Word("/a/")))])


def test_warnings_name_no_helper():
    with pytest.warns(DerppWarning) as warnings:
        Grammar.from_string("S -> 'a' | (Missing 'b')+\nLost -> 'b'*")
    assert [str(w.message).split(": ")[-1] for w in warnings] == ["Missing", "Lost"]


def test_groups_nest_to_any_depth():
    assert probability("S -> " + "(" * 1100 + "'a'" + ")" * 1100, "a") == approx(1)
