"""Fine-tuning a trained model."""

from dataclasses import replace

import numpy as np
import pytest

import derpp
from derpp.models.neural.vocabulary import NO_ROW
from derpp.trees.treebank import clean
from tests.support.neural import TREES, annotating_model, random_model
from tests.support.places import DATA

pytestmark = pytest.mark.torch

TAGGED = "(S (NP-SBJ (NNS Yaks)) (VP (VBD slept) (NP-TMP (NN today))))"
ARCS = """\
1 Yaks gnu NOUN NNS Number=Plur 2 nsubj _ _
2 slept sleep VERB VBD _ 0 root _ _
""".replace(" ", "\t")
SENTENCE = "The children who had seen the geese did not tell their teachers."


@pytest.fixture
def untaught(monkeypatch):
    """Training takes no step."""
    monkeypatch.setattr("derpp.models.neural.learn.loop.fit", lambda *_: None)


def tuned(trees, init, **options):
    return derpp.train_neural(trees, derpp.NeuralOptions(init=init, **options))


@pytest.mark.parametrize("lookahead", [0, 2, None])
def test_tuning_starts_from_the_very_weights_of_a_model_of_any_size(untaught, lookahead):
    model = random_model(lookahead=lookahead)
    table = model.network.embeddings
    scales = table.scales * (np.arange(table.outputs) != NO_ROW)  # as training leaves them
    model = replace(model, network=replace(model.network, embeddings=replace(table, scales=scales)))
    before, after = (derpp.Parser(one) for one in (model, tuned(TREES, model)))
    for words in ["dogs", "walked", "Unseen", "cats"], ["well-known", "42"]:
        first, second = before.parse(words), after.parse(words)
        assert (second.tree, second.score) == (first.tree, pytest.approx(first.score, abs=0.02))


@pytest.mark.parametrize("wanted", [["functions"], ["dependencies"], ["functions", "dependencies"]])
def test_the_annotations_that_are_learnt_again_start_from_the_models_own(untaught, write, wanted):
    options = {"functions": True, "dependencies": write("arcs.conllu", ARCS)}
    trees, asked = derpp.read_trees(write("a.mrg", TAGGED)), dict.fromkeys(wanted, True)
    model = tuned(trees, "english-neural-2", **{name: options[name] for name in wanted})
    assert model.gives == {"tree", "confidences", *wanted}
    before, after = (derpp.Parser(one, **asked) for one in (derpp.load("english-neural-2"), model))
    fields = "brackets", "lemmas", "upos", "feats", "heads", "deprels"
    first, second = before.parse(SENTENCE), after.parse(SENTENCE)
    assert [getattr(second, name) for name in fields] == [getattr(first, name) for name in fields]
    assert after.state(["The"]).partial().tree == before.state(["The"]).partial().tree
    if "dependencies" in wanted:
        assert after.parse("Yaks slept.").lemmas[0] == "gnu"


def test_a_tuned_model_learns_a_convention_and_an_annotation_that_it_lacked(cli, write, tmp_path):
    words, output = ["Yaks", "slept", "today"], tmp_path / "mine.derpp"
    flat = write("a.mrg", "(S (NP-SBJ (NNS Yaks)) (VBD slept) (NP-TMP (NN today)))")
    (tree,) = derpp.read_trees(flat)
    assert derpp.Parser(derpp.load("english-neural")).parse(words).tree != clean(tree)
    flags = "--model", "neural", "--init", "english-neural", "--functions", "--epochs", 300
    assert cli("train", flat, *flags, "-o", output).status == 0
    assert (
        derpp.Parser(derpp.load(output), functions=True).parse(words).brackets == f"(ROOT {tree})"
    )


def test_labels_that_the_model_lacks_are_named(write):
    trees = derpp.read_trees(write("a.mrg", "(S (XP (N dogs)) (VP-ZZZ (W bark)))"))
    with pytest.warns(derpp.DerppWarning, match="will not learn W, XP, ZZZ$"):
        model = tuned(trees, annotating_model(), functions=True, epochs=2)
    assert model.grammar.tags == annotating_model().grammar.tags


@pytest.mark.parametrize("name", ["english", DATA / "model-1-encoder.derpp"])
def test_only_a_small_network_can_be_tuned(name):
    with pytest.raises(derpp.DerppError, match="only a small neural model"):
        tuned(TREES, name)


def test_a_checkpoint_from_another_start_is_not_resumed(tmp_path):
    tuned(TREES, random_model(0), epochs=1, checkpoint=tmp_path / "checkpoint")
    with pytest.warns(derpp.DerppWarning, match="another run"):
        tuned(TREES, random_model(1), epochs=1, checkpoint=tmp_path / "checkpoint")
