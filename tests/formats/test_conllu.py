"""Annotations in what `derpp parse` writes. The validator of Universal Dependencies checks the CoNLL-U."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from udtools import Validator

import derpp
from derpp.text.places import places
from derpp.trees.dependencies import read_dependencies
from tests.support.neural import annotating_model

LINES = (
    "dogs bark, cats  sleep.\n\ndogs dogs dogs dogs dogs dogs dogs\ncafe\u0301\u200b (dogs)\tbark\n"
)


@pytest.fixture
def parse(cli, tmp_path):
    derpp.save(annotating_model(), model := tmp_path / "m.derpp")
    return lambda *flags, stdin=LINES: cli(
        "parse", "-g", model, "--max-length", 6, *flags, stdin=stdin
    )


def assert_valid(text, folder):
    (path := folder / "out.conllu").write_text(text, "utf-8")
    state = Validator(lang="ud", level=2, output=None).validate_files([str(path)])
    assert state.passed(), f"{state}\n{text}"
    return [*read_dependencies([path])]


def test_conllu_is_valid_and_a_sentence_without_a_tree_keeps_its_place_and_words(parse, tmp_path):
    out = parse("--input", "lines", "--format", "conllu").out
    first, flat, _ = assert_valid(out, tmp_path)
    assert [line for line in out.splitlines() if line.startswith(("# sent_id", "# status"))] == [
        *("# sent_id = 0", "# sent_id = 2", "# status = too_long", "# sent_id = 3")
    ]
    assert out.startswith(
        "# sent_id = 0\n# text = dogs bark, cats  sleep.\n# constituency = (ROOT "
    )
    assert (flat.words, flat.heads) == (("dogs",) * 7, (0, *[1] * 6))
    record = json.loads(parse("--input", "lines", "--dependencies").out.splitlines()[0])
    names = "lemmas", "upos", "feats", "heads", "deprels"
    assert [tuple(record[name]) for name in names] == [getattr(first, name) for name in names]


@settings(max_examples=12)  # the validator is slow to start
@given(st.lists(st.text(max_size=12) | st.lists(st.text(max_size=3), max_size=4), min_size=20))
def test_any_text_or_tokens_give_valid_conllu(tmp_path_factory, sentences):
    parser = derpp.Parser(annotating_model(), dependencies=True)
    results = [one for one in map(parser.parse, [*sentences, "dogs"]) if one.tokens]
    text = "".join(result.to_conllu(f"a {at}") for at, result in enumerate(results))
    trees = assert_valid(text, tmp_path_factory.getbasetemp())
    assert [tree.heads for tree in trees] == [result.heads for result in results]


def test_sentences_are_named_by_their_input_and_never_alike(parse, tmp_path):
    stdin = '{"id": "a", "text": "Dogs bark. Cats sleep."}\nbroken\n{"text": "dogs"}\n'
    out = parse("--input", "jsonl", "--split", "--format", "conllu", stdin=stdin).out
    names = [line[12:] for line in out.splitlines() if line.startswith("# sent_id")]
    assert len(assert_valid(out, tmp_path)) == 4 and (*names[:2], names[3]) == ("a", "a-2", "3")


def test_conllu_can_be_resumed_past_empty_lines(parse, tmp_path):
    flags = "--input", "lines", "--format", "conllu"
    whole, path = parse(*flags).out, tmp_path / "cut.conllu"
    path.write_text(whole[: whole.index("# sent_id = 3") + 30], "utf-8")
    assert parse(*flags, "-o", path, "--resume").status == 0 and path.read_text("utf-8") == whole


def test_the_phrases_table_keeps_labels_plain_and_adds_function_and_lemma(parse):
    head, *rows = parse(
        "--format", "phrases", "--functions", stdin="dogs bark cats sleep"
    ).out.splitlines()
    table = [dict(zip(head.split("\t"), row.split("\t"), strict=True)) for row in rows]
    parser = derpp.Parser(annotating_model(), functions=True, dependencies=True)
    expected = [
        (p.label, p.function, p.lemma) for p in parser.parse("dogs bark cats sleep").phrases()
    ]
    assert [(row["label"], row["function"], row["lemma"]) for row in table] == expected != []


@pytest.mark.parametrize("flags", [["--functions"], ["--dependencies"], ["--format", "conllu"]])
def test_a_model_without_annotations_is_refused_before_anything_is_written(cli, write, flags):
    kept = write("out.txt", "earlier work")
    ran = cli("parse", "-g", "english-neural", *flags, "-o", kept, stdin="Dogs bark.")
    assert (ran.status, kept.read_text()) == (2, "earlier work") and "english-neural-2" in ran.err


@pytest.mark.parametrize(
    "flags", [["--dependencies", "--format", "ptb"], ["--format", "conllu", "--kbest", 2]]
)
def test_a_format_that_cannot_show_what_is_asked_for_names_one_that_can(parse, flags):
    ran = parse(*flags)
    assert (ran.status, ran.out) == (2, "") and "--format jsonl" in ran.err


def test_conllu_needs_the_option_for_dependencies():
    with pytest.raises(derpp.DerppError, match="dependencies=True"):
        derpp.Parser(annotating_model()).parse("dogs bark").to_conllu()


def test_multiword_tokens_come_through_and_their_words_find_their_text(parse, tmp_path):
    rows = "1-2 zum", "1 zu", "2 dem", "3-4 don't", "3 do", "4 n't", "5 !"
    stdin = "# text = zum  don't!\n" + "".join(
        row.replace(" ", "\t") + "\t_" * 8 + "\n" for row in rows
    )
    out = parse("--input", "conllu", "--format", "conllu", stdin=stdin).out
    assert_valid(out, tmp_path)
    cells = [line.split("\t") for line in out.splitlines() if line[:1].isdigit()]
    assert "# text = zum  don't!\n" in out and tuple(" ".join(row[:2]) for row in cells) == rows
    assert [row[0] for row in cells if row[-1] == "SpaceAfter=No"] == ["3-4"]
    sentence = derpp.Sentence(
        ["zu", "dem", "do", "n't"], text="zum don't", multiwords=((0, 2, "zum"), (2, 4, "don't"))
    )
    assert places(sentence)[1:3] == ((0, 0, 4, 6), (3, 3, 6, 9))


@pytest.mark.parametrize(
    "multiwords", [((0, 3, "a"),), ((0, 1, "a"),), ((0, 2, "a"),) * 2, ("ab",), None]
)
def test_multiword_tokens_must_fit_the_words(multiwords):
    with pytest.raises(derpp.DerppError, match="multiword"):
        derpp.Parser(annotating_model()).parse(derpp.Sentence(["a", "b"], multiwords=multiwords))
