import math

import pytest
from pytest import approx

from derpp import DerppError, Parser, PcfgOptions, read_trees, train_pcfg
from derpp.trees.parseval import Settings, evaluate
from derpp.trees.treebank import clean, tagged_words
from tests.support.places import CORPORA

TREES = list(read_trees(CORPORA / "tiny.mrg"))


@pytest.mark.parametrize(
    "options", [PcfgOptions(), PcfgOptions(1, 0), PcfgOptions(3, 2), PcfgOptions(min_count=1.5)]
)
def test_every_model_is_a_distribution(options):
    assert train_pcfg(TREES, options).normalised


def test_training_sentences_get_their_own_trees_back(tiny):
    parser = Parser(tiny)
    for tree in map(clean, TREES):
        assert parser.parse(tree.leaves()).tree == tree


def test_the_plain_grammar_has_relative_frequencies_and_no_annotation():
    grammar = train_pcfg(TREES, PcfgOptions(vertical=1, horizontal=0))
    top = {rule.rhs: math.exp(rule.logprob) for rule in grammar.rules if rule.lhs == "ROOT"}
    assert top == approx({("S",): 11 / 12, ("NP",): 1 / 12})
    assert all(label in (None, s) for s, label in zip(grammar.symbols, grammar.labels, strict=True))


def test_a_weight_counts_as_copies_of_the_tree():
    grammar = train_pcfg(TREES, PcfgOptions(1, 0), weights=[1] * 11 + [11])
    assert [math.exp(r.logprob) for r in grammar.rules if r.lhs == "ROOT"] == approx([0.5, 0.5])


def test_no_trees_are_refused():
    with pytest.raises(DerppError, match="no trees"):
        train_pcfg([])


def test_gum_train_reaches_f1_74_on_gum_dev(shared):
    parser = Parser(train_pcfg(read_trees(shared / "treebanks" / "gum-train.mrg.gz")))
    gold = list(read_trees(shared / "treebanks" / "gum-dev.mrg.gz"))
    results = parser.parse_stream(([word for word, _ in tagged_words(t)] for t in gold), jobs=2)
    score = evaluate(zip(gold, (r.tree for r in results), strict=True), Settings(max_length=40))
    assert score.errors == 0
    assert score.f1 >= 74
