import json

import pytest

from derpp import Parser, load
from derpp.formats.inputs import InputOptions
from derpp.formats.readers import read_files
from derpp.formats.surprisals import COLUMNS
from tests.support.places import SUSHI


def read(write, text, kind, **options):
    return [
        one.sentence() for one in read_files([write("in", text)], InputOptions(kind, **options))
    ]


def joined(sentences):
    return [" ".join(sentence.tokens) for sentence in sentences]


def test_a_line_break_ends_a_sentence_of_text_unless_it_is_unwrapped(write):
    text = "It rains. We\nstay in\n\nGood."
    assert joined(read(write, text, "text")) == ["It rains .", "We", "stay in", "Good ."]
    assert joined(read(write, text, "text", unwrap=True)) == ["It rains .", "We stay in", "Good ."]


def test_lines_and_tokens_keep_blank_lines(write):
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "lines")) == ["Go . Now .", "", "A b"]
    assert joined(read(write, "Go. Now.\n \nA\tb\n", "tokens")) == ["Go. Now.", "", "A b"]


def test_a_tag_follows_the_last_slash_and_a_missing_one_is_a_fault(write):
    good, bad = read(write, "1/2/CD //SYM\na/DT dog\n", "tagged")
    assert list(good.tagged()) == [("1/2", "CD"), ("/", "SYM")]
    assert bad.fault == "word 2, 'dog', is not written word/TAG"


def test_trees_give_their_words_without_traces(write):
    assert joined(read(write, "(S (NP (-NONE- *)) (VP (VB Go)))", "trees")) == ["Go"]


def test_conllu_gives_syntactic_words_and_names_a_broken_line(write):
    text = "# sent_id = s1\n1-2\tcan't\n1\tca\t_\n2\tn't\t_\n2.1\tgap\t_\n3\t#\t_\n\n\n1\tA\t_\n3\tC\t_\n"
    good, bad = read(write, text, "conllu")
    assert (good.tokens, good.fields, good.fault) == (("ca", "n't", "#"), {"sent_id": "s1"}, None)
    assert bad.fault.startswith("line 10 is not word 2")


def test_jsonl_fields_pass_through_and_a_bad_line_is_kept(cli):
    text = (
        '{"id": "d1", "text": "we eat", "status": 3}\n{"tokens": ["we", "like"]}\n{oops\n{"a": 1}'
    )
    ran = cli("parse", "-g", SUSHI, "--input", "jsonl", "--format", "jsonl", stdin=text)
    first, second, broken, wordless = map(json.loads, ran.out.splitlines())
    assert first | {"id": "d1", "text": "we eat", "status": "ok", "input_status": 3} == first
    assert (second["id"], second["tokens"], second["status"]) == (1, ["we", "like"], "ok")
    assert (broken["status"], broken["input"], wordless["a"]) == ("no_parse", "{oops", 1)
    assert broken["reason"].startswith("line 3 is not JSON")


def test_a_jsonl_text_of_several_sentences_is_split_unless_it_is_one(cli):
    text = "We ate. They paid."
    lines = (json.dumps({"id": "r", "stars": 4, "text": text}) + "\n") * 2
    command = "parse", "-g", "english", "--input", "jsonl", "--format", "jsonl"
    whole, split = cli(*command, "--no-split", stdin=lines), cli(*command, stdin=lines)
    assert len(whole.out.splitlines()) == 2
    records = [*map(json.loads, split.out.splitlines())]
    assert [(r["id"], r["stars"], r["line"]) for r in records] == [
        ("r", 4, n) for n in (1, 1, 2, 2)
    ]
    assert [text[a:b] for a, b in records[1]["offsets"]] == ["They", "paid", "."]


def test_a_bad_jsonl_line_takes_no_id_that_could_be_another_lines(cli):
    text = '{"id": 1, "text": "we eat"}\n{"id": 2,\n7\n{"id": 9}'
    ran = cli("parse", "-g", SUSHI, "--input", "jsonl", "--format", "jsonl", stdin=text)
    assert [json.loads(line)["id"] for line in ran.out.splitlines()] == [1, None, None, 9]


@pytest.mark.parametrize(
    "text", ['[{"text": "we"}]', '[\n {"text": "we"}\n]', '{\n "text": "we"\n}']
)
def test_plain_json_is_refused_once(cli, text):
    ran = cli("parse", "-g", SUSHI, "--input", "jsonl", stdin=text)
    assert (ran.status, ran.out, ran.err.count("not JSON Lines")) == (2, "", 1)


def test_a_table_carries_the_fields_of_its_stimuli(cli, write):
    text = '{"id": "a", "item": 1, "text": "we"}\n{oops\n{"cond": "=1\\tx", "status": [2], "text": "we"}'
    command = "surprisal", "-g", SUSHI, "--input", "jsonl"
    head, *rows = (row.split("\t") for row in cli(*command, write("in", text)).out.splitlines())
    assert head[len(COLUMNS) :] == ["input_id", "item", "cond", "input_status"]
    assert [row[len(COLUMNS) :] for row in rows] == [
        ["a", "1", "", ""],
        ["", "", "", ""],
        ["", "", "'=1 x", "[2]"],
    ]
    assert rows[1][head.index("reason")].startswith("line 2 is not JSON")
    piped = cli(*command, stdin=text)
    assert piped.out.splitlines()[0].endswith("input_id\titem") and "'cond', 'status'" in piped.err


def test_raw_text_keeps_the_words_of_a_users_grammar_whole(cli, write):
    grammar = write("g.cfg", "S -> 'we' \"can't\" 'use' 'C++' '.' | 'a' '+' 'b'")
    ran = cli("parse", "-g", grammar, "--format", "jsonl", stdin="we can't use C++.\na+b")
    first, second = map(json.loads, ran.out.splitlines())
    assert (first["status"], second["status"]) == ("ok", "ok")
    assert first["offsets"] == [[0, 2], [3, 8], [9, 12], [13, 16], [16, 17]]
    assert Parser(load(grammar)).parse("we can't use C++.").status == "ok"


@pytest.mark.parametrize(
    "command", [["parse", "--format", "jsonl"], ["surprisal", "--format", "jsonl"], ["marginals"]]
)
def test_records_of_several_files_name_their_file_and_are_strict_json(cli, write, command):
    first = write("a", '{"text": "we eat", "rt": [NaN, 1e999, 2.5], "note": "NaN"}')
    second = write("b", '{"text": "eat eat", "file": "mine"}')

    def records(*files):
        lines = cli(*command, "-g", SUSHI, "--input", "jsonl", *files).out.splitlines()
        return [json.loads(line, parse_constant=pytest.fail) for line in lines]

    one, two = records(first, second)
    assert (one["file"], two["file"]) == (str(first), "mine")
    assert (one["rt"], one["note"]) == ([None, None, 2.5], "NaN")
    assert "file" not in records(first)[0]


@pytest.mark.parametrize("command", [["parse", "--format", "phrases"], ["surprisal"]])
def test_tables_keep_sent_id_and_hold_no_control_character(cli, write, command):
    text, flags = "# sent_id = a\x7fb\x92c\n1\twe\n2\teat\n", ("-g", SUSHI, "--input", "conllu")
    for ran in cli(*command, *flags, write("in", text)), cli(*command, *flags, stdin=text):
        head, *rows = (row.split("\t")[-1] for row in ran.out.splitlines())
        assert (head, {*rows}) == ("sent_id", {"a b c"})
