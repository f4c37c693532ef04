"""A model brings its language to every way of parsing."""

import json
import pickle
from dataclasses import replace

import pytest

import derpp
from derpp import DerppError, DerppWarning, Language, Parser
from derpp.models import modelfile
from tests.support.places import DATA, SUSHI

CHINESE = """
(IP (NP (NN 老师)) (VP (VV 喜欢) (NP (NN 音乐))) (PU 。))
(IP (NP (NN 学生)) (VP (VV 学习) (NP (NN 历史))) (PU 。))
"""
FRENCH = "Hier soir nous avons longtemps marché dans les vieilles rues avec nos amis."
KINDS = ["pcfg", "collins", "latent", "decomposed", "induced", "neural"]


@pytest.mark.filterwarnings("ignore:.*too few")
@pytest.mark.parametrize(
    "flags",
    [
        ["pcfg"],
        ["collins"],
        ["latent", "--cycles", 0],
        pytest.param(["neural", "--epochs", 30, "--jobs", 1], marks=pytest.mark.torch),
    ],
    ids=lambda flags: flags[0],
)
def test_a_foreign_treebank_gives_a_model_for_raw_text_with_its_heads(cli, write, tmp_path, flags):
    model, heads = tmp_path / "m.derpp", write("heads", "IP left NP\nVP right\nNP left")
    bank = write("t.mrg", CHINESE * 3)
    ran = cli("train", bank, "--heads", heads, "--no-taggers", "-o", model, "--model", *flags)
    assert "'unicode'" in ran.err
    heads.unlink()
    text = "学生喜欢历史。老师学习音乐。"
    ran = cli("parse", "-g", model, "--format", "phrases", "--labels", "IP,VP", stdin=text)
    rows = [row.split("\t")[6:8] for row in ran.out.splitlines()[1:]]
    assert (
        rows[:2] == [["学生喜欢历史。", "学生"], ["喜欢历史", "历史"]] and "warning" not in ran.err
    )
    _, second = Parser(derpp.load(model)).parse_text(text)
    for result in second, pickle.loads(pickle.dumps(second)):
        assert [phrase[3:7] for phrase in result.phrases("VP")] == [(9, 13, "学习音乐", "音乐")]


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_stores_the_language_and_no_cache_key_depends_on_it(kind):
    old, language = derpp.load(DATA / f"model-1-{kind}.derpp"), Language("unicode", words=["z.B."])
    new = modelfile.decode(modelfile.encode(replace(old, language=language)), "new")
    assert (old.language, new.language, new.digest) == (Language(), language, old.digest)
    assert pickle.loads(pickle.dumps(new)).language == language
    with pytest.raises(DerppError, match="language"):
        replace(old, language="english")


def test_a_decomposition_keeps_the_language(tiny):
    informal = replace(tiny, language=Language(informal=True))
    assert derpp.decompose(informal, "tucker", 2).language == informal.language


@pytest.mark.parametrize(
    "fields", [{"name": "dutch"}, {"words": "one"}, {"common": [1]}, {"coverage": 2}, {"heads": []}]
)
def test_a_malformed_language_is_refused(fields):
    with pytest.raises(DerppError):
        Language(**fields)


@pytest.mark.parametrize("name", ["english", "english-neural"])
@pytest.mark.parametrize(
    "typed",
    [
        "We didn´t find the girls´ 2 offices.",
        "We didnʼt find the girlsʼ 2 offices.",
        "We didn`t find the girls` 2 offices.",
        "We didn't \ufb01nd the \u2068girls'\u2069 2\ufe0f\u20e3 o\ufb03\u00adces.\u200f",
    ],
)
def test_a_model_sees_the_normal_spelling_and_the_user_their_own(name, typed):
    parser, plain = Parser(derpp.load(name), memory=0), "We didn't find the girls' 2 offices."
    tokens, expected = derpp.sentences(typed)[0].tokens, parser.parse(plain)
    for found in parser.parse(typed), *parser.parse_text(typed), parser.state(typed).best():
        assert (found.outline, found.tokens) == (expected.outline, tokens)
        assert found.logprob == pytest.approx(expected.logprob)
    found = parser.parse(typed).phrases()
    assert [one.p for one in found] == [one.p for one in expected.phrases()]
    assert found[0].text == typed.rstrip("\u200f")


def test_sums_are_those_of_the_normal_spelling(english):
    typed, plain = ["It", "´s", "\ufb01ne"], ["It", "'s", "fine"]
    assert english.surprisal(typed) == replace(english.surprisal(plain), tokens=tuple(typed))
    assert english.marginals(typed) == replace(english.marginals(plain), tokens=tuple(typed))
    assert english.state(typed).tokens == tuple(typed)


def test_a_grammar_keeps_a_word_that_it_has_in_another_spelling():
    parser = Parser(derpp.Grammar.from_string("S -> A | B\nA -> '\ufb01n'\nB -> 'fin'"))
    assert [parser.parse(word).tree.children[0].label for word in ("\ufb01n", "fin")] == ["A", "B"]


def test_foreign_text_is_parsed_with_one_warning(cli, write):
    ran = cli("parse", "-g", "english", "--format", "jsonl", write("a", FRENCH), write("b", FRENCH))
    assert all(json.loads(line)["tree"] for line in ran.out.splitlines())
    assert ran.err.count("warning") == ran.err.count("a: this does not look like English") == 1
    for use in Parser.parse, lambda *given: [*Parser.parse_text(*given)]:
        parser = Parser(derpp.load("english"))
        with pytest.warns(DerppWarning, match="English") as caught:
            use(parser, FRENCH), use(parser, FRENCH)
        assert len(caught) == 1


def test_a_written_grammar_and_an_old_foreign_model_warn_of_no_language(write):
    old = replace(derpp.train_pcfg(derpp.read_trees(write("t.mrg", CHINESE))), language=Language())
    assert Parser(old).parse(FRENCH).tree
    assert Parser(derpp.load(SUSHI)).parse(FRENCH).status == "no_parse"
