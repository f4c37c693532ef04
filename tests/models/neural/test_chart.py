"""With pruning off, the engine agrees with enumeration and with the thesis's folded Dijkstra."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import derpp
from derpp.grammar.lexicon import Lexicon
from derpp.thesis.folding import FoldedParser
from tests.support import neural
from tests.support.neural import TAGS, WORDS, random_model

models = st.builds(random_model, st.integers(0, 30), st.sampled_from([0, 1, 3, None]))
few = settings(max_examples=max(settings().max_examples // 6, 1))


def sentences(longest):
    return st.lists(st.sampled_from(WORDS), min_size=1, max_size=longest)


def near(score, words):
    """The engine rounds each of a tree's weights to 1 / 1024 of a nat."""
    return pytest.approx(score, abs=0.004 * len(words))


@few
@given(models, sentences(3), st.data())
def test_the_best_trees_are_those_of_enumeration(model, words, data):
    tags = tuple(data.draw(st.sampled_from([None, None, *TAGS])) for _ in words)
    scores = neural.enumerated(model, words, tags)
    result = derpp.Parser(model, kbest=40).parse(derpp.Sentence(tuple(words), tags))
    found = {one.brackets: one.score for one in result.kbest}
    assert [*found.values()] == near(sorted(scores.values(), reverse=True)[:40], words)
    assert found == near({brackets: scores[brackets] for brackets in found}, words)
    best = derpp.Parser(model).parse(derpp.Sentence(tuple(words), tags))
    assert best == result.kbest[0]


@few
@given(models, sentences(9))
def test_the_best_score_is_that_of_the_folded_dijkstra(model, words):
    grammar, offset = neural.folded(model, words)
    expected = derpp.Parser(grammar).parse([str(at) for at in range(len(words))]).logprob + offset
    assert derpp.Parser(model).parse(words).score == near(expected, words)


@few
@given(models, sentences(2))
def test_all_the_trees_are_those_of_the_folded_dijkstra(model, words):
    grammar, offset = neural.folded(model, words, every_tree=True)
    parser = FoldedParser(grammar)
    layers = [parser.first]
    for at in range(len(words)):
        layers.append(parser.derive(layers, str(at)))
    roots = layers[-1].complete["ROOT"]
    expected = {f"(ROOT {root.info[3]})": root.logprob + offset for root in roots}
    found = derpp.Parser(model).state(words).kbest(10_000)
    assert len(found) == len(expected)
    assert {one.brackets: one.score for one in found} == near(expected, words)


@few
@given(
    models, st.lists(st.sampled_from(WORDS), min_size=3, max_size=3), st.booleans(), st.booleans()
)
def test_constraints_leave_the_best_tree_that_obeys_them(model, words, no_start, no_end):
    constraints = derpp.Constraints([1] * no_start, [1] * no_end)
    scores = neural.enumerated(model, words, constraints=constraints)
    result = derpp.Parser(model).parse(words, constraints)
    assert result.score == near(max(scores.values()), words) == scores[result.brackets]


@few
@given(models, sentences(3))
def test_span_confidences_are_sums_over_the_trees(model, words):
    expected = neural.posteriors(neural.enumerated(model, words))
    found = {span[:3]: span.p for span in derpp.Parser(model).marginals(words).spans}
    assert found == pytest.approx(dict(expected), abs=0.005)


@few
@given(models, sentences(2))
def test_minimum_risk_finds_the_most_expected_correct_spans(model, words):
    scores = neural.enumerated(model, words)
    p = neural.posteriors(scores)

    def gain(brackets):
        spans = neural.labelled_spans(brackets) - {("ROOT", 0, len(words))}
        return sum(p[span] - 0.45 * (span[0] not in TAGS) for span in spans)

    result = derpp.Parser(model, decode="mbr").parse(words)
    assert gain(result.brackets) == pytest.approx(max(map(gain, scores)), abs=0.01)


@few
@given(models, sentences(3), st.sampled_from([0.01, 0.7, 2]))
def test_pruning_leaves_a_tree_and_never_changes_a_tree_s_score(model, words, margin):
    scores = neural.enumerated(model, words)
    found = derpp.Parser(replace(model, margin=margin)).state(words).kbest(100_000)
    assert 0 < len(found) <= len(scores)
    assert [one.score for one in found] == near([scores[one.brackets] for one in found], words)


def test_a_narrower_margin_leaves_fewer_trees():
    parsers = (derpp.Parser(random_model(margin=margin)) for margin in (0.01, 2, math.inf))
    fewest, some, every = (len(parser.state(WORDS[:2]).kbest(1000)) for parser in parsers)
    assert fewest < some < every == 8 * 8 * 4


def test_a_network_that_prunes_nothing_still_parses_a_long_sentence():
    words = WORDS * 12
    result = derpp.Parser(random_model(margin=50.0)).parse(words)
    assert result.tree.leaves() == words and math.isfinite(result.logprob)


@few
@given(sentences(2))
def test_a_tree_s_logprob_is_its_probability_under_the_model_s_pcfg(words):
    """A tree has many derivations there, and its probability is their sum."""
    model = random_model()
    rules, labels = model.pcfg.rules, dict(zip(model.pcfg.symbols, model.pcfg.labels, strict=True))
    lexicon = Lexicon(model.pcfg)
    known = [model.pcfg.words[lexicon.encode(word, at).word] for at, word in enumerate(words)]

    def family(symbol, children):
        """The probability that a symbol rewrites to exactly these children."""
        return sum(math.exp(r.logprob) * side(r.rhs, children) for r in rules if r.lhs == symbol)

    def side(rhs, children):
        if not rhs or not children:
            return float(not rhs and not children)
        if isinstance(rhs[0], derpp.Word):
            return float(children == (rhs[0].text,))
        if labels[rhs[0]] is None:
            return family(rhs[0], children)
        if getattr(children[0], "label", None) != labels[rhs[0]]:
            return 0.0
        return family(rhs[0], children[0].children) * side(rhs[1:], children[1:])

    for result in derpp.Parser(model).state(words).kbest(4):
        tree = derpp.Tree.from_outline(result.outline, known)
        assert result.logprob == pytest.approx(math.log(family("ROOT", tree.children)), abs=1e-5)


def test_the_model_s_pcfg_is_a_proper_distribution():
    parser = derpp.Parser(random_model())
    assert parser.grammar.pcfg.normalised
    assert sum(p for _, p in parser.state(["dogs"]).next_words()) == pytest.approx(1)
