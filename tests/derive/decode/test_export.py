from hypothesis import given
from pytest import approx

from derpp import Grammar, Parser
from tests.support import brute
from tests.support.strategies import grammars, sentences


@given(grammars(), sentences(most=3), sentences(least=0, most=2))
def test_parsing_v_with_the_derivative_by_u_scores_as_parsing_u_v(grammar, u, v):
    derivative, expected = Parser(grammar).state(u).grammar(), brute.best(grammar, u + v)
    assert brute.best(derivative, v) == approx(expected, abs=1e-4)
    if v:
        assert brute.scored(Parser(derivative).parse(v)) == approx(expected, abs=1e-4)


def test_a_derivative_survives_text_and_a_second_derivative(sushi):
    words = ["we", "eat", "sushi", "with", "tuna"]
    once = Grammar.from_string(Parser(sushi).state(words[:2]).grammar().to_string())
    twice = Parser(once).state(words[2:3]).grammar()
    assert Parser(twice).parse(words[3:]).logprob == approx(Parser(sushi).parse(words).logprob)


def test_a_trained_models_derivative_still_guesses_at_unknown_words(english):
    words = ["The", "glorps", "frobbed", "Zed", "."]
    rest = Parser(english.state(words[:3]).grammar()).parse(words[3:])
    assert rest.logprob == approx(english.parse(words).logprob, abs=1e-3)
