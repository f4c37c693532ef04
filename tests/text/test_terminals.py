import pickle

import pytest

from derpp import Grammar, Parser, sentences
from tests.support.extended import ROBOT

PARSER = Parser(Grammar.from_string(ROBOT))


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("let x=1.5;y=2", "let|x|=|1.5|;|y|=|2"),
        ("\tgo 3home  homes ", "go|3|home|homes"),
        ('say "Stop. It\'s “ﬁne”. Go!"', 'say|"Stop. It\'s “ﬁne”. Go!"'),
        ("go Über ?!", "go|Über|?|!"),
    ],
)
def test_a_token_is_the_longest_match_and_a_line_is_one_sentence(text, tokens):
    [sentence] = sentences(text, pickle.loads(pickle.dumps(PARSER.language)))
    assert "|".join(sentence.tokens) == tokens
    assert [text[start:end] for start, end in sentence.offsets] == [*sentence.tokens]


def test_commands_cut_raw_text_by_the_grammar_and_warn_of_no_language(cli, write):
    ran = cli("parse", "-g", write("g.cfg", "S -> /[a-z]/ (/=/ /[0-9]/)+"), stdin="x=1=2\n" * 99)
    assert ran.out == "(S x = 1 = 2)\n" * 99 and "warning" not in ran.err


def test_a_plain_grammar_keeps_the_english_tokeniser():
    assert Parser(Grammar.from_string("S -> 'a' 'b'")).parse("ab").tokens == ("ab",)
