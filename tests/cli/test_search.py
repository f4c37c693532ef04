import csv
import gzip
import json
import signal
import time
from xml.etree import ElementTree

import pytest

import derpp
from derpp.search import corpora
from tests.support.neural import annotating_model
from tests.support.places import CORPORA, SUSHI
from tests.support.processes import messages, start
from tests.test_pictures import HOSTILE, Page

TINY = CORPORA / "tiny.mrg"
RECORDS = [
    {
        "id": "a",
        "tree": "(S (NP (PRP We)) (VP (VBD gave) (NP (PRP it)) (RP up)))",
        "text": "We gave  it up",
        "lemmas": ["we", "give", "it", "up"],
        "genre": "talk",
    },
    {"id": "b", "tree": "(S (VP (VB Give) (NP (NN =1+1))))", "genre": "=sum", "label": [1]},
    {"id": "c", "tree": "(S (VP (VB Go)))", "genre": "talk"},
]
JSONL = "".join(json.dumps(record) + "\n" for record in RECORDS)
OBJECTS = "VP < /^VB/=verb ?< NP=head"


def rows(ran):
    assert ran.status == 0, ran.err
    return [*csv.reader(ran.out.splitlines(), delimiter="\t")]


def test_the_table_has_named_nodes_context_and_the_records_fields(cli, write):
    titles = "id label start end text head verb verb_head verb_lemma node_head node_head_head"
    titles += " node_head_lemma left right genre input_label"
    assert [
        "|".join(row) for row in rows(cli("search", OBJECTS, write("r", JSONL), "--context", 1))
    ] == [
        titles.replace(" ", "|"),
        "a|VP|1|4|gave  it up|gave|gave|gave|give|it|it|it|We||talk|",
        "b|VP|0|2|Give =1+1|Give|Give|Give||'=1+1|'=1+1||||'=sum|[1]",
        "c|VP|0|1|Go|Go|Go|Go|||||||talk|",
    ]


def test_json_lines_have_the_values_as_they_are(cli):
    ran = cli("search", "NP ?< JJ=jj", "--format", "jsonl", stdin=JSONL)
    second = {"id": "b", "label": "NP", "start": 1, "end": 2, "text": "=1+1", "head": "=1+1"}
    second |= {"jj": None, "jj_head": None, "jj_lemma": None, "genre": "=sum", "input_label": [1]}
    assert json.loads(ran.out.splitlines()[-1]) == second


def test_a_word_is_its_own_label_and_subtrees_are_printed(cli):
    assert rows(cli("search", "barn >> PP-LOC", TINY))[1] == [
        "10",
        "barn",
        "6",
        "7",
        "barn",
        "barn",
    ]
    ran = cli("search", "Later|ADVP-TMP", TINY, "--format", "trees")
    assert ran.out == "(ADVP-TMP (RB Later))\nLater\n"


def test_a_pattern_may_start_with_a_hyphen(cli):
    assert cli("search", "-NONE- > NP-SBJ", TINY, "--count").out == "1\n"
    assert "--cuont" in cli("search", "NP", TINY, "--cuont").err


def test_matches_are_counted_in_all_or_by_any_columns(cli, write):
    path = write("r", JSONL)
    assert cli("search", OBJECTS, path, "--count").out == "3\n"
    assert cli("search", OBJECTS, path, "--count", "--format", "jsonl").out == '{"count": 3}\n'
    by = ["search", OBJECTS, path, "--count", "--by"]
    assert [row[:2] for row in rows(cli(*by, "genre"))] == [
        ["genre", "count"],
        ["talk", "2"],
        ["'=sum", "1"],
    ]
    assert rows(cli(*by, "verb_label,input_label"))[2][:3] == ["VB", "[1]", "1"]
    assert [row[:3] for row in rows(cli(*by, "file", "--by", "lemma"))[1:]] == [
        [str(path), "", "2"],
        [str(path), "give", "1"],
    ]


