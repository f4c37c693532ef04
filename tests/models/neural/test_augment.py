"""Trees rewritten in the conventions of other treebanks."""

from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.models.neural.learn.augment import Style, augment, drop_stop, join_hyphens
from derpp.models.neural.learn.edits import cut
from derpp.models.neural.learn.informal import informal
from derpp.models.neural.learn.punctuation import single_quotes, split_apostrophes, split_stops
from derpp.models.neural.soft import SoftLabels
from derpp.models.neural.spans import Arcs, Bracketing, Span, bracketing
from derpp.trees.dependencies import outside_tree


@pytest.fixture
def flat(write):
    def flat(brackets):
        (tree,) = derpp.read_trees(write("tree.mrg", f"(ROOT {brackets})"))
        return bracketing(tree)

    return flat


@pytest.mark.parametrize(
    ("split", "joined"),
    [
        (
            "(NP (DT a) (ADJP (RB well) (HYPH -) (VBN known)) (NN fact))",
            "(NP (DT a) (JJ well-known) (NN fact))",
        ),
        (
            "(VP (VBZ is) (ADJP (RB well) (HYPH -) (VBN known)))",
            "(VP (VBZ is) (ADJP (JJ well-known)))",
        ),
        (
            "(S (NP (NN ice) (HYPH -) (NN cream) (HYPH -) (NNS cones)) (VP (VBP melt)))",
            "(S (NP (NNS ice-cream-cones)) (VP (VBP melt)))",
        ),
        (
            "(NP (NML (NNP New) (NNP York)) (HYPH -) (VBN based) (NN firm))",
            "(NP (NML (NNP New) (NNP York)) (HYPH -) (VBN based) (NN firm))",
        ),
    ],
)
def test_hyphens_are_joined_unless_a_bracket_crosses_them(flat, split, joined):
    assert join_hyphens(flat(split)) == flat(joined)


@pytest.mark.parametrize(
    ("whole", "without"),
    [
        ("(S (VP (VB Go)) (. !))", "(S (VP (VB Go)))"),
        ("(NP (NP (DT The) (NN end)) (. .))", "(NP (DT The) (NN end))"),
        ("(X (. .))", "(X (. .))"),
    ],
)
def test_a_full_stop_is_dropped_and_its_chain_collapsed(flat, whole, without):
    assert drop_stop(flat(whole)) == flat(without)


def test_quotes_stops_and_apostrophes_are_cut_as_other_tokenisers_cut_them(flat):
    speech = "(S (NP (PRP I)) (VP (VBP do) (RB n't)))"
    whole = flat(f"""(S (`` ") {speech} (, ,) ('' ") (VP (VBD said)) (NP (NNP Mr.) (NNP Li)))""")
    speech = "(S (NP (PRP I)) (VP (VBP don) ('' ') (RB t)))"
    cut_up = flat(f"(S (`` ') {speech} (, ,') (VP (VBD said)) (NP (NNP Mr) (. .) (NNP Li)))")
    assert split_apostrophes(split_stops(single_quotes(whole, fused=True))) == cut_up


def test_a_cut_tree_keeps_every_phrase_that_has_begun(flat):
    whole = flat("(S (NP (NP (NN tea)) (PP (IN for) (NP (CD two)))) (VP (VBD came)))")
    assert cut(whole, 1).spans == flat("(S (NP (NP (NN tea))))").spans
    assert cut(whole, 2).spans == flat("(S (NP (NP (NN tea)) (PP (IN for))))").spans


@given(st.integers(0, 10**6))
def test_every_rewriting_leaves_nested_spans_and_one_tree_of_arcs(seed):
    words = "Ann", "is", "n't", "buying", "well", "-", "known", "tea", "."
    tags = "NNP", "VBZ", "RB", "VBG", "RB", "HYPH", "VBN", "NN", "."
    places = (0, 1, "NP"), (4, 7, "ADJP"), (4, 8, "NP"), (3, 8, "VP"), (1, 8, "VP"), (0, 9, "S")
    spans = tuple(Span(start, end, (label,), ("",)) for start, end, label in places)
    arcs = Arcs((4, 4, 4, 0, 7, 7, 8, 4, 4), words, words)
    random = Random(seed)
    example = informal(Bracketing(words, tags, spans, arcs), random)
    cuts = [random.choice([0, 0, random.randint(1, 12)])]
    ((words, tags, spans, arcs, *_),) = augment([example], cuts, random, Style(True, True, True))
    assert len(words) == len(tags) == spans[-1].end and len({s[:2] for s in spans}) == len(spans)
    assert not any(a.start < b.start < a.end < b.end for a in spans for b in spans)
    assert all(len(span.chain) == len(span.functions) for span in spans)
    if arcs:
        assert {*map(len, arcs)} == {len(words)} and outside_tree(arcs.heads) is None
        assert arcs.relations[arcs.heads[arcs.relations.index("tea")] - 1] == "buying"


@given(st.integers(0, 10**6))
def test_soft_labels_last_only_while_each_word_keeps_its_place(seed):
    words = "Mr.", "Li", "'s", "well", "-", "known", "."
    tags = "NNP", "NNP", "VBZ", "RB", "HYPH", "VBN", "."
    soft = SoftLabels.of(np.array([[0, 6, 0]]), np.array([0.5]), [("S",)])
    example, random = Bracketing(words, tags, (Span(0, 7, ("S",)),), soft=soft), Random(seed)
    (found,) = augment([example], [random.choice([0, 0, 0, 3])], random, Style(True, True, True))
    assert found.soft == (soft if found.tags == tags else None)
