import json

from tests.support.places import CORPORA, SUSHI

TINY = CORPORA / "tiny.mrg"


def test_train_parse_and_eval_work_together(cli, tmp_path):
    model, parsed = tmp_path / "tiny.derpp", tmp_path / "parsed.mrg"
    assert cli("train", TINY, "-o", model).status == 0
    assert cli("parse", "-g", model, "--input", "trees", TINY, "-o", parsed).status == 0
    score = json.loads(cli("eval", TINY, parsed, "--json").out)
    assert (score["f1"], score["sentences"], score["errors"]) == (100, 12, 0)


def test_a_model_is_written_whole_under_any_name(cli, tmp_path):
    cli("train", TINY, "-o", tmp_path / "model")
    assert cli("parse", "-g", tmp_path / "model", stdin="Gnus fly.").out.startswith("(ROOT (S (NP")


def test_grammar_info_names_left_recursion(cli):
    assert json.loads(cli("grammar", "info", SUSHI, "--json").out)["left_recursive"] == ["NP", "VP"]


def test_grammar_derive_prints_a_grammar_that_parses_the_rest(cli, write):
    rest = write("rest.pcfg", cli("grammar", "derive", "-g", SUSHI, "we", "eat").out)
    assert cli("parse", "-g", rest, "--strict", stdin="tuna").status == 0
    assert "cannot come here" in cli("grammar", "derive", "-g", SUSHI, "eat").err


def test_grammar_export_converts(cli, tmp_path):
    assert cli("grammar", "export", SUSHI, "-o", tmp_path / "g.rules").status == 0
    assert "sushi\tNP 0.3\n" in (tmp_path / "g.lex").read_text()
