import csv
import gzip
import io
import json
import random
import re

import pytest

from tests.support.places import SUSHI
from tests.support.processes import meals

PHRASES = "parse", "--format", "phrases"
MEALS = *PHRASES, "-g", SUSHI
PIECES = [
    *(
        "The",
        "old",
        "dog",
        "didn't",
        "see",
        "us",
        "in",
        "U.S.",
        "cannot",
        ",",
        ".",
        "?!",
        "well-known",
    ),
    *("=1+1", "@SUM(A1)", "+cmd|x", "-2", "--", '"', "“a”", "'", "(s)", "-LRB-", "<b>", "\\", "%s"),
    *(
        "née",
        "e\u0301",
        "日本",
        "🙃",
        "👩\u200d🔬",
        "\u200b",
        "\ufeff",
        "\x1b",
        "\x7f",
        "http://a.example/b",
    ),
]
GAPS = [" "] * 8 + ["", "  ", "\t", "\xa0", "\u2028", "\x85", "\x0c"]


def rows(table):
    """The rows, which a plain split and a CSV reader must cut alike."""
    assert len({line.count("\t") for line in table.splitlines()}) == 1
    found = [*csv.DictReader(io.StringIO(table), delimiter="\t")]
    assert len(found) == len(table.splitlines()) - 1
    return found


def shown(text):
    """A text as its cell should hold it."""
    text = re.sub("[\0-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
    bare = text.lstrip()
    is_formula = bare.startswith(tuple("=@+-")) and not re.fullmatch(r"[+-][\d.,]*", bare)
    return "'" * is_formula + text


@pytest.mark.parametrize("kind", ["lines", "text", "tokens", "jsonl"])
def test_offsets_cut_the_text_from_messy_lines(cli, kind):
    draw = random.Random(kind)
    lines = ["We ran."] + [
        "".join(draw.choice(PIECES) + draw.choice(GAPS) for _ in range(draw.randrange(12)))
        for _ in range(300)
    ]
    given = [json.dumps({"text": line}) for line in lines] if kind == "jsonl" else lines
    split = ["--no-unwrap"] * (kind in ("text", "jsonl"))
    found = rows(cli(*PHRASES, "--input", kind, *split, stdin="\n".join(given)).out)
    assert len(found) > 500
    for row in found:
        line = lines[int(row["line"]) - 1 if "line" in row else int(row["id"])]
        own = line[int(row["char_start"]) : int(row["char_end"])]
        assert row["text"] == shown(own)
        assert own == own.strip()
        assert row["head"] == shown(row["head"])
        assert row["head"].removeprefix("'") in shown(own)
        assert 0 <= float(row["p"]) <= 1


CONLLU = "# text = we  eat\n1\twe\n2\teat\n\n# text = weet\n1-2\tweet\n1\twe\n2\teat\n"


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("tokens", " we  eat", [("1", "8", "we  eat")]),
        ("tagged", "we/NP eat/V", [("", "", "we eat")]),
        ("trees", "(S (X we) (Y eat))", [("", "", "we eat")]),
        ("conllu", CONLLU, [("0", "7", "we  eat"), ("0", "4", "weet")]),
        ("jsonl", '{"tokens": ["we", "eat"]}', [("", "", "we eat")]),
        ("jsonl", '{"tokens": ["we", "eat"], "text": "we\\neat"}', [("0", "6", "we eat")]),
    ],
)
def test_tokens_have_offsets_if_they_are_found_in_a_text(cli, kind, text, expected):
    found = rows(cli(*MEALS, "--labels", "S", "--input", kind, stdin=text).out)
    assert [(row["char_start"], row["char_end"], row["text"]) for row in found] == expected


def test_fields_of_the_input_become_columns(cli, write):
    records = [{"id": "a", "text": "we eat"}, {"text": "eat"}, {"text": "we like", "p": "=1\t2"}]
    path = write("in", "\n".join(map(json.dumps, records)) + "\n{broken")
    ran = cli(*MEALS, "--labels", "VP", "--input", "jsonl", "--no-split", "--strict", path)
    assert ran.out.splitlines() == [
        "id\tlabel\tstart\tend\tchar_start\tchar_end\ttext\thead\tp\tinput_id\tinput_p",
        "0\tVP\t1\t2\t3\t6\teat\teat\t\ta\t",
        "2\tVP\t1\t2\t3\t7\tlike\tlike\t\t\t'=1 2",
    ]
    assert (ran.status, re.findall(r"sentence (\d): no_parse", ran.err)) == (1, ["2", "4"])


@pytest.mark.parametrize("kind", ["text", "lines"])
def test_rows_from_a_folder_name_their_file_and_line(cli, write, kind):
    first, second = write("in/a", "we eat"), write("in/b", "\nwe like")
    found = rows(cli(*MEALS, "--labels", "S", "--input", kind, first.parent).out)
    assert [(row["file"], row["line"]) for row in found] == [(str(first), "1"), (str(second), "2")]


def test_each_of_the_k_best_trees_has_its_rank(cli):
    found = rows(cli(*MEALS, "--kbest", 2, "--labels", "NP", stdin="we eat sushi with tuna").out)
    assert sorted(sum(row["rank"] == rank for row in found) for rank in "12") == [3, 4]


def test_labels_are_checked_once_and_only_for_phrases(cli):
    ran = cli(*MEALS, "--labels", "np, VP", stdin="we eat\nwe like")
    assert [row["text"] for row in rows(ran.out)] == ["eat", "like"]
    assert ran.err.count("label 'np'; the model's labels are NP, PP, S, V, VP\n") == 1
    assert cli("parse", "--labels", "NP").status == cli(*MEALS, "--labels", ",").status == 2


@pytest.mark.parametrize("name", ["out", "out.gz"])
def test_a_table_resumes_from_any_byte(cli, write, tmp_path, name):
    corpus = write("in", "\n".join(["eat", *meals(1100, longest=3), "", "eat"]))
    output = tmp_path / name
    job = *MEALS, "--input", "tokens", corpus, "-o", output, "--resume"
    cli(*job)
    whole = output.read_bytes()
    assert (gzip.decompress(whole) if ".gz" in name else whole).decode() == cli(*job[:-3]).out
    for size in 1, 70, len(whole) * 3 // 5, len(whole) - 1, len(whole):
        output.write_bytes(whole[:size])
        ran = cli(*job)
        assert (ran.status, output.read_bytes() == whole) == (0, True)
    assert "resumed after 1," in ran.err
    for other in ["--labels", "NP"], ["--kbest", 2]:
        ran = cli(*job, *other)
        assert ("cannot resume" in ran.err, output.read_bytes() == whole) == (True, True)