def test_values_of_different_types_are_counted_apart(cli):
    lines = "".join(f'{{"tree": "(S a)", "x": {x}}}\n' for x in ("1", "true", '"1"', "{}", "1"))
    ran = cli("search", "S", "--by", "x", "--format", "jsonl", stdin=lines)
    found = [(json.dumps(one["x"]), one["count"]) for one in map(json.loads, ran.out.splitlines())]
    assert found == [("1", 2), ("true", 1), ('"1"', 1), ("{}", 1)]


def test_fields_that_come_late_get_columns_from_a_file_and_a_warning_from_a_pipe(cli, write):
    lines = '{"tree": "(S a)"}\n' * 5000 + '{"tree": "(S b)", "late": 1}\n'
    assert rows(cli("search", "b", write("r", lines)))[1][-1] == "1"
    assert "and not 'late'" in cli("search", "b", stdin=lines).err


def test_raw_text_gives_what_its_records_give(cli, write):
    write("texts/a.txt", "we  eat sushi with tuna\neat eat\n")
    folder = write("texts/b.txt", "we like tuna\n").parent
    parsing = "-g", SUSHI, folder, "--input", "text"
    records = cli("parse", *parsing, "--format", "jsonl").out
    direct = cli("search", "S < NP=subject", *parsing)
    assert direct.out == cli("search", "S < NP=subject", stdin=records).out
    assert [row[4] for row in rows(direct)] == ["text", "we  eat sushi with tuna", "we like tuna"]
    assert "1 no_parse" in direct.err
    assert cli("complexity", *parsing).out == cli("complexity", stdin=records).out


def test_raw_text_gets_lemmas_and_the_function_tags_that_are_asked_for(cli, tmp_path):
    derpp.save(annotating_model(), model := tmp_path / "m.derpp")
    text, parsing = (
        "dogs bark , cats sleep\ncats dogs dogs bark\n",
        ("-g", model, "--input", "tokens"),
    )
    plain = cli("parse", *parsing, "--dependencies", stdin=text).out
    tagged = cli("parse", *parsing, "--dependencies", "--functions", stdin=text).out
    for pattern, flags, records in (
        ("__=a", [], plain),
        ("__=a", ["--functions"], tagged),
        ("/-SBJ|-LOC/=a", [], tagged),
    ):
        direct = rows(cli("search", pattern, *parsing, *flags, stdin=text))
        assert direct == rows(cli("search", pattern, stdin=records))
        assert direct[0][-1] == "a_lemma" and direct[1][-1]
    assert plain != tagged


@pytest.mark.parametrize("command", [["search", "@NP=a < __"], ["complexity", "--by", "id"]])
def test_blocks_threads_and_gzip_change_nothing(cli, write, monkeypatch, command):
    paths = [write(f"{at}.mrg", TINY.read_text("utf-8") * at) for at in range(9)]
    whole = cli(*command, *paths, "--jobs", 1).out
    monkeypatch.setattr(corpora, "_BLOCK", 100)
    assert cli(*command, *paths, "--jobs", 3, "-o", output := write("out.gz", "")).status == 0
    assert gzip.decompress(output.read_bytes()).decode() == whole
    assert whole.splitlines()[-1].startswith(f"{36 * 12 - 1}\t")


def test_the_page_marks_each_match_and_shows_markup_as_text(cli):
    tree = f"(S {' '.join(f'(X {word})' for word in HOSTILE)})"
    record = json.dumps({"id": "<i>", "tree": tree, "<u>": "<b>"})
    ran = cli("search", "X=x !< /<img>/", "--format", "html", stdin=record)
    page = Page(ran.out)
    assert not page.tags & {"script", "i", "u", "b", "img"}
    assert {HOSTILE[0], "<i>", "<u>", "<b>", "3 matches"} <= {*page.texts}
    assert "\x1b" not in ran.out
    pictures = [part.split("</figure>")[0] for part in ran.out.split("<figure>")[1:]]
    marks = [ElementTree.fromstring(svg).find("{*}rect") for svg in pictures]
    edges = [int(mark.get("x")) for mark in marks]
    assert edges == sorted({*edges})
    assert len(edges) == ran.out.count("<mark>") == 3


