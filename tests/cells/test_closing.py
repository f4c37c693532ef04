from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp import Constraints, DerppError, Parser
from derpp.cells.closing import Closer, open_cells, within
from derpp.cells.tagging import Tagger, activations, blas_layers, compiled_layers, forward_backward
from derpp.cells.training import closed_words
from derpp.derive.layer import WORK
from derpp.grammar.lexicon import NO_START
from derpp.reuse.layers import Lifetime, Prefix
from derpp.text.sentence import Sentence
from derpp.trees.treebank import clean
from tests.support import brute
from tests.support.places import CORPORA, SUSHI
from tests.support.strategies import grammars, sentences

positions = st.sets(st.integers(0, 3), max_size=2)
TEXT = "The committee , which met in the old hall , said that prices of grain had risen and"


def obeys(brackets, no_start, no_end):
    spans = brute.spans(brackets)
    return not any(j - i > 1 and (i in no_start or j - 1 in no_end) for _, i, j in spans)


@given(grammars(leak=0.4), sentences(least=2, most=4), positions, positions)
def test_the_best_tree_is_the_best_that_obeys(grammar, words, no_start, no_end):
    no_start, no_end = ({at for at in places if at < len(words)} for places in (no_start, no_end))
    constraints, free = Constraints(no_start, no_end), Parser(grammar).parse(words)
    allowed = [p for p, tree in brute.trees(grammar, words, -13.0) if obeys(tree, no_start, no_end)]
    found = Parser(grammar, kbest=4).parse(words, constraints)
    assert found.status == free.status
    if found.reason:
        assert (allowed, found.tree) == ([], free.tree)
        return
    listed = [one.logprob for one in found.kbest if one.logprob >= -13]
    assert listed == pytest.approx(allowed[:4], abs=1e-5)
    assert obeys(Parser(grammar, decode="mbr").parse(words, constraints).brackets, no_start, no_end)


@pytest.mark.parametrize("name", ["english", "english-collins", "english-latent"])
def test_every_bundled_model_closes_cells_and_obeys(name, tmp_path):
    model, words = derpp.load(name), f"{TEXT} that {TEXT} left .".split()
    closing, plain = Parser(model, tmp_path, close_cells=True), Parser(model)
    free = plain.parse(words)
    if name == "english":  # what a tree obeys anyway cannot rule it out
        flags = closed_words(free.tree).T
        assert plain.parse(words, Constraints(*map(np.flatnonzero, flags))) == free
    assert not obeys(free.brackets, {6}, {8})
    for _ in "cold", "warm":
        found = closing.parse(words, Constraints({6}, {8}))
        assert (found.status, obeys(found.brackets, {6}, {8})) == ("ok", True)
    assert closing.parse(words) == Parser(model, close_cells=True, memory=0).parse(words)


def test_layers_under_constraints_come_back_from_disk(sushi, tmp_path, monkeypatch):
    monkeypatch.setattr("derpp.reuse.costs.saving", lambda *_: 1e9)  # these layers are cheap
    start, closed = "we eat" + " sushi with" * 20, Constraints(no_start=range(2, 30, 2), no_end=[3])
    with Parser(sushi, tmp_path) as parser:
        for ending in "we", "tuna":
            parser.parse(f"{start} {ending}", closed)
    with Parser(sushi, tmp_path) as parser:
        found, free = parser.parse(f"{start} gusto", closed), parser.parse(f"{start} gusto")
    assert (found, found.reused) == (Parser(sushi).parse(f"{start} gusto", closed), 42)
    assert free == Parser(sushi).parse(f"{start} gusto")


def test_with_four_cells_a_word_work_is_quadratic(english):
    backends = Parser(english.grammar, open_cells=4, max_length=500, memory=0)._backends
    lengths, work = [50, 100, 200, 350, 500], []
    for n in lengths:
        encoded = next(backends.encodings(Sentence(tuple((TEXT.split() * 40)[:n]))))
        layers = backends.trees.derive(Prefix(), encoded, Lifetime.BORROWED).derivative.layers
        assert len(layers) == n
        work.append(sum(int(layer[WORK]) for layer in layers))
    assert 0.9 < np.polyfit(np.log(lengths), np.log(work), 1)[0] <= 2.2


