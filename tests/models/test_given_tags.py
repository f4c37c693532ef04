import pytest

import derpp
from derpp import Grammar, Parser, Sentence


def tagged(line):
    return Sentence(*zip(*(item.rsplit("/", 1) for item in line.split()), strict=True))


@pytest.fixture(scope="module", params=["english", "english-neural"])
def parser(request):
    return Parser(derpp.load(request.param))


@pytest.mark.parametrize(
    ("line", "part"),
    [
        ("We/PRP drove/VBD to/TO the/DT coast/NN ./.", "(PP (TO to) (NP"),
        ("We/PRP want/VBP to/TO go/VB ./.", "(VP (TO to) (VP"),
        ("Ann/NNP (/( a/DT nurse/NN )/) came/VBD", "(-LRB- -LRB-)"),
        ("Take/VB bus/NN #/# 9/CD", "(# #)"),
    ],
)
def test_older_penn_tags_are_understood_and_shown(parser, line, part):
    result = parser.parse(sentence := tagged(line))
    assert result.status == "ok" and part in result.brackets
    assert list(result.tree.tagged()) == list(sentence.tagged())
    assert [*parser.parse_stream([sentence])] == [result] == [parser.state(sentence).best()]


def test_an_unknown_tag_is_named_beside_the_known_ones(parser):
    reason = parser.parse(tagged("We/PRON left/VBD")).reason
    assert "unknown tag 'PRON'" in reason and "PRP, PRP$, RB" in reason


def test_a_users_own_grammar_is_held_to_its_tags():
    rules = "S -> IN NN [0.8] | TO NN [0.1] | DT [0.1]\nIN -> 'to' [1]\nTO -> 'to' [1]"
    grammar = Grammar.from_string(f"{rules}\nNN -> 'x' [1]\nDT -> 'a' [1]")
    assert Parser(grammar).parse(tagged("to/TO x/NN")).logprob == pytest.approx(-2.302585)