@pytest.mark.parametrize("form", ["tsv", "jsonl", "trees", "html"])
def test_a_very_deep_tree_is_written_in_every_format(cli, form):
    tree = "(S " * 5000 + "(X x)" + ")" * 5000
    ran = cli("search", "_ROOT_ <<# X=x", "--format", form, stdin=tree)
    assert (ran.status, ran.out.count("(S" if form == "trees" else "x") > 1) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["search", "NP <", "missing.mrg"], "at character 5 of the pattern"),
        (["search", "NP", CORPORA / "sample.txt", "--input", "trees"], "sample.txt"),
        (["search", "NP", TINY, "--by", "genre"], "no column 'genre'; the columns are id, label"),
        (["search", "NP", TINY, "--by", "left"], "needs --context"),
        (["complexity", TINY, "--by", "genre"], "no column 'genre'; the columns are id, file"),
        (["search", "NP", TINY, "--count", "--format", "html"], "counts have no --format html"),
        (["search", "NP", TINY, "--input", "trees", "--max-length", 9], "give -g too"),
        (["search", "NP", TINY, "--input", "trees", "--unwrap"], "--unwrap is for --input text"),
    ],
)
def test_an_error_names_the_remedy_and_leaves_the_output_alone(cli, write, arguments, cause):
    ran = cli(*arguments, "-o", output := write("out", "old"))
    assert (ran.status, output.read_text()) == (2, "old")
    assert cause in ran.err


def test_a_pattern_without_matches_gives_the_titles_and_names_the_missing_label(cli):
    ran = cli("search", "NP < np", TINY)
    assert rows(ran) == [["id", "label", "start", "end", "text", "head"]]
    assert "warning: no tree has the label 'np'" in ran.err


@pytest.mark.parametrize(
    "pattern",
    ["S" + "".join(f" << __=n{at}" for at in range(9)) + " << (~n8 < ~n8)", r"/^(a|aa)+\1\1b/"],
    ids=["backtracking", "expression"],
)
def test_ctrl_c_stops_a_costly_pattern(cli, write, pattern):
    cli("search", "__=a", TINY)  # so that the kernels are compiled
    path = write("t", f"Title\n(S {'(X x) ' * 50} (Y {'a' * 90}cb))")
    with start("search", pattern, path) as process:
        try:
            assert any(b"passed over" in line for line in process.stderr)
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert (process.wait(20), messages(process.stderr.read())) == (130, [])
        finally:
            process.kill()


def test_complexity_has_a_row_for_each_file_even_an_empty_one(cli, write):
    paths = write("=a", "(NP (NN Rain) (. .))"), write("b", ""), TINY
    titles, rain, empty, tiny = rows(cli("complexity", *paths))
    assert " ".join(titles) == (
        "file W S VP C T DC CT CP CN MLS MLT MLC C/S VP/T C/T DC/C DC/T T/S CT/T CP/T CP/C CN/T CN/C"
        " yngve frazier depth"
    )
    assert rain[:14] == [str(paths[0]), "1", "1", *"0000000", "1.0", "", "", "0.0"]
    assert empty == [str(paths[1]), *"000000000", *[""] * 17]
    assert tiny[2] == "12"


def test_complexity_groups_by_fields_and_keeps_an_essay_without_sentences(cli):
    lines = JSONL + '{"id": "d", "tree": null, "tokens": [], "genre": "none"}\n'
    by_genre = rows(cli("complexity", "--by", "genre", stdin=lines))
    assert [row[:3] for row in by_genre[1:]] == [
        ["talk", "5", "2"],
        ["'=sum", "2", "1"],
        ["none", "0", "0"],
    ]
    ran = cli("complexity", "--by", "id,genre", "--format", "jsonl", stdin=lines)
    found = [(row["id"], row["W"], row["MLS"]) for row in map(json.loads, ran.out.splitlines())]
    assert found == [("a", 4, 4), ("b", 2, 2), ("c", 1, 1), ("d", 0, None)]
