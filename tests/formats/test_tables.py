"""Each table in each of its forms, and sums of surprisals."""

import csv
import io
import json
import math

import pyarrow.parquet as pq
import pytest

from derpp.formats.cells import CSV
from derpp.formats.tables import write_table
from tests.support.places import CORPORA, DATA, SUSHI
from tests.support.processes import meals

TABLES = ["parse --format phrases --kbest 2", "surprisal --measures depth", "surprisal --by word"]
INPUT = 'item,note,text\n007,"=é, ""x""",we eat tuna\n008,,"we eat =1"\n'
GRAMMAR = "S -> W S [0.5] | W [0.5]\nW -> 'Go' [0.5] | 'on' [0.25] | '.' [0.25]"


def rows(text, separator="\t"):
    return [*csv.DictReader(io.StringIO(text), delimiter=separator)]


@pytest.mark.parametrize("command", TABLES)
def test_csv_and_parquet_hold_what_tsv_does(cli, write, tmp_path, command):
    job = *command.split(), "-g", SUSHI, "--input", "csv", write("in", INPUT)
    expected, text = rows(cli(*job).out), cli(*job, "--table", "csv").out
    assert text[0] == "\ufeff" and rows(text[1:], ",") == expected
    assert (expected[0]["item"], expected[0]["note"]) == ("007", '\'=é, "x"')
    cli(*job, "--table", "parquet", "-o", tmp_path / "out")
    typed = pq.read_table(tmp_path / "out").to_pylist()
    assert (typed[0]["id"], typed[0]["item"], typed[0]["note"]) == (0, "007", '=é, "x"')

    def shown(value):
        if isinstance(value, float):
            return f"{value:.6f}".replace("inf", "Inf")
        return (
            str(value).upper() if isinstance(value, bool) else "" if value is None else str(value)
        )

    assert [{name: shown(value) for name, value in row.items()} for row in typed] == [
        {name: cell.removeprefix("'") for name, cell in row.items()} for row in expected
    ]


def test_no_cell_is_a_formula_where_a_spreadsheet_cuts_at_semicolons():
    assert [CSV.cell(text) for text in ("a;=1", "a; -5", "@a")] == ["a;'=1", "a; -5", "'@a"]


def test_a_table_in_csv_resumes_from_any_byte(cli, write, tmp_path):
    job = "parse", "-g", SUSHI, write("in", "\n".join(meals(20))), "--format", "phrases"
    job += "--table", "csv", "-o", (out := tmp_path / "out"), "--resume"
    cli(*job)
    whole = out.read_bytes()
    for size in 2, len(whole) // 2:
        out.write_bytes(whole[:size])
        assert (cli(*job).status, out.read_bytes()) == (0, whole)


@pytest.mark.parametrize(
    ("unit", "name", "expected"),
    [
        ("word", "word", [("Go", 1), ("on.", 6), ("Go.", 4), ("Go", 1)]),
        ("sentence", "text", [("Go on.", 7), ("Go.", 4), ("Go", 1), ("", None)]),
        (
            "region",
            "region",
            [("a", 1), ("b", None), ("c", 11), ("a", None), ("b", None), ("c", None)],
        ),
    ],
)
def test_surprisals_are_summed_by_unit(cli, write, unit, name, expected):
    """A first word costs its own bits, and each later one a bit more for going on."""
    job = "surprisal", "-g", write("g.pcfg", GRAMMAR), "--input", "csv", "--text", "a,b,c"
    found = rows(cli(*job, "--by", unit, stdin='n,a,b,c\n1,Go,,"on.\nGo.\nGo"\n2,,,\n').out)
    assert [
        (row[name], float(row["surprisal"]) if row["surprisal"] else None) for row in found
    ] == expected


def test_a_word_that_two_sentences_share_is_one_row(cli):
    text = "It rained all day.Then we left.\nWe left."
    tokens, words = (rows(cli("surprisal", *by, stdin=text).out) for by in ([], ["--by", "word"]))
    assert [row["word"] for row in words] == text.split()
    assert len({row["id"] for row in tokens}) == 3
    totals = [math.fsum(float(row["surprisal"]) for row in table) for table in (tokens, words)]
    assert totals[0] == pytest.approx(totals[1], abs=1e-4)


def test_the_last_word_before_closing_markup_is_written(cli):
    ran = cli("surprisal", "-g", SUSHI, "--by", "word", "--markup", "html", stdin="we <b>eat</b>")
    assert [row["word"] for row in rows(ran.out)] == ["we", "eat"]


@pytest.mark.parametrize(
    "command",
    [
        "parse --table csv",
        "parse --text body",
        "parse --input tokens --markup html",
        "surprisal --by region",
        "surprisal --by word --format jsonl",
    ],
)
def test_an_option_that_would_do_nothing_is_refused(cli, command):
    ran = cli(*command.split(), "-g", SUSHI, stdin="we eat")
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    "command", ["search VP", "search NP --by item,text", "complexity --by item"]
)
def test_tables_of_trees_have_every_form(cli, write, tmp_path, command):
    job = *command.split(), "-g", SUSHI, "--input", "csv", write("in", INPUT)
    expected, text = rows(cli(*job).out), cli(*job, "--table", "csv").out
    assert expected[0]["item"] == "007" and rows(text[1:], ",") == expected
    cli(*job, "--table", "parquet", "-o", tmp_path / "out")
    records = [*map(json.loads, cli(*job, "--format", "jsonl").out.splitlines())]
    assert pq.read_table(tmp_path / "out").to_pylist() == records


def test_a_columns_type_holds_its_last_value_too(tmp_path):
    found = [*[(1, 1, None)] * 500, (0.5, "a", True)]
    write_table(
        str(tmp_path / "out"),
        "parquet",
        dict.fromkeys("abc"),
        [[[x] for x in row] for row in found],
    )
    table = pq.read_table(tmp_path / "out")
    assert [*map(str, table.schema.types)] == ["double", "string", "bool"]
    assert table.to_pylist()[499:] == [
        {"a": 1, "b": "1", "c": None},
        {"a": 0.5, "b": "a", "c": True},
    ]


def test_a_comparison_of_decoders_is_a_table_too(cli):
    job = "compare", CORPORA / "tiny.mrg", "-g", DATA / "model-1-pcfg.derpp", "--ranks", ""
    assert [row["method"] for row in rows(cli(*job, "--table", "tsv").out)] == ["viterbi", "exact"]
