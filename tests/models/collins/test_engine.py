import math

import numpy as np
import pytest

import derpp
from derpp import DerppError, Parser, Sentence
from derpp.models.collins import states
from derpp.models.collins.fold import Fold
from derpp.trees.treebank import clean
from tests.support.collins import Oracle
from tests.support.places import CORPORA, DATA


@pytest.fixture(scope="module")
def fold(collins):
    return Fold(collins)


def tagged(text):
    """Each token is a word, or word/TAG."""
    words, _, tags = zip(*(token.partition("/") for token in text.split()), strict=True)
    return Sentence(words, tuple(tag or None for tag in tags))


@pytest.mark.parametrize(
    "text", ["cat", "dogs fly", "the/DT gnu slept", "in/IN the/DT barn/NN ./.", "saw/VBD ,/, of/IN"]
)
def test_without_a_beam_the_engine_agrees_with_the_fold(collins, fold, text):
    found = Parser(collins, beam=math.inf).parse(tagged(text))
    expected = Parser(fold.grammar()).parse(tagged(text))
    assert found.logprob == pytest.approx(expected.logprob, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "Birds/NNS fed/VBD the/DT old/JJ cat/NN ./.",
        "She/PRP saw/VBD a/DT dog/NN in/IN the/DT river/NN ./.",
        "Later/RB ,/, They/PRP said/VBD that/IN dogs/NNS and/CC birds/NNS slept/VBD ./.",
    ],
)
def test_without_a_beam_the_engine_scores_as_the_counts_say(collins, text):
    found = Parser(collins, beam=math.inf).parse(sentence := tagged(text))
    expected = Oracle(collins).best(sentence.tokens, sentence.tags, found.logprob - 1)
    assert found.logprob == pytest.approx(expected, abs=1e-4)


def test_each_distribution_sums_to_one(collins, fold):
    labels, pairs = range(len(collins.traits)), [(0, 0), *np.argwhere(fold.tables.pair).tolist()]
    for label, tag, word, parent, child in collins.heads.tolist():
        for word in word, 0:  # noqa: B020
            heads = [states.finished(c, tag, word, 0, label, 1) for c in labels]
            assert sum(fold.head(head, label, parent) for head in heads) == pytest.approx(1)
            phrase = states.projected(heads[child], label, parent)
            assert sum(fold.modifier(phrase, *pair) for pair in pairs) == pytest.approx(1, abs=1e-5)
    subject = states.projected(states.finished(child, tag, word, 0, label, 1), label, parent)
    for phrase in subject, states.stopped(collins.traits, subject), states.top():
        for label, tag in pairs[1:]:
            total = sum(
                fold.word(phrase, states.finished(label, tag, int(stand_in), 0, 0, 1))
                * fold.spelling(tag, word)
                for word, stand_in in zip(collins.lexicon.words, collins.stand_in, strict=True)
            )
            assert total == pytest.approx(1)


def test_it_gives_back_the_trees_that_it_learned(collins):
    parser, trees = Parser(collins), [*map(clean, derpp.read_trees(CORPORA / "tiny.mrg"))]
    assert [parser.parse(tree.leaves()).tree for tree in trees] == trees


def test_states_and_caches_change_nothing(collins, tmp_path):
    words = ["The", "dog", "saw", "the", "roof", "of", "the", "barn", "."]
    expected = Parser(collins, memory=0).parse(words)
    with Parser(collins, tmp_path) as parser:
        assert parser.state(words[:-1]).derive(".").best() == expected
    for beam, reused in (None, 8), (20, 0):
        with Parser(collins, tmp_path, beam=beam) as parser:
            assert (found := parser.parse(words), found.reused) == (expected, reused)


def test_a_narrow_beam_is_widened_and_then_gives_fragments(collins):
    assert "widened" in Parser(collins, beam=0.01).parse("The dog chased a cat .").reason
    result = Parser(collins).parse(Sentence((",", ","), (",", ",")))
    assert (result.status, result.brackets) == ("fallback", "(ROOT (, ,) (, ,))")


def test_an_unknown_tag_is_named_and_so_is_what_it_cannot_give(collins):
    parser = Parser(collins)
    assert "'XYZ'" in parser.parse(Sentence(("cat",), ("XYZ",))).reason
    for ask in lambda state: state.surprisal, lambda state: state.kbest(2):
        with pytest.raises(DerppError, match="a Collins model cannot give"):
            ask(parser.state("The"))


def test_a_model_file_of_format_1_opens():
    tree = Parser(derpp.load(DATA / "model-1-collins.derpp")).parse("Birds fly.").brackets
    assert tree == Parser(derpp.load("english-collins")).parse("Birds fly.").brackets
    assert tree == "(ROOT (S (NP (NNS Birds)) (VP (VBP fly)) (. .)))"


def test_users_can_replace_the_head_rules(cli, write, tmp_path):
    train = "train", CORPORA / "tiny.mrg", "--model", "collins", "-o", tmp_path / "m.derpp"
    assert cli(*train, "--heads", write("heads", "# mine\nS left NP\n")).status == 0
    model = derpp.load(tmp_path / "m.derpp")
    names = [model.lexicon.labels[label] for label in model.heads[:, [0, -1]].flat]
    assert ("S", "NP") in zip(names[::2], names[1::2], strict=True)
    assert "heads:2: expected" in cli(*train, "--heads", write("heads", "S left\nS up NP")).err
    assert "--vertical is not for" in cli(*train, "--vertical", 2).err
