"""What users stored with each release opens whole, and is used."""

import gzip
import json
import shutil
from pathlib import Path

import pytest

import derpp
from derpp import Grammar, Parser, Rule, Sentence, Word
from derpp.cache import maintenance, node
from derpp.cache.folder import VERSION
from tests.release.caches import USES
from tests.support import dense
from tests.support.places import DATA

ANNOTATED = DATA / "model-1-annotated.derpp"
PROMISED = json.loads((DATA / "release-0.1.0" / "answers.json").read_text("utf-8"))


def unpack_cache(name, folder):
    for path in filter(Path.is_file, (DATA / name).rglob("*")):
        if path.suffix != ".json":
            data, copy = path.read_bytes(), folder / path.relative_to(DATA / name).with_suffix("")
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(gzip.decompress(data) if path.suffix else data)
    assert maintenance.verify(folder) == []
    return folder


def answers(use, cache):
    """Each from a new parser, which can have reused nothing from memory."""
    for text in use.texts():
        with Parser(use.model(), cache, **use.options) as parser:
            yield use.answer(parser, text)


@pytest.mark.parametrize("sample", ["release-0.1.0", "cache-3"])
@pytest.mark.parametrize("name", PROMISED)
def test_results_and_layers_that_a_release_cached_are_reused(name, sample, tmp_path):
    use = USES[name]
    stored = len(use.whole.split()), len(use.prefix.split())
    assert list(answers(use, unpack_cache(sample, tmp_path))) == [
        (tree, pytest.approx(logprob, abs=1e-4), reused)
        for (tree, logprob), reused in zip(PROMISED[name], stored, strict=False)
    ]


@pytest.mark.parametrize("name", PROMISED)
def test_a_later_version_of_an_algorithm_reuses_nothing(name, tmp_path, monkeypatch):
    cache = unpack_cache("release-0.1.0", tmp_path)
    monkeypatch.setattr(node, "_FIRST_VERSION", 0)
    assert {reused for _, _, reused in answers(USES[name], cache)} == {0}


def test_confidences_that_were_cached_under_keys_of_their_own_are_reused(tmp_path):
    folder = unpack_cache("cache-2-confidences", tmp_path)
    with Parser(derpp.load("english-neural"), folder, confidence=True) as parser:
        result = parser.parse("The old ferry left.")
    assert (result.reused, result.confidences) == (5, pytest.approx((1, 0.99989, 1), abs=1e-5))


def test_a_cache_of_format_2_opens_whole(tmp_path):
    """It has a run in a file, a branch of that run in LMDB, and a result."""
    unpack_cache("cache-2", tmp_path)
    for words, reused in ("a" * 25, 24), ("a" * 22 + "bb", 23), ("abc", 3):
        with Parser(dense.GRAMMAR, tmp_path) as parser:
            result = parser.parse([*words])
        assert (result, result.reused) == (Parser(dense.GRAMMAR).parse([*words]), reused)


def test_a_cache_of_format_1_takes_runs_after_its_own_layers(tmp_path):
    unpack_cache("cache-1", tmp_path)
    model, words = (
        derpp.load(DATA / "model-1-pcfg.derpp"),
        ["The", "dog", "chased", "the", "old", "old", "cat"],
    )
    before = maintenance.stats(tmp_path)
    with Parser(model, tmp_path) as parser:
        parser.state(words)
    after = maintenance.stats(tmp_path)
    assert (before.format, after.format, after.layers - before.layers) == (1, VERSION, 2)
    result = Parser(model, tmp_path).parse([*words, "."])
    assert (result, result.reused) == (Parser(model).parse([*words, "."]), 7)


def test_a_cache_of_format_1_opens_whole(tmp_path):
    """If the engine's layers ever change, this calls for a migration."""
    unpack_cache("cache-1", tmp_path)
    model, prefix = derpp.load(DATA / "model-1-pcfg.derpp"), ["The", "dog", "chased", "the", "old"]
    with Parser(model, tmp_path) as parser:
        for words, reused in (["Birds", "fly", "."], 3), ([*prefix, "cat", "."], 5):
            result = parser.parse(words)
            assert (result, result.reused) == (Parser(model, memory=0).parse(words), reused)
            found = parser.surprisal(words)
            assert found.reused == reused
            assert found.logprob == pytest.approx(Parser(model).surprisal(words).logprob)


@pytest.mark.parametrize(
    ("model", "options", "sentence", "reused"),
    [
        (ANNOTATED, {"functions": True, "dependencies": True, "confidence": True}, "Dogs bark.", 3),
        (ANNOTATED, {}, "cats bark", 2),
        (ANNOTATED, {"dependencies": True}, "cats bark", 0),
        (ANNOTATED, {}, Sentence(["dogs"], ["ZZZ"]), 1),
        (ANNOTATED, {}, "dogs bark cats sleep " * 4 + "dogs", 16),
        (DATA / "model-1-pcfg.derpp", {}, Sentence(["the"] * 2, ["DT"] * 2), 2),
        (Grammar.from_rules([Rule("100% (sure)", (Word("a"),), 0.0)]), {}, "a", 1),
        (dense.GRAMMAR, {}, ["a"] * 25, 24),
    ],
    ids=["annotations", "tree", "more", "failure", "snapshot", "fallback", "odd label", "file"],
)
def test_a_cache_of_format_3_opens_whole(model, options, sentence, reused, tmp_path):
    model = derpp.load(model) if isinstance(model, Path) else model
    with Parser(model, unpack_cache("cache-3", tmp_path), **options) as parser:
        (result,) = parser.parse_stream([sentence])
    expected = Parser(model, **options).parse(sentence)
    assert (result, result.phrases(), result.reused) == (expected, expected.phrases(), reused)


def test_old_and_new_answers_share_a_batch(cli, tmp_path):
    command = "parse", "-g", ANNOTATED, "--format", "conllu", "--functions"
    text = "Dogs bark. Dogs sleep. Cats sleep, dogs walked."
    ran = cli(*command, "--cache", unpack_cache("cache-3", tmp_path), stdin=text)
    assert ran.out == cli(*command, stdin=text).out and "saved 75.0% of the words" in ran.err


def test_a_folder_of_parts_is_searched_and_resumed(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DATA / "parts-1", tmp_path / "job"))
    assert cli("search", "ROOT", "parts", "--count").out == "4\n"
    stored = (lost := Path("parts", "part-00001.jsonl")).read_bytes()
    lost.unlink()
    flags = "--dependencies", "--parts", "--resume", "--jobs", 1, "-o", "parts"
    ran = cli("parse", "-g", ANNOTATED, "input.txt", *flags)
    assert "2 of 3 parts were finished before" in ran.err
    assert lost.read_bytes() == stored


@pytest.mark.spacy
def test_saved_docs_keep_their_trees_and_chunks():
    import spacy
    from spacy.tokens import DocBin

    nlp = spacy.blank("en")
    nlp.add_pipe("derpp")
    (doc,) = DocBin().from_disk(DATA / "docs-1.spacy").get_docs(nlp.vocab)
    _, second = doc.sents
    assert second._.parse_string == "(S (NP (NN Nobody)) (VP (VBD had) (VP (VBN slept))) (. .))"
    assert (doc[:3]._.functions, doc[:3]._.head.text) == (("SBJ",), "pilot")
    assert [chunk.text for chunk in doc.noun_chunks] == ["The old pilot", "the ferry", "Nobody"]
