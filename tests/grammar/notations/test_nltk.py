import math

import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from derpp import DerppError, DerppWarning, Grammar, Parser, Rule, Word
from tests.support.places import SUSHI


def weights(grammar):
    return {(rule.lhs, rule.rhs): math.exp(rule.logprob) for rule in grammar.rules}


def test_start_continued_lines_comments_and_empty_alternatives():
    grammar = Grammar.from_string(
        "O -> '' [5e-1] | \"#\" [.5]  # optional\n%start S\nS -> O 'x' [0.25] \\\n  | [0.75]"
    )
    assert grammar.start == "S"
    assert weights(grammar) == approx(
        {("O", ()): 0.5, ("O", (Word("#"),)): 0.5, ("S", ("O", Word("x"))): 0.25, ("S", ()): 0.75}
    )


@pytest.mark.parametrize("arrow", ["->", " ->", "-> ", " --> ", "→"])
def test_an_arrow_needs_no_spaces(arrow):
    assert Grammar.from_string(f"S{arrow}'a -> b'").rules == (Rule("S", (Word("a -> b"),)),)


def test_a_symbol_may_have_an_arrow_inside():
    grammar = Grammar.from_string("S -> NP<-LRB->\nNP<-LRB-> -> 'x'")
    assert grammar.symbols == ("S", "NP<-LRB->")


def test_no_weights_are_uniform_and_counts_are_normalised_with_a_warning():
    assert list(weights(Grammar.from_string("S -> 'a' | 'b'")).values()) == approx([0.5, 0.5])
    with pytest.warns(DerppWarning, match="weights of S") as warnings:
        grammar = Grammar.from_string("S -> A [30] | 'b' [10]\nA -> 'a' [2]")
    assert list(weights(grammar).values()) == approx([0.75, 0.25, 1])
    assert len(warnings) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A -> 'a' [-1]", "negative"),
        ("A -> 'a' [nan]", "not a number"),
        ("A -> 'a' [0,5]", "decimal mark"),
        ("A -> 'a'", "no weight"),
        ("A -> 'a [1]", "never closed"),
        ("A -> ‘a’ [1]", "straight quotes"),
        ("A 'a' [1]", "expected 'SYMBOL ->"),
        ("A -> 'a' [1] B", "after a weight"),
        ("%start Q", "has no rules"),
    ],
)
def test_a_fault_is_named_with_its_line(line, cause):
    with pytest.raises(DerppError, match=f"line 2: .*{cause}"):
        Grammar.from_string(f"S -> A [1]\n{line}")


def test_useless_symbols_are_named():
    with pytest.warns(DerppWarning) as warnings:
        Grammar.from_string("S -> 'a' | Missing | Loop\nLoop -> Loop 'a'\nLost -> 'b'")
    assert [str(w.message).split(": ")[-1] for w in warnings] == ["Missing", "Loop", "Lost"]


_names = st.text("_x24'\"->[|\\#%$ \n\u2028é🙂", min_size=1)


@given(_names, _names, st.floats(-900, 0))
def test_any_symbol_word_and_weight_is_read_back(symbol, word, logprob):
    [rule] = Grammar.from_string(
        Grammar.from_rules([Rule(symbol, (Word(word),), logprob)]).to_string()
    ).rules
    assert rule == (symbol, (Word(word),), approx(logprob, abs=1e-9))


def test_nltk_reads_what_is_written_and_finds_the_same_tree(sushi):
    words = ["we", "eat", "sushi", "with", "tuna"]
    theirs = next(nltk.ViterbiParser(nltk.PCFG.fromstring(sushi.to_string())).parse(words))
    ours = Parser(Grammar.from_nltk(nltk.PCFG.fromstring(SUSHI.read_text()))).parse(words)
    assert ours.tree.to_nltk() == nltk.Tree.convert(theirs)
    assert ours.logprob == approx(math.log(theirs.prob()))


def test_a_grammar_is_read_as_nltk_prints_it():
    tree = nltk.Tree.fromstring(r"""(S (`` ``) (QP (# #) (CD 1\/2)) (PRP$ it's) ('' '') (X '"))""")
    theirs = nltk.induce_pcfg(nltk.Nonterminal("S"), tree.productions()[::-1])
    for printed in theirs, nltk.CFG(theirs.start(), tree.productions()):
        ours = Grammar.from_string(str(printed))
        assert ours.start == "S" and weights(ours) == weights(Grammar.from_nltk(theirs))


@pytest.mark.parametrize(
    ("text", "sides"),
    [
        (r"S -> 'it\'s' | 'we\'re'", [(Word("it's"),), (Word("we're"),)]),
        (r"S -> '\' | '/'", [(Word("\\"),), (Word("/"),)]),
        ("S -> [0.5] 'a' 'b' | 'c' [0.5]", [(Word("a"), Word("b")), (Word("c"),)]),
        ("S -> 'x[n=1]' | 'y' ''\n'' -> 'z'", [(Word("x[n=1]"),), (Word("y"), "''")]),
    ],
)
def test_quotes_and_weights_are_read_wherever_they_stand(text, sides):
    assert [rule.rhs for rule in Grammar.from_string(text).rules if rule.lhs == "S"] == sides


@pytest.mark.parametrize("rule", ["S -> 'a' N[CASE=acc]", "S[+INV] -> 'a'", "S[A=[B=?b]] -> 'a'"])
def test_a_feature_grammar_is_refused_as_one(rule):
    with pytest.raises(DerppError, match=r"line 1: .*feature grammar"):
        Grammar.from_string(rule)
    with pytest.raises(DerppError, match="feature grammar"):
        Grammar.from_nltk(nltk.grammar.FeatureGrammar.fromstring(rule))


@pytest.mark.parametrize("second", [0.49002, 0.50998])
def test_weights_that_sum_to_nearly_one_stand(second):
    found = weights(Grammar.from_string(f"S -> 'a' [0.5] | 'b' [{second}]"))
    assert list(found.values()) == approx([0.5, second])


def test_any_grammar_in_text_can_be_given_its_start_symbol(cli, write):
    write("g.lex", "go\tV 1\n")
    for path in write("g.rules", "1 A V\n1 S A A\n"), write("g.cfg", "A -> V\nS -> A A\nV -> 'go'"):
        assert cli("parse", "-g", path, "--start", "S", stdin="go go").out.startswith("(S (A")
        assert "'Z' is none of A, S" in cli("grammar", "info", path, "--start", "Z").err
    assert "its own start symbol" in cli("next", "--start", "S").err
