"""The bundled models keep their accuracy.

The trees in everyday.mrg are model-labelled, in the Penn Treebank's style, and in no training set.
"""

import pytest

import derpp
from derpp.trees.parseval import evaluate
from derpp.trees.treebank import clean
from tests.support.places import DATA


def f1(name, trees):
    gold = [tree for tree in map(clean, trees) if len(tree.leaves()) <= 40]
    results = derpp.Parser(derpp.load(name)).parse_stream([tree.leaves() for tree in gold])
    return evaluate(zip(gold, (result.tree for result in results), strict=True)).f1


@pytest.mark.parametrize(
    ("name", "floor"), [("english", 95), ("english-collins", 92), ("english-latent", 96)]
)
def test_everyday_sentences_are_parsed_well(name, floor):
    assert f1(name, derpp.read_trees(DATA / "everyday.mrg")) > floor


@pytest.mark.parametrize(
    ("name", "floor"), [("english", 75), ("english-collins", 79), ("english-latent", 82)]
)
def test_a_sample_of_a_treebank_is_parsed_well(shared, name, floor):
    trees = list(derpp.read_trees(shared / "treebanks" / "gum-dev.mrg.gz"))
    assert f1(name, trees[:: len(trees) // 80]) > floor
