import csv
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp import Tree, Treebank
from derpp.search.complexity import COUNTS
from derpp.trees.treebank import clean

COOK = (
    "(S (NP (PRP She)) (VP (VBD was) (NP (NP (DT a) (NN cook))"
    " (PP (IN in) (NP (DT a) (NN school))))) (. .))"
)
SAID = (
    "(S (S (NP (PRP We)) (VP (VBD said) (SBAR (IN that) (S (NP (JJ old) (NNS cats) (CC and) (NNS dogs))"
    " (VP (VBP sleep)))))) (CC but) (S (NP (PRP they)) (VP (VBP try) (S (VP (TO to) (VP (VB play)))))))"
)


@pytest.fixture
def measured(write):
    return lambda text: Treebank(write("t", text)).complexity()


def test_lus_units_are_counted_and_divided(measured):
    found = measured(f"{COOK}\n{SAID}\n(FRAG (NP (NN Rain)) (. !))")
    counts = {"W": 21, "S": 3, "VP": 5, "C": 5, "T": 4, "DC": 1, "CT": 1, "CP": 1, "CN": 3}
    assert {name: found[name] for name in COUNTS} == counts
    assert [found[name] for name in ("MLS", "MLC", "DC/C", "CN/T")] == [7, 21 / 5, 1 / 5, 3 / 4]


def test_the_scores_of_a_sentence(measured):
    found = measured(COOK)
    assert found["yngve"] == (1 + 1 + 2 + 1 + 1 + 1 + 0) / 7
    assert found["frazier"] == (2.5 + 1 + 2 + 0 + 1 + 1 + 0) / 7
    assert found["depth"] == 5


def test_a_ratio_over_zero_is_none(measured):
    found = measured("(NP (NN Rain))")
    assert (found["MLS"], found["C/S"], found["MLT"], found["DC/C"]) == (1, 0, None, None)


def test_each_sentence_has_the_counts_of_l2sca(shared, cli):
    ran = cli("complexity", shared / "search" / "trees.mrg.gz", "--by", "id")
    with (shared / "search" / "l2sca.tsv").open() as file:
        expected = [*csv.DictReader(file, delimiter="\t")]
    rows = csv.DictReader(ran.out.splitlines(), delimiter="\t")
    assert [{name: row[name] for name in expected[0]} for row in rows] == expected


def phrase(draw, depth):
    if not depth or draw.random() < 0.25:
        tag = draw.choice(["VBD", "VB", "NN", "JJ", "CC", "IN", ",", "-NONE-"])
        return Tree(tag, ["that"])
    label = draw.choice(["S", "S", "SBAR", "VP", "VP", "NP", "FRAG"]) + draw.choice(
        ["", "-SBJ", "=1"]
    )
    return Tree(label, [phrase(draw, depth - 1) for _ in range(draw.randint(1, 3))])


def word_scores(node, yngve=0, frazier=0, depth=0, leads=""):
    """Each word's scores and depth, by the definitions. `leads` is the label whose first child this is."""
    if node.word:
        return [(yngve, frazier, depth)] * (node.label != ",")
    if node.label != "ROOT":
        frazier += 1 if node.label[0] != "S" else 0 if leads[:1] == "S" else 1.5
        depth += 1
    children = [child for child in node.children if word_scores(child)]
    return [
        scores
        for at, child in enumerate(children)
        for scores in word_scores(
            child, yngve + len(children) - 1 - at, frazier * (not at), depth, node.label * (not at)
        )
    ]


@given(st.integers(0, 2**32), st.sampled_from(["", "TOP", None]))
def test_roots_tags_and_traces_change_nothing_and_scores_are_as_defined(seed, root):
    draw = random.Random(seed)
    trees = [phrase(draw, 3) for _ in range(3)]
    trees = trees if root is None else [Tree(root, [tree]) for tree in trees]
    plain = [*filter(None, map(clean, trees))]
    found = Treebank(trees).complexity()
    assert found == Treebank(plain).complexity()
    words = [scores for tree in plain for scores in word_scores(tree)]
    assert (found["S"], found["W"]) == (len(plain), len(words))
    if words:
        yngve, frazier, _ = (sum(column) / len(words) for column in zip(*words, strict=True))
        depths = [max((depth for *_, depth in word_scores(tree)), default=0) for tree in plain]
        assert (found["yngve"], found["frazier"]) == (yngve, frazier)
        assert found["depth"] == sum(depths) / len(plain)
