"""Closed cells hold inside unary chains too, where hidden symbols stand above and below a phrase."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import derpp
from derpp import Constraints, Grammar, Parser, Rule, Word
from derpp.cache.node import NO_PARENT, RESULT, Node, child_key
from derpp.cells.closing import marked
from derpp.derive.derivative import START
from derpp.grammar.lexicon import Lexicon
from derpp.reuse.answers import Answers
from derpp.reuse.tiers import as_array, as_bytes
from derpp.reuse.upgrade import chain_keys
from derpp.tensor.engine import TensorEngine, tables_for
from derpp.tensor.form import TensorForm
from tests.support import brute
from tests.support.places import DATA
from tests.support.strategies import constraints, grammars, sentences

# Upper -> P -> Lower hides the phrase P between two intermediate symbols.
HIDING = Grammar.from_rules(
    [
        Rule("S", ("Upper", Word("c"))),
        Rule("Upper", ("P",), math.log(0.9)),
        Rule("Upper", ("Lower",), math.log(0.1)),
        Rule("P", ("Lower",)),
        Rule("Lower", (Word("a"), Word("b"))),
    ],
    labels={"Upper": None, "Lower": None},
)
# Cutting long rules into pairs makes such symbols too, and an empty child makes a pair unary.
EMPTYING = Grammar.from_string(
    "S -> P E 'c' [0.9] | 'a' 'b' 'c' [0.1] \n P -> 'a' 'b' E [1] \n E -> [1]"
)


def obeys(result, closed):
    return all(brute.is_open(closed, *span) for span in brute.spans(result.brackets))


@pytest.mark.parametrize("grammar", [HIDING, EMPTYING])
@pytest.mark.parametrize("options", [{}, {"kbest": 3}, {"decode": "mbr"}])
def test_a_chain_does_not_pass_a_closed_phrase(grammar, options):
    parser = Parser(grammar, **options)
    assert "(P a b" in parser.parse("a b c").brackets
    found = parser.parse("a b c", Constraints(no_end=[1]))
    assert (found.brackets, found.reason) == ("(S a b c)", None)
    assert found.logprob == pytest.approx(math.log(0.1))
    assert len(found.kbest or [found]) == 1


@pytest.mark.parametrize("options", [{"decode": "viterbi"}, {"kbest": 3}, {"decode": "mbr"}])
def test_an_induced_model_obeys(options):
    parser = Parser(derpp.load(DATA / "model-1-induced.derpp"), **options)
    found = parser.parse(list("pvwmb"), closed := Constraints(no_end=[1, 2, 3]))
    assert (found.status, found.reason) == ("ok", None)
    assert all(obeys(tree, closed) for tree in found.kbest or [found])


@given(grammars(leak=0.9, hiding=True, covering=True), sentences(least=3, most=7), st.data())
def test_each_decoder_gives_a_tree_that_obeys_if_there_is_one(grammar, words, data):
    closed = data.draw(constraints(len(words)))
    expected = brute.likeliest(grammar, words, closed)
    best, mbr = (
        Parser(grammar, **o).parse(words, closed) for o in ({"kbest": 3}, {"decode": "mbr"})
    )
    if expected == -math.inf:
        assert all("loosened" in found.reason for found in (best, mbr))
        return
    assert (best.reason, mbr.reason, best.logprob) == (
        None,
        None,
        pytest.approx(expected, abs=1e-4),
    )
    assert all(obeys(found, closed) for found in (*best.kbest, mbr))
    assert mbr.logprob <= expected + 1e-6


@settings(max_examples=40)
@given(grammars(leak=0.5, hiding=True, covering=True), sentences(least=3, most=4), st.data())
def test_marginals_count_only_the_trees_that_obey(grammar, words, data):
    closed = data.draw(constraints(len(words)))
    assume(whole := brute.total(grammar, words, closed=closed))
    lexicon = Lexicon(grammar)
    engine = TensorEngine(tables_for(TensorForm(lexicon), None, np.float64))
    encoded = marked(lexicon.encode_all((word, None) for word in words), closed.closed(len(words)))
    sums, expected = (
        engine.sums(as_array(START.words, encoded)),
        brute.marginals(grammar, words, closed),
    )
    found = {span[:3]: span.p for span in engine.spans(sums, list(lexicon.labels), 0)}
    assert sums.logprob == pytest.approx(math.log(whole))
    assert dict.fromkeys(expected, 0.0) | found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("decode", ["viterbi", "mbr"])
def test_only_entries_that_a_chain_could_spoil_have_new_keys(sushi, decode, tmp_path, monkeypatch):
    cases = [
        (HIDING, "a b c", Constraints(no_end=[1]), 0),
        (HIDING, "a b c", Constraints(no_start=[1]), 3),
        (HIDING, "a b c", None, 3),
        (sushi, "we eat sushi", Constraints(no_end=[1]), 3),
    ]

    def reused():
        for grammar, text, closed, _ in cases:
            with Parser(grammar, tmp_path, decode=decode) as parser:
                yield parser.parse(text, closed).reused

    def key_of(root, sentence, closed):
        (grammar,) = {one for one, text, *_ in cases if text.split() == [*sentence.tokens]}
        return child_key(
            root, RESULT, as_bytes(closed or Lexicon(grammar).encode_from(sentence, 0))
        )

    def keep(answers, found):
        answers._tiers.disk.put(
            *[Node(key, NO_PARENT, (one["tree"], one["logprob"])) for key, one in found.items()]
        )

    with monkeypatch.context() as patch:  # the keys and the nodes of release 0.1.0
        patch.setattr(chain_keys, "_MARK", 0)
        patch.setattr("derpp.reuse.answers.key_of", key_of)
        patch.setattr(Answers, "keep", keep)
        list(reused())
    assert list(reused()) == [expected for *_, expected in cases]
    assert list(reused()) == [3] * len(cases)
