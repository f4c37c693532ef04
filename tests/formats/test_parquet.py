import datetime
import decimal
import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from derpp import save
from tests.support.neural import annotating_model
from tests.support.places import SUSHI

PARSE = "parse", "-g", SUSHI, "--no-cache"
TABLE = pa.table(
    {
        "id": ["007", "008", None],
        "age": pa.array([9, None, 11], pa.int8()),
        "seen": pa.array([1_000_000_001, None, 0], pa.timestamp("ns")),
        "born": [datetime.date(2020, 1, 2)] * 3,
        "paid": [decimal.Decimal("1.50")] * 3,
        "tags": [["a"], [], None],
        "raw": [b"\xff", b"", None],
        "Text": pa.array(["we eat\nwe like", None, "eat"]).dictionary_encode(),
    }
)


@pytest.fixture
def table(tmp_path):
    pq.write_table(TABLE, tmp_path / "in", row_group_size=2)
    return tmp_path / "in"


def test_rows_give_sentences_and_their_values_become_json(cli, write, table):
    job = *PARSE, "--input", "parquet", "--format", "jsonl"
    found = [*map(json.loads, (out := cli(*job, table).out).splitlines())]
    assert [(one["id"], one["line"], one["status"]) for one in found] == [
        *[("007", 1, "ok"), ("007", 1, "ok"), ("008", 2, "empty"), (None, 3, "no_parse")]
    ]
    own = {"age": 9, "born": "2020-01-02", "paid": "1.50", "tags": ["a"], "raw": "ff"}
    assert found[0] | own == found[0] and "Text" not in found[0]
    assert cli(*job, write("in.gz", gzip.compress(table.read_bytes()))).out == out


def test_columns_keep_their_types_from_parquet_to_parquet(cli, table, tmp_path):
    cli(*PARSE, "--input", "parquet", table, "--format", "parquet", "-o", tmp_path / "out")
    own = TABLE.drop_columns("Text")
    assert pq.read_table(tmp_path / "out").select(own.column_names) == own.take([0, 0, 1, 2])


def test_parquet_holds_the_records_of_json_lines(cli, write, tmp_path):
    save(annotating_model(), model := tmp_path / "m.derpp")
    lines = (
        '{"text": "a b c", "n": 1, "x": 1, "any": 1}\n{"text": "", "n": 2, "x": 0.5, "any": "a"}'
    )
    job = "parse", "-g", model, "--dependencies", "--functions", "--kbest", 2, "--no-cache"
    job += "--input", "jsonl", write("in", lines)
    expected = [json.loads(line) for line in cli(*job).out.splitlines()]
    assert cli(*job, "--format", "parquet", "-o", tmp_path / "out").status == 0
    found = pq.read_table(tmp_path / "out")
    expected[0]["any"] = "1"
    assert found.to_pylist() == [dict.fromkeys(found.column_names) | one for one in expected]
    assert len(expected[0]["heads"]) == 3
    types = [str(found.schema.field(name).type) for name in ("id", "n", "x", "logprob")]
    assert types == ["int64", "int64", "double", "double"]


def test_no_input_gives_a_table_without_rows_and_a_surrogate_is_escaped(cli, tmp_path):
    job = *PARSE, "--input", "jsonl", "--format", "parquet", "-o", tmp_path / "out"
    cli(*job)
    assert pq.read_table(tmp_path / "out", columns=["tree"]).num_rows == 0
    cli(*job, stdin='{"tokens": ["\\ud800"]}')
    assert pq.read_table(tmp_path / "out")["tokens"].to_pylist() == [["\\ud800"]]


def test_bad_input_names_its_cause_and_leaves_the_old_output(cli, write, table):
    job = *PARSE, "--input", "parquet", "--format", "parquet", "-o", (out := write("out", "old"))
    causes = {
        "the columns are 'id', 'age'": [table, "--text", "body"],
        "holds int8, not text": [table, "--text", "age"],
        "not Parquet, or is damaged": [write("cut", table.read_bytes()[:-9])],
        "cannot be resumed": [table, "--resume"],
    }
    for cause, flags in causes.items():
        ran = cli(*job, *flags)
        assert (ran.status, cause in ran.err, out.read_text()) == (2, True, "old")
