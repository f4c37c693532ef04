"""Trees rewritten in the conventions of other treebanks."""

import pytest

import derpp
from derpp.models.neural.learn.augment import drop_stop, join_hyphens
from derpp.models.neural.spans import bracketing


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
