"""Function tags and dependencies under random weights: however they are reached, they are the same."""

import dataclasses
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp.models.neural.network.reader import RecurrentReader
from derpp.trees.dependencies import outside_tree
from derpp.trees.treebank import without_functions
from tests.support.neural import WORDS, annotating_model, random_model

BOTH = {"functions": True, "dependencies": True}
SENTENCE = ["dogs", "bark", "cats", "sleep", "dogs", "walked"]
sentences = st.lists(st.sampled_from(WORDS), min_size=1, max_size=9)


@given(st.integers(0, 3), st.lists(sentences, min_size=1, max_size=5))
def test_annotations_are_the_same_batched_alone_word_by_word_and_remembered(seed, corpus):
    model = annotating_model(seed)
    fresh, remembering = derpp.Parser(model, memory=0, **BOTH), derpp.Parser(model, **BOTH)
    expected = [*map(fresh.parse, corpus)]
    assert [*fresh.parse_stream(corpus)] == expected
    assert [*remembering.parse_stream(corpus * 2)] == expected * 2
    assert [remembering.state(words).best() for words in corpus] == expected
    assert fresh.state(corpus[0]).kbest(3)[0] == expected[0]


@given(st.integers(0, 3), sentences)
def test_arcs_form_one_tree_and_annotations_change_no_bracket(seed, words):
    plain = derpp.Parser(annotating_model(seed)).parse(words)
    result = derpp.Parser(annotating_model(seed), **BOTH).parse(words)
    assert outside_tree(result.heads) is None
    assert [deprel == "root" for deprel in result.deprels] == [not head for head in result.heads]
    assert (without_functions(result.outline), result.score) == (plain.outline, plain.score)
    assert [one[:8] for one in result.phrases()] == [one[:8] for one in plain.phrases()]
    assert plain.heads is plain.lemmas is None


def test_a_phrase_has_its_function_and_its_heads_lemma():
    result = derpp.Parser(annotating_model(), **BOTH).parse(SENTENCE)
    phrases = result.phrases()
    labels = [node.label for node in result.tree.subtrees() if node.word is None][1:]
    assert [f"{one.label}-{one.function}".rstrip("-") for one in phrases] == labels
    assert any(one.function for one in phrases)
    lemmas = {*zip(result.tokens, result.lemmas, strict=True)}
    assert {(one.head, one.lemma) for one in pickle.loads(pickle.dumps(phrases))} <= lemmas


def test_trees_alone_never_run_the_layers_for_annotations(monkeypatch):
    monkeypatch.setattr(RecurrentReader, "_branch", None)
    parser = derpp.Parser(annotating_model(), confidence=True)
    assert [*parser.parse_stream([SENTENCE])] == [parser.state(SENTENCE).best()]


@pytest.mark.parametrize("batched", [False, True])
def test_one_cached_answer_gathers_the_annotations_that_are_asked_for(tmp_path, batched):
    def run(**options):
        with derpp.Parser(annotating_model(), tmp_path, **options) as parser:
            result = next(parser.parse_stream([SENTENCE])) if batched else parser.parse(SENTENCE)
        assert result == derpp.Parser(annotating_model(), memory=0, **options).parse(SENTENCE)
        return result.reused == len(SENTENCE)

    assert [run(), run(dependencies=True), run(functions=True)] == [False] * 3
    assert run(**BOTH) and run() and not run(confidence=True) and run(confidence=True, **BOTH)


@pytest.mark.parametrize("option", BOTH)
@pytest.mark.parametrize("model", [random_model(), derpp.Grammar.from_string("S -> 'a'")])
def test_a_model_without_an_annotation_names_one_that_has_it(model, option):
    with pytest.raises(derpp.DerppError, match="english-neural-2"):
        derpp.Parser(model, **{option: True})


def test_a_model_file_holds_the_annotations(tmp_path):
    derpp.save(model := annotating_model(), tmp_path / "m.derpp")
    loaded = derpp.load(tmp_path / "m.derpp")
    assert loaded.digest == model.digest != random_model(0, 2, 6.0).digest
    assert derpp.Parser(loaded, **BOTH).parse(SENTENCE) == derpp.Parser(model, **BOTH).parse(
        SENTENCE
    )
    with pytest.raises(derpp.DerppError, match="does not fit"):
        dataclasses.replace(model, functions=None)


@given(st.integers(0, 3), sentences)
def test_an_unfinished_tree_is_the_same_however_its_words_came_and_disturbs_no_state(seed, words):
    parser = derpp.Parser(annotating_model(seed))
    state, finished = parser.start(), derpp.Parser(annotating_model(seed), memory=0).parse(words)
    for word in words:
        found = (state := state.derive(word)).partial()
    assert found == derpp.Parser(annotating_model(seed), memory=0).state(words).partial()
    assert found.tree.leaves() == words and found.score is not None
    assert all(node.children for node in found.tree.subtrees())
    assert state.best() == finished


def test_depth_and_nodes_stay_those_of_the_pcfg():
    state, plain = (
        derpp.Parser(m).state(SENTENCE[:2]) for m in (annotating_model(), random_model())
    )
    assert (state.depth, state.nodes) == (plain.depth, plain.nodes)