@given(st.integers(2, 60), st.integers(1, 5))
def test_no_more_cells_stay_open_than_were_asked_for(n, k):
    odds = np.random.default_rng(n).normal(size=(n, 2))
    odds[0, 0] = odds[-1, 1] = -np.inf
    closed = within(odds, k * n)
    counted = sum(not (closed[i, 0] or closed[j, 1]) for j in range(n) for i in range(j))
    assert 1 <= counted == open_cells(closed) <= k * n


def test_log_odds_equal_those_by_enumeration():
    scores, couplings = np.random.default_rng(0).normal(size=(4, 2)), np.array([0.7, -1.2])
    forward_backward(scores, couplings, messages := np.empty((2, 4, 2)))
    paths = np.indices((2,) * 4).reshape(4, -1).T
    p = np.exp(paths @ scores + np.outer((paths[:, 1:] * paths[:, :-1]).sum(axis=1), couplings))
    assert scores + messages.sum(axis=0) == pytest.approx(np.log(paths.T @ p / ((1 - paths.T) @ p)))


def test_taggers_learn_their_trees_and_are_saved(cli, tmp_path):
    assert cli("train", CORPORA / "tiny.mrg", "-o", tmp_path / "m.derpp").status == 0
    tagger = Parser(derpp.load(tmp_path / "m.derpp"), close_cells=True)._backends._closer.tagger
    trees = [*map(clean, derpp.read_trees(CORPORA / "tiny.mrg"))]
    assert (
        np.concatenate([(tagger.odds(t.leaves()) > 0) == closed_words(t) for t in trees]).mean()
        > 0.95
    )


def test_refusals(cli, sushi):
    ran = cli("parse", "-g", SUSHI, "--close-cells", stdin="we eat")
    assert (ran.status, "no boundary taggers" in ran.err) == (2, True)
    with pytest.raises(DerppError, match="names word 2"):
        Parser(sushi).parse("we eat", Constraints(no_end=[2]))


def test_a_long_sentence_is_loosened_only_where_it_fails(english):
    parser = Parser(english.grammar, open_cells=4, max_length=500, memory=0)
    text = "Methods Birds were counted at dawn . Results Few of them flew ( 3 of 40 ) ."
    tried, attempt = [], parser._backends.trees.attempt
    parser._backends.trees.attempt = lambda s, encoded, k: (
        tried.append(encoded) or attempt(s, encoded, k)
    )
    result = parser.parse(text.split() * 26)
    assert (result.status, len(tried) > 1) == ("ok", True)
    assert sum(not flags & NO_START for _, _, flags in tried[-1]) < 250


def test_fragments_keep_to_the_closed_cells(english):
    words = ["]", ".", "Thus", "in", "the", "old", "hall"]
    free, kept = english.parse(words), english.parse(words, Constraints([3, 4]))
    assert (free.status, obeys(free.brackets, {3, 4}, ())) == ("fallback", False)
    assert (kept.status, kept.reason, obeys(kept.brackets, {3, 4}, ())) == (
        "fallback",
        free.reason,
        True,
    )


def test_the_compiled_network_scores_as_the_one_that_is_trained(english):
    taggers = english.grammar.taggers
    vectors = np.array([*map(Tagger(taggers)._embedded, TEXT.split() * 2)])
    compiled = activations(compiled_layers(taggers), vectors).scores
    assert compiled == pytest.approx(activations(blas_layers(taggers), vectors).scores, abs=1e-3)


def test_a_lower_precision_closes_more(tiny):
    trees = list(derpp.read_trees(CORPORA / "tiny.mrg")) * 5
    strict, lax = (derpp.with_taggers(tiny, trees, precision=p).taggers for p in (0.99, 0.5))
    assert (lax.thresholds < strict.thresholds).all()
    with pytest.raises(DerppError, match="precision must be"):
        derpp.with_taggers(tiny, trees, precision=99)


def test_no_set_of_closed_cells_is_tried_twice():
    odds = np.array([[-9, 9], [9, 1], [9, -9], [-9, -9]])
    tagger = SimpleNamespace(odds=lambda _: odds, taggers=SimpleNamespace(thresholds=np.zeros(2)))
    tried = Closer(tagger, precise=True).attempts("abcd", None, lambda: None)
    assert [int(closed.sum()) for closed in tried] == [4, 3, 0]


def test_a_wider_beam_that_drops_the_closed_cells_says_so(collins):
    found = Parser(collins, beam=0.01).parse("The dog chased a cat .", Constraints([1]))
    assert (found.status, "loosened" in found.reason, "widened" in found.reason) == (
        "ok",
        True,
        True,
    )
