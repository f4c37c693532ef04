"""Answers and lines are cached under their text, in bundles, and serve every later use."""

import json
import pickle
import warnings
from contextlib import closing
from dataclasses import asdict, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derpp
from derpp import DerppWarning, Grammar, Parser, Sentence
from derpp.cache import maintenance
from derpp.cache.disk import Disk
from derpp.cache.node import RESULT, child_key, root_key
from derpp.models.neural.runtime import Runtime
from derpp.reuse.answers import key_of
from derpp.reuse.lines import CachingSegmenter
from derpp.text import segmenter
from derpp.text.document import Document
from tests.support.places import DATA

TEXT = "Dr. Li didn't leave. We stayed (too).\n\n“Fine,” she said.\n"
TOKENS = st.lists(st.text("a\0' ", max_size=2), max_size=3).map(tuple)


@given(TOKENS, TOKENS, st.sampled_from([None, "a"]))
def test_only_equal_sentences_share_a_key(first, second, tag):
    one, other = Sentence(first), Sentence(second, [tag] * len(second))
    assert (key_of(bytes(25), one) == key_of(bytes(25), other)) == (
        [*one.tagged()] == [*other.tagged()]
    )


@pytest.mark.parametrize("kind", ["pcfg", "collins", "latent", "neural"])
@pytest.mark.parametrize("batched", [False, True])
def test_a_failed_parse_is_kept_with_its_reason(kind, batched, tmp_path, monkeypatch):
    model = derpp.load(DATA / f"model-1-{kind}.derpp")
    corpus = [Sentence(("The", "dog"), ("DT", "ZZZ")), Sentence((".", ".", "the", "."))]
    with Parser(model, tmp_path) as parser:
        first = [*map(parser.parse, corpus)]
    assert first[0].status != "ok" and first[0].reason
    with Parser(model, tmp_path) as parser:
        monkeypatch.setattr(parser._backends.trees, "derive", None)
        again = [*(parser.parse_stream(corpus) if batched else map(parser.parse, corpus))]
    assert again == first and [result.reused for result in again] == [2, 4]


def test_a_kept_failure_does_not_pass_for_a_tree_under_constraints(tiny):
    parser, closed, words = (
        Parser(tiny),
        derpp.Constraints(no_start=[1]),
        Sentence(["the"] * 2, ["DT"] * 2),
    )
    assert parser.parse(words).status == "fallback"
    assert parser.parse(words, closed) == Parser(tiny, memory=0).parse(words, closed)


@pytest.mark.parametrize("label", ["S", "100%", "a b", "f(x)", "é\u2028"])
def test_a_cached_result_is_as_whole_as_a_new_one(label, tmp_path):
    rules = [derpp.Rule(label, (derpp.Word("%s"), derpp.Word("(")), 0.0)]
    results = []
    for _ in range(2):
        with Parser(Grammar.from_rules(rules), tmp_path) as parser:
            results.append(parser.parse(["%s", "("]))
    new, cached = results
    assert vars(cached).keys() == vars(new).keys() >= asdict(new).keys()
    assert (cached.reused, cached.brackets) == (2, new.brackets)
    assert pickle.loads(pickle.dumps(cached)).outline == new.outline
    assert replace(cached, reused=0) == new and cached.tree.label == label


@pytest.mark.parametrize(
    "tree", ["(S %s)", "(S %s %d)", "(S %s\n%s)", ("(S", "", ""), (1, 2), b"1234", 5, None]
)
@pytest.mark.parametrize("format", [3, 4])
def test_a_malformed_answer_gives_one_warning_and_the_right_tree(sushi, tree, format, tmp_path):
    with Parser(sushi, tmp_path) as parser:
        trees = parser.analyser.backends.trees
        stored = (tree, -1.0) if format == 3 else {"tree": tree, "logprob": -1.0}
        trees.answers.keep({key_of(trees.reuse.root, Sentence(("we", "eat"))): stored})
    with pytest.warns(DerppWarning, match="malformed"), Parser(sushi, tmp_path) as parser:
        assert parser.parse("we eat") == Parser(sushi).parse("we eat")


@pytest.mark.parametrize(
    "flags", [[], ["--format", "conllu"], ["--format", "phrases", "--functions"], ["--functions"]]
)
def test_warmed_lines_serve_every_output_with_nothing_cut_or_parsed(
    cli, tmp_path, monkeypatch, flags
):
    expected = cli("parse", *flags, stdin=TEXT).out
    assert "holds 3 results" in cli("warm", "--cache", tmp_path, stdin=TEXT).err
    monkeypatch.setattr(segmenter, "split_paragraph", None)
    monkeypatch.setattr(Runtime, "engine", None)
    assert cli("parse", *flags, "--cache", tmp_path, stdin=TEXT).out == expected


def test_a_cached_line_keeps_its_offsets_and_takes_its_new_number(cli, tmp_path):
    def records(*flags, text):
        ran = cli("parse", "--format", "jsonl", *flags, stdin=text)
        return [json.loads(line) | {"reused": 0} for line in ran.out.splitlines()]

    records("--cache", tmp_path, text=TEXT)
    for kind in "text", "lines", "lines":
        flags, text = ("--input", kind), f"New.\n{TEXT}"
        assert records(*flags, "--cache", tmp_path, text=text) == records(*flags, text=text)


def test_each_language_cuts_a_line_anew(tmp_path):
    with closing(Disk(tmp_path)) as disk:
        cutters = [
            CachingSegmenter(derpp.Language(informal=one), b"model...", disk) for one in (0, 1)
        ]
        found = [one.sentence(Document("I dont")).tokens for one in cutters * 2]
    assert found == [("I", "dont"), ("I", "do", "nt")] * 2


@given(st.text("aN. 5,\n\t\u200b", max_size=20), st.booleans())
def test_a_text_has_the_same_sentences_through_the_cache(sushi, tmp_path_factory, text, unwrap):
    with (
        Parser(sushi, tmp_path_factory.getbasetemp() / "lines") as parser,
        warnings.catch_warnings(action="ignore"),
    ):
        expected = derpp.sentences(text, parser.language, unwrap=unwrap)
        for _ in range(2):
            assert [one.sentence for one in parser.parse_text(text, unwrap=unwrap)] == expected


def test_the_latest_answer_wins_and_eviction_leaves_no_key_behind(tmp_path):
    root = root_key(bytes(32), "answers", 1)
    keys = [child_key(root, RESULT, b"%d" % number) for number in range(6000)]
    with closing(Disk(tmp_path, 1 << 20)) as disk:
        for start in range(0, len(keys), 100):
            batch = dict.fromkeys(keys[start : start + 100], bytes(200))
            disk.put_answers(batch | {keys[0]: b"%d" % start})
            disk.flush()
        assert disk.answers([keys[0], keys[1], keys[-1]]) == [b"5900", None, bytes(200)]
        held = sum(map(bool, disk.answers(keys)))
    for _ in range(2):
        assert (maintenance.verify(tmp_path), maintenance.stats(tmp_path).results) == ([], held)
        maintenance.prune(tmp_path)


def test_the_summary_prices_a_neural_model_by_its_words(cli, tmp_path):
    prefix = "The old ferry that we saw from the harbour wall left at dawn , and"
    cli("warm", "--cache", tmp_path, "--prefixes", stdin=prefix)
    ran = cli("parse", "--cache", tmp_path, stdin=f"{prefix} nobody had slept well .")
    assert "saved 75.0% of the words and about 75.0% of the work" in ran.err
