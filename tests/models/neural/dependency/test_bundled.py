"""The bundled dependency models, through the library and the commands."""

import io
import pickle

import pytest
from udtools import Validator

import derpp
from derpp import Constraints, DerppError, Sentence
from derpp.models.storage import BUNDLED, bundled_languages
from tests.support.languages import TEXTS

NAMES = [*TEXTS][1:]


@pytest.fixture(scope="module")
def german():
    return derpp.Parser(derpp.load("german"))


def test_nine_languages_are_bundled_each_in_under_six_megabytes():
    assert bundled_languages() == {*NAMES}
    assert max((BUNDLED / f"{name}.derpp").stat().st_size for name in NAMES) < 6e6
    assert sum(path.stat().st_size for path in BUNDLED.glob("*.derpp")) < 93e6


@pytest.mark.parametrize("name", NAMES)
def test_conllu_is_valid_and_has_the_user_s_text(name, cli, write):
    text = f"{TEXTS[name]}\n🙂 Mixed текст 北京 x\u00adx  end\n{TEXTS[name].replace(' ', '')}\n"
    found = cli("parse", "-g", name, "--format", "conllu", stdin=text).out
    assert (
        Validator(lang="ud", level=2, output=None)
        .validate_files([str(write("out", found))])
        .passed()
    )
    assert f"# text = {TEXTS[name]}\n" in found


def test_a_multiword_token_has_its_own_line_and_its_spacing(cli):
    lines = cli("parse", "-g", "spanish", "--format", "conllu", stdin="Hola. Quiero verlo.").out
    rows = [line.split("\t") for line in io.StringIO(lines.split("\n\n")[1]) if line[0] != "#"]
    assert [(row[0], row[1], row[9].strip()) for row in rows[1:4]] == [
        ("2-3", "verlo", "SpaceAfter=No"),
        ("2", "ver", "_"),
        ("3", "lo", "_"),
    ]


def test_a_result_writes_the_conllu_that_the_command_does(german, cli):
    text = "Es regnet. Wir gehen zum Hafen am Fluss."
    results = (result.to_conllu(number) for number, result in enumerate(german.parse_text(text)))
    assert "".join(results) == cli("parse", "-g", "german", "--format", "conllu", stdin=text).out


def test_a_batch_gives_what_each_sentence_gives_alone(german):
    sentences = [TEXTS["german"], "Ja.", "Wir gehen zum Hafen.", "und " * 200]
    alone = derpp.Parser(german.grammar, memory=0)
    assert [*alone.parse_stream(sentences, jobs=2)] == [*map(alone.parse, sentences)]


def test_phrases_have_the_user_s_text_and_the_heads_of_the_arcs(german):
    result = pickle.loads(pickle.dumps(german.parse("Angela Merkel geht zum alten Hafen.")))
    assert [(one.label, one.text, one.head) for one in result.phrases("NP", "PP")] == [
        ("NP", "Angela Merkel", "Angela"),
        ("PP", "zum alten Hafen", "Hafen"),
        ("NP", "zum alten Hafen", "Hafen"),
    ]


def test_given_tags_are_obeyed_and_an_unknown_one_is_named(german):
    assert german.parse(Sentence(["Wir", "gehen"], [None, "NOUN"])).upos == ("PRON", "NOUN")
    result = german.parse(Sentence(["Wir", "gehen"], [None, "VB"]))
    assert (
        result.status == "no_parse" and "unknown tag 'VB'; the known tags are ADJ" in result.reason
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda parser: parser.state("Wir gehen"),
        lambda parser: parser.start().derive("Wir"),
        lambda parser: parser.surprisal("Wir gehen"),
        lambda parser: parser.complete("Wir ge"),
        lambda parser: parser.marginals("Wir gehen"),
    ],
)
def test_what_needs_prefixes_is_refused_with_the_reason(call, german):
    with pytest.raises(DerppError, match="reads each sentence whole"):
        call(german)


def test_options_of_charts_are_refused(german):
    with pytest.raises(DerppError, match="no chart"):
        derpp.Parser(german.grammar, kbest=2)
    with pytest.raises(DerppError, match="no chart"):
        german.parse("Wir gehen", Constraints(no_start=[1]))


@pytest.mark.spacy
def test_spacy_s_blank_pipelines_get_their_language_s_model():
    import spacy

    (nlp := spacy.blank("de")).add_pipe("derpp")
    doc = nlp("Wir gehen zum Hafen.")
    assert [(one.tag_, one.dep_, one.head.i) for one in doc[2:4]] == [
        ("APPR", "case", 3),
        ("NN", "obl", 1),
    ]
    assert doc[2:4]._.labels == ("PP",)
    (nlp := spacy.blank("zh")).add_pipe("derpp")
    assert [token.text for token in nlp("我们喜欢北京。")] == ["我们", "喜欢", "北京", "。"]
