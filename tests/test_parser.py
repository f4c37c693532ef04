import itertools
import multiprocessing
import pickle

import pytest

import derpp
from derpp import DerppError, Parser, Sentence
from derpp.trees.treebank import tagged_words


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("we eat pizza", "word 3, 'pizza', is not in the grammar; expected 'with', 'we', 'sushi'"),
        ("we sushi", "word 2, 'sushi', cannot come here; expected 'with', 'eat', 'like'"),
        ("we eat with", "the sentence ends too early, after word 3; expected 'we', 'sushi'"),
    ],
)
def test_a_sentence_without_a_tree_says_where_and_what_was_expected(sushi, words, reason):
    result = Parser(sushi).parse(words)
    assert (result.status, result.tree, result.logprob) == ("no_parse", None, None)
    assert result.reason.startswith(reason)


def test_a_stream_goes_on_past_empty_long_and_impossible_sentences(sushi):
    stream = Parser(sushi, max_length=4).parse_stream([[], ["we"] * 5, ["eat"], "we eat"], jobs=2)
    assert [result.status for result in stream] == ["empty", "too_long", "no_parse", "ok"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_endless_stream_is_lazy(sushi, jobs):
    stream = Parser(sushi).parse_stream(itertools.cycle(["we eat", "we like tuna"]), jobs=jobs)
    assert [len(result.tokens) for result in itertools.islice(stream, 4)] == [2, 3, 2, 3]


@pytest.mark.parametrize("given", [None, 3, [1], [b"we"], Sentence(("we",), ())])
def test_what_is_not_a_sentence_is_refused(sushi, given):
    with pytest.raises(DerppError):
        Parser(sushi).parse(given)


def test_a_trained_model_joins_fragments_when_no_tree_is_whole(tiny):
    result = Parser(tiny).parse(Sentence((".", "the", "dog"), (".", "DT", "NN")))
    assert (result.status, result.logprob) == ("fallback", None)
    assert str(result.tree) == "(ROOT (. .) (NP (DT the) (NN dog)))"


def test_given_tags_are_obeyed_and_an_unknown_one_is_named(english):
    for tags in [("NN", "VBZ"), ("VB", "NNS")]:
        tree = english.parse(Sentence(("time", "flies"), tags)).tree
        assert tuple(tag for _, tag in tree.tagged()) == tags
    assert "unknown tag 'VERB'" in english.parse(Sentence(("Go",), ("VERB",))).reason


def test_english_gives_treebank_trees_with_the_users_own_words(english):
    assert str(english.parse("The blorfs didn’t sleep.").tree) == (
        "(ROOT (S (NP (DT The) (NNS blorfs)) (VP (VBD did) (RB n’t) (VP (VB sleep))) (. .)))"
    )


def test_another_process_gives_the_same_result(sushi):
    parser, text = Parser(sushi), "we eat sushi with tuna with gusto"
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(parser.parse, [text]) == parser.parse(text)
    assert pickle.loads(pickle.dumps(parser.parse(text).tree)) == parser.parse(text).tree


def test_english_gives_a_tree_for_every_sentence_of_gum_dev(shared, english):
    trees = derpp.read_trees(shared / "treebanks" / "gum-dev.mrg.gz")
    results = english.parse_stream(([word for word, _ in tagged_words(t)] for t in trees), jobs=2)
    assert {result.status for result in results} == {"ok"}
