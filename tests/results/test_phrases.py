import copy
import math
import pickle
from dataclasses import replace

import pytest

import derpp
from derpp import DerppWarning, Grammar, Parser, Sentence
from derpp.results.phrases import Phrasing
from derpp.trees.reading import read_trees
from tests.support.neural import WORDS, annotating_model, random_model
from tests.support.places import DATA

PRUNED = random_model(margin=3.0)
SENTENCES = [WORDS[:length] for length in (1, 2, 5, 8)] + [WORDS[::-1]]


def test_every_node_with_words_is_a_phrase_of_a_written_grammar(sushi):
    assert Parser(sushi).parse(" we eat\tsushi  with tuna").phrases("NP", "PP", "S")[:2] == [
        ("S", 0, 5, 1, 24, "we eat\tsushi  with tuna", "eat", None, None, None),
        ("NP", 0, 1, 1, 3, "we", "we", None, None, None),
    ]
    empty = Parser(Grammar.from_string("S -> A 'b' A\nA -> 'a' | ")).parse(["b", "a"])
    assert empty.phrases() == [
        ("S", 0, 2, None, None, "b a", "b", None, None, None),
        ("A", 1, 2, None, None, "a", "a", None, None, None),
    ]


def test_heads_follow_collins_rules_and_neither_root_nor_tags_are_phrases(write):
    text = "(ROOT (S (NP (NP (DT the) (NN dog)) (PP (IN of) (NP (NN war)))) (VP (VBD ran)) (. .)))"
    (tree,) = read_trees(write("tree", text))
    result = derpp.Result(tuple(tree.leaves()), "ok", tree.outline())
    result = replace(result, phrasing=Phrasing(treebank=True))
    heads = " ".join(f"{phrase.label}:{phrase.head}" for phrase in result.phrases())
    assert heads == "S:ran NP:dog NP:dog PP:of NP:war VP:ran"


def test_a_deep_tree_and_a_sentence_without_one():
    parser = Parser(Grammar.from_string("S -> 'a' S | 'b'"), max_length=2000)
    assert [phrase.start for phrase in parser.parse("a " * 1999 + "b").phrases()] == [*range(2000)]
    assert parser.parse("b a").phrases() == parser.parse("").phrases() == []


@pytest.mark.parametrize("kind", ["pcfg", "collins", "latent", "decomposed", "induced", "neural"])
def test_each_kind_of_model_knows_its_labels(kind):
    labels = Parser(derpp.load(DATA / f"model-1-{kind}.derpp")).phrase_labels
    assert labels
    assert not labels & {"ROOT", "NN", "T0"}


def test_an_unknown_label_gets_a_warning_with_the_models_labels():
    with pytest.warns(DerppWarning, match="label 'NP', 'N'; the model's labels are S, VP$"):
        assert Parser(PRUNED).parse(WORDS).phrases("NP", "N") == []


@pytest.mark.parametrize("options", [{}, {"kbest": 3}, {"decode": "mbr"}])
def test_confidences_are_the_marginals_whenever_they_are_found(options, tmp_path):
    plain = Parser(PRUNED, **options)
    late = [plain.parse(words) for words in SENTENCES]
    for result in late:
        marginals = {span[:3]: span.p for span in plain.marginals(result.tokens).spans}
        for phrase in (phrase for one in result.kbest or [result] for phrase in one.phrases()):
            assert phrase.p == pytest.approx(marginals[phrase[:3]], abs=1e-5)
    for confidence in False, True, True, False:  # each finds in the cache what the others left
        with Parser(PRUNED, tmp_path, confidence=confidence, **options) as parser:
            for results in [*parser.parse_stream(SENTENCES)], [*map(parser.parse, SENTENCES)]:
                assert [one.phrases() for one in results] == [one.phrases() for one in late]
                assert {one.confidences is not None for one in results} == {confidence}


def test_confidences_stay_probabilities_where_sums_would_overflow():
    parser = Parser(replace(PRUNED, bonus=2.0, grammar_weight=1.0), max_length=600)
    result = parser.parse(WORDS * 75)
    assert all(0 < phrase.p <= 1 for phrase in result.phrases())
    forest = parser._backends.trees.forest(
        parser.state(result.tokens)._prefix(parser._backends.trees)
    )
    assert math.fsum(span.p for span in forest.spans() if span.label in "NV") == pytest.approx(600)


def test_states_and_given_tags_have_phrases_too():
    parser = Parser(PRUNED)
    assert parser.state(WORDS).best().phrases() == parser.parse(WORDS).phrases() != []
    tagged = Sentence(WORDS, ["V"] * len(WORDS))
    marginals = {span[:3]: span.p for span in parser.marginals(tagged).spans}
    phrases = parser.parse(tagged).phrases()
    assert [one.p for one in phrases] == pytest.approx(
        [marginals[one[:3]] for one in phrases], abs=1e-5
    )


@pytest.mark.parametrize("confidence", [False, True])
@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, replace, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_a_result_that_is_copied_or_pickled_keeps_everything_but_the_model(again, confidence):
    sentence = Sentence(WORDS, text="  ".join(WORDS), fields={"id": "a"})
    parser = Parser(annotating_model(), confidence=confidence, functions=True, dependencies=True)
    other = again(result := parser.parse(sentence))
    assert (other, hash(other), other.phrases()) == (result, hash(result), result.phrases())
    assert (other.sentence.fields, other.to_conllu()) == ({"id": "a"}, result.to_conllu())
    assert (
        all(None not in phrase for phrase in other.phrases()) and len(pickle.dumps(result)) < 2000
    )


def test_a_phrase_has_its_function_and_lemma_as_fields():
    phrase = Parser(annotating_model(), functions=True, dependencies=True).parse(WORDS).phrases()[0]
    assert [*phrase._asdict().items()][-2:] == [
        ("function", phrase.function),
        ("lemma", phrase.lemma),
    ]
    assert phrase._replace(label="X").lemma == phrase.lemma and phrase._replace(lemma="?") != phrase


def test_confidences_obey_constraints_with_or_without_the_option():
    model, text = derpp.load("english-neural"), "She saw the man with a telescope."
    closed = derpp.Constraints(no_start=[4])
    lazy, eager = (derpp.Parser(model, confidence=on).parse(text, closed) for on in (False, True))
    assert [one.p for one in lazy.phrases()] == pytest.approx([one.p for one in eager.phrases()])
    assert min(one.p for one in lazy.phrases()) > 0
