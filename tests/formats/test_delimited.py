import csv
import gzip
import io
import json
import tracemalloc
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derpp.files.decoding import decode_lines
from derpp.formats.inputs import InputOptions
from derpp.formats.readers import read_files
from tests.support.places import SUSHI

PARSE = "parse", "-g", SUSHI, "--input", "csv", "--format", "jsonl", "--no-cache"
ROWS = [
    ["pupil", "note", "text"],
    ["007", 'café, "good"; 1|2', "We ate. They paid,\n\nwe eat"],
    ["1e3", "", "we like tuna"],
    ["010", "=1+1", ""],
]


def saved(rows=ROWS, **dialect):
    csv.writer(file := io.StringIO(), **{"lineterminator": "\n"} | dialect).writerows(rows)
    return file.getvalue()


def records(ran, *without):
    found = map(json.loads, ran.out.splitlines())
    return [{name: one[name] for name in one if name not in without} for one in found]


def test_each_row_is_cut_into_sentences_that_carry_its_other_cells(cli):
    found = records(cli(*PARSE, stdin=saved()))
    assert [(one["pupil"], one["line"], " ".join(one["tokens"])) for one in found] == [
        ("007", 2, "We ate ."),
        ("007", 2, "They paid ,"),
        ("007", 2, "we eat"),
        ("1e3", 5, "we like tuna"),
        ("010", 6, ""),
    ]
    assert (found[-1]["status"], found[0]["note"]) == ("empty", ROWS[1][1])
    assert not any("text" in one for one in found)
    assert [ROWS[1][2][a:b] for a, b in found[2]["offsets"]] == ["we", "eat"]


SAVED_AS = {
    "semicolons": saved(delimiter=";"),
    "pipes": saved(delimiter="|"),
    "unicode text": saved(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "excel": saved(lineterminator="\r\n").encode("utf-8-sig"),
    "old mac": saved(lineterminator="\r", quoting=csv.QUOTE_ALL).encode("cp1252"),
    "hint": "sep=;\n" + saved(delimiter=";"),
    "title": 'Essays, spring 5" term\n,,\n' + saved(),
    "capitals": saved([["pupil", "note ", " TEXT"], *ROWS[1:]]),
    "empty rows": saved([[], *ROWS[:2], ["", "", ""], [], *ROWS[2:], ["", " "]]) + "\x1a",
    "empty columns": saved([[*row, "", ""] for row in ROWS]),
    "spaced": "".join(", ".join(saved([[c]], quoting=1)[:-1] for c in row) + "\n" for row in ROWS),
    "joined files": saved([*ROWS[:2], ROWS[0], *ROWS[2:]]),
    "gzipped": gzip.compress(saved().encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_however_a_table_was_saved_the_records_are_the_same(cli, write, way):
    clean = records(cli(*PARSE, stdin=saved()), "line")
    assert records(cli(*PARSE, write("in", SAVED_AS[way])), "line") == clean


def test_offsets_count_both_characters_of_a_crlf_in_a_cell(cli):
    _, second = records(cli(*PARSE, stdin='text\r\n"Hi\r\nwe eat"\r\n'))
    assert second["offsets"] == [[4, 6], [7, 10]]


@given(st.lists(st.text("a\r\n", min_size=1, max_size=4)))
def test_lines_keep_their_ends_wherever_chunks_are_cut(chunks):
    lines = decode_lines(map(str.encode, chunks), "in", None, ends=True)
    assert [*lines] == "".join(chunks).splitlines(keepends=True)


def test_a_sentence_runs_over_a_line_break_in_a_cell(cli):
    table = 'text\n"The night train left without\nits driver."\n'
    cut, whole = cli(*PARSE, "--no-unwrap", stdin=table), cli(*PARSE, stdin=table)
    assert (len(records(cut)), len(records(whole))) == (2, 1)


def test_a_table_of_one_column_needs_no_quotes(cli):
    assert records(cli(*PARSE, stdin="text\nwe, eat; tuna\n"))[0]["tokens"][-1] == "tuna"
    assert [one["status"] for one in records(cli(*PARSE, stdin='text\n\n""\n'))] == ["empty"]


def test_a_malformed_row_is_named_and_costs_no_other_row(cli, write):
    table = 'id,text\na,we eat, too\nb,"we like\nc,we eat\nd\ne,"we" eat\nf,"we like"\n'
    ran = cli(*PARSE, path := write("in.csv", table), "--strict")
    found = records(ran)
    assert [(one["id"], one["line"]) for one in found] == [
        *[(None, 2), ("b", 3), ("c", 4), (None, 5), ("e", 6), ("f", 7)]
    ]
    assert found[0]["reason"] == "line 2 has 3 cells, but the header has 2"
    assert (found[0]["input"], found[2]["status"], ran.status) == ("a,we eat, too", "ok", 1)
    assert (
        f"{path}:2: this row is not parsed" in ran.err and f"{path}:3: this row's quotes" in ran.err
    )


@pytest.mark.parametrize(
    ("flags", "table", "cause"),
    [
        ([], "My essays\npupil;body\n1;we, eat, tuna\n", "the columns are 'pupil', 'body'"),
        (["--keep", "age"], saved(), "no column 'age' for --keep; the columns are 'pupil', 'note'"),
        (["--text", "note,end"], saved(), "no column 'end' for --text"),
        ([], "text,text\na,b\n", "two columns are called 'text'"),
        ([], b"PK\x03\x04\x14\x00", "archive"),
        ([], b"PAR1\x15\x04", "a Parquet file"),
    ],
)
def test_a_table_that_cannot_be_read_names_the_cause(cli, write, flags, table, cause):
    ran = cli(*PARSE, *flags, write("in", table))
    assert (ran.status, ran.out, cause in ran.err) == (2, "", True)


def test_no_column_is_lost_to_a_name_that_is_taken(cli):
    table = ",body,text,tokens,status,n,n\n0,we eat,a,2,new,x,y\n"
    [record] = records(cli(*PARSE, "--text", "body", stdin=table))
    own = {"column_1": "0", "input_text": "a", "input_tokens": "2", "input_status": "new"}
    assert record | own | {"n": "x", "input_n": "y", "status": "ok"} == record


@pytest.mark.parametrize(
    ("kind", "text"),
    [("csv", "a,b,text\n1,2,we eat"), ("jsonl", '{"a":1,"b":"2","text":"we eat"}')],
)
def test_only_kept_fields_pass_through(cli, write, kind, text):
    flags = *PARSE, "--input", kind, write("in", text), "--keep"
    [record] = records(cli(*flags, "b"))
    assert (record["b"], record.keys() & {"a", "text"}) == ("2", set())
    assert cli(*flags, "b", "--format", "phrases").out.split("\n")[0].endswith("\tb")
    assert "no column 'c'" in cli(*flags, "c").err


@pytest.mark.parametrize("name", ["in.csv", "in.txt"])
def test_a_table_needs_no_option(cli, write, name):
    assert cli("parse", "-g", SUSHI, write(name, saved())).out.count("(S ") == 2


def test_memory_does_not_grow_with_the_rows(write):
    def peak(rows):
        path = write("in", "n,text\n" + f"{'7' * 300},\n" * rows)
        tracemalloc.start()
        with warnings.catch_warnings(action="ignore"):
            assert sum(1 for _ in read_files([path], InputOptions("csv"))) == rows
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(3000) < 1.3 * peak(600)
