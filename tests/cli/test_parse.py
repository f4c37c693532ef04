import json
import os
import subprocess
import sys

import nltk
import pytest

import derpp
from tests.support.places import SUSHI

AWKWARD = "Our unit(s) sold [all] of it :(\n\n \nWill the rain stop ?\n“It’s 2½ <i>km</i>” — 🙃\n"


def test_awkward_lines_get_one_record_each_in_the_users_own_characters(cli):
    ran = cli("parse", "--input", "lines", "--format", "jsonl", stdin=AWKWARD)
    records = [json.loads(line) for line in ran.out.splitlines()]
    assert [record["id"] for record in records] == [0, 1, 2, 3, 4]
    assert [record["status"] for record in records] == ["ok", "empty", "empty", "ok", "ok"]
    for line, record in zip(AWKWARD.splitlines(), records, strict=True):
        assert [line[a:b] for a, b in record["offsets"]] == record["tokens"]
        if record["tree"]:
            assert len(nltk.Tree.fromstring(record["tree"]).leaves()) == len(record["tokens"])


def test_a_sentence_without_a_tree_leaves_a_blank_line_and_a_reason(cli):
    ran = cli("parse", "-g", SUSHI, "--input", "tokens", stdin="eat\nwe eat\n")
    assert (ran.status, ran.out) == (0, "\n(S (NP we) (VP (V eat)))\n")
    assert "sentence 1: no_parse: word 1, 'eat', cannot come here" in ran.err


@pytest.mark.parametrize(("text", "status"), [("we eat\n\n", 0), ("we\n", 1)])
def test_strict_fails_on_any_status_but_ok_and_empty(cli, text, status):
    assert cli("parse", "-g", SUSHI, "--input", "lines", "--strict", stdin=text).status == status


def test_indented_trees_hold_the_same_brackets(cli):
    text = "we eat sushi with tuna with gusto with sushi with tuna with gusto"
    pretty, flat = (
        cli("parse", "-g", SUSHI, "--format", f, stdin=text) for f in ("indented", "ptb")
    )
    assert pretty.out.count("\n") > 3
    assert pretty.out.split() == flat.out.split()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.txt"], "missing.txt: no such file"),
        (["--jobs", "0"], "--jobs"),
        (["--encoding", "klingon"], "unknown text encoding"),
        (["-o", "no/such/folder/out"], "folder does not exist"),
        (["-g", __file__], "test_parse.py:1: expected"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(cli, arguments, cause):
    ran = cli("parse", "-g", SUSHI, *arguments, stdin="we eat")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert cause in ran.err


def test_the_output_may_not_be_the_input(cli, write):
    path = write("in.txt", "we eat")
    assert cli("parse", "-g", SUSHI, path, "-o", path).status == 2
    assert path.read_text() == "we eat"


def test_an_unusable_input_leaves_an_older_output_alone(cli, write):
    output = write("out", "precious")
    assert cli("parse", "-g", SUSHI, write("in", "%PDF-1.4"), "-o", output).status == 2
    assert output.read_text() == "precious"


def test_ties_break_alike_under_any_hash_seed(write):
    command = [sys.executable, "-m", "derpp", "parse", "-g", write("g.cfg", "E -> E E | 'n'")]
    outputs = {
        subprocess.check_output(
            command, input=b"n n n n", env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert [output.count(b"(E n)") for output in outputs] == [4]


@pytest.mark.parametrize("saved_as", ["koi8-r", "utf-8", "utf-16"])
@pytest.mark.parametrize("command", ["parse", "surprisal", "marginals"])
def test_the_inputs_encoding_is_also_that_of_a_grammar_not_in_unicode(
    cli, write, command, saved_as
):
    grammar = write("g.cfg", "S -> 'птицы' 'летят'".encode(saved_as))
    text = write("in", "птицы летят".encode("koi8-r"))
    ran = cli(command, "-g", grammar, "--encoding", "koi8-r", "--strict", text)
    assert (ran.status, "warning" in ran.err) == (0, False)


def test_commands_that_read_only_a_grammar_take_its_encoding(cli, write, tmp_path):
    given = "-g", write("g.cfg", "S -> 'птицы' 'летят'".encode("koi8-r")), "--encoding", "koi8-r"
    assert cli("next", *given, "птицы").out == "летят\t1\n"
    assert cli("decompose", *given, "--rank", 1, "-o", tmp_path / "m.derpp").status == 0
    assert derpp.load(tmp_path / "m.derpp").pcfg.words == ("птицы", "летят")
