"""An unknown word pays for its spelling, in every probability that a parser gives."""

import math
from dataclasses import replace
from itertools import product

import pytest

import derpp
from derpp import DerppError, Parser
from derpp.grammar.speller import Speller
from tests.support.places import CORPORA

WORDS = ["".join(letters) for n in range(1, 5) for letters in product("ab", repeat=n)]
SPELLER = Speller.of((word, "<unk:lower>") for word in WORDS)
SENTENCE = ["The", "baab", "saw", "the", "zzyzx", "."]


@pytest.fixture(scope="module")
def plain():
    return derpp.train_pcfg(derpp.read_trees(CORPORA / "tiny.mrg"))


@pytest.mark.parametrize(("name", "ending"), [("<unk:lower>", ""), ("<unk:lower:ab>", "ab")])
def test_the_spellings_of_a_class_share_a_probability_of_one(name, ending):
    stems = ("".join(letters) for n in range(11) for letters in product("ab", repeat=n))
    assert 0.9 < sum(math.exp(SPELLER.logprob(stem + ending, name)) for stem in stems) <= 1


def test_any_text_has_a_probability_and_the_unfamiliar_has_less():
    costs = [SPELLER.logprob(word, "<unk>") for word in ("abba", "abxa", "\ud800é鳥")]
    assert 0 > costs[0] > costs[1] > costs[2] > -math.inf


def test_only_unknown_words_pay_and_each_pays_at_its_own_place(plain):
    without, spelled = (
        Parser(one).surprisal(SENTENCE) for one in (plain, replace(plain, speller=SPELLER))
    )
    more = [new - old for new, old in zip(spelled.surprisals, without.surprisals, strict=True)]
    assert [bits > 1e-9 for bits in more] == [False, True, False, False, True, False]
    assert more[4] > more[1] + 10


@pytest.mark.parametrize(
    "logprob",
    [
        lambda parser: parser.parse(SENTENCE).logprob,
        lambda parser: next(parser.parse_stream([SENTENCE])).logprob,
        lambda parser: parser.logprob(SENTENCE),
        lambda parser: parser.marginals(SENTENCE).logprob,
        lambda parser: parser.state(SENTENCE).prefix_logprob,
        lambda parser: parser.state(SENTENCE).kbest(2)[-1].logprob,
        lambda parser: Parser(parser.grammar, kbest=2).parse(SENTENCE).kbest[-1].logprob,
        lambda parser: Parser(parser.state(SENTENCE[:3]).grammar()).parse(SENTENCE[3:]).logprob,
    ],
)
def test_every_probability_pays_the_same(plain, logprob):
    without, spelled = Parser(plain), Parser(replace(plain, speller=SPELLER))
    cost = spelled.surprisal(SENTENCE).logprob - without.surprisal(SENTENCE).logprob
    assert logprob(spelled) - logprob(without) == pytest.approx(cost, abs=1e-3)


def test_words_of_one_class_share_a_cached_answer_but_not_a_cost(plain):
    grammar, other = replace(plain, speller=SPELLER), [*SENTENCE[:4], "qx", "."]
    parser = Parser(grammar)
    first, second = parser.surprisal(SENTENCE), parser.surprisal(other)
    assert second.reused == len(other)
    assert first.logprob < second.logprob == Parser(grammar).surprisal(other).logprob


def test_a_file_keeps_the_speller(plain, tmp_path):
    derpp.save(replace(plain, speller=SPELLER), tmp_path / "m.derpp")
    kept = derpp.load(tmp_path / "m.derpp").speller
    assert kept.logprob("baab", "<unk>") == SPELLER.logprob("baab", "<unk>")
    with pytest.raises(DerppError, match="out of order"):
        Speller(SPELLER.grams[::-1], SPELLER.counts)
