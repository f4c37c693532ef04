import nltk
import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import DerppError, DerppWarning, Tree, read_trees
from derpp.trees.reading import read_training_trees
from derpp.trees.treebank import clean

QUIRKS = """*x* A banner (with brackets) *x*
( (S (NP-SBJ-1 (PRP I))
     (VP (VBD ran) (NP (-NONE- *T*-1)))) )
(NP=2 (NN Rain)) (TOP (INTJ (UH Oh)) (. !))
( (S (-NONE- *)) )
"""


def test_treebank_quirks_are_cleaned_away(write):
    with pytest.warns(DerppWarning, match="t.mrg:5: .*without words"):
        trees = [str(clean(tree)) for tree in read_trees(write("t.mrg", QUIRKS))]
    assert trees == [
        "(ROOT (S (NP (PRP I)) (VP (VBD ran))))",
        "(ROOT (NP (NN Rain)))",
        "(ROOT (INTJ (UH Oh)) (. !))",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("(S (N b)\n(S (N c))", "never ends"), ("(S (N b)))", "too many"), ("(S (N b) c)", "no tag")],
)
def test_a_broken_tree_is_refused_with_file_and_line(write, text, cause):
    with pytest.raises(DerppError, match=f"t.mrg:2: .*{cause}"):
        list(read_training_trees([write("t.mrg", f"(S (N a))\n{text}")]))


@given(st.lists(st.text(st.sampled_from("a()\\ \n\u00a0🙂")), min_size=1))
def test_nltk_reads_back_one_leaf_a_token(words):
    tree = Tree("S", tuple(Tree("X", (word,)) for word in words))
    assert len(nltk.Tree.fromstring(str(tree)).leaves()) == len(words)


def test_a_deep_tree_is_read_cleaned_and_compared(write):
    text = "(ROOT " + "(S " * 5000 + "(N x)" + ")" * 5001
    [tree] = read_trees(write("t.mrg", text))
    assert clean(tree) == tree
    assert str(tree) == text
