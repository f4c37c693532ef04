import csv
import io
import json
import math
import re

import pytest

from tests.support.places import DATA, SUSHI


def rows(ran):
    return list(csv.DictReader(io.StringIO(ran.out), delimiter="\t"))


def test_tokens_join_back_to_white_space_words(cli):
    table = rows(cli("surprisal", stdin='I don\'t  zorble. "Stop" = now.'))
    assert [(row["token"], row["word_index"]) for row in table] == [
        *[("I", "1"), ("do", "2"), ("n't", "2"), ("zorble", "3"), (".", "3")],
        *[('"', "4"), ("Stop", "4"), ('"', "4"), ("'=", "5"), ("now", "6"), (".", "6")],
    ]
    assert table[3]["unknown"] == "TRUE" != table[0]["unknown"]


def test_an_impossible_word_is_infinite_and_the_stream_goes_on(cli):
    ask, text = ("surprisal", "-g", SUSHI, "--input", "tokens"), "we tuna eat\n\nwe eat\n"
    table = rows(cli(*ask, "--entropy", stdin=text))
    assert [row["surprisal"] for row in table[:3]] == [f"{-math.log2(0.375):.6f}", "Inf", "Inf"]
    assert ["'tuna'" in row["reason"] for row in table] == [False, True, True, False, False]
    bad, blank, good = map(json.loads, cli(*ask, "--format", "jsonl", stdin=text).out.splitlines())
    assert (bad["surprisals"][1], bad["logprob"], blank["status"]) == (None, None, "empty")
    assert good["logprob"] == pytest.approx(math.log(0.3 * 0.1 * 0.7))


def test_next_lists_words_or_says_why_not(cli):
    assert cli("next", "-g", SUSHI, "--top", 2, "we").out == "eat\t0.56\nlike\t0.24\n"
    ran = cli("next", "-g", SUSHI, "eat")
    assert (ran.status, "'eat', cannot come here" in ran.err) == (2, True)


def test_kbest_records(cli):
    ask = "parse", "-g", SUSHI, "--kbest", 5, "--input", "tokens"
    ran = cli(*ask, "--format", "jsonl", stdin="we eat sushi with tuna\neat\n")
    good, bad = map(json.loads, ran.out.splitlines())
    assert (len(good["kbest"]), good["kbest"][0]["tree"], bad["kbest"]) == (2, good["tree"], [])
    assert cli(*ask, stdin="we eat").out == "-3.863233\t(S (NP we) (VP (V eat)))\n\n"


def test_measures_are_columns_in_the_order_asked_and_fields_of_a_record(cli):
    ask = "surprisal", "-g", SUSHI, "--input", "jsonl", "--max-length", 3, "--measures"
    text = '{"text": "we tuna", "depth": "x"}\n{"text": "we eat sushi with"}\nbad\n'
    table = rows(cli(*ask, "nodes,depth", "--measures", "entropy_reduction", stdin=text))
    assert [*table[0]][-4:] == ["nodes", "depth", "entropy_reduction", "input_depth"]
    assert [(row["depth"], row["nodes"]) for row in table] == [("2", "1"), *[("", "")] * 6]
    good, long, _ = map(
        json.loads, cli(*ask, "all", "--format", "jsonl", stdin=text).out.splitlines()
    )
    assert (good["depth"], good["input_depth"], long["lexical"]) == ([2, None], "x", [None] * 4)
    assert good["syntactic"][0] + good["lexical"][0] == pytest.approx(good["surprisals"][0])
    assert 'title="depth 2"' in cli(*ask, "depth", "--format", "html", stdin=text).out


@pytest.mark.parametrize(
    ("model", "measure", "cause"),
    [
        (DATA / "model-1-collins.derpp", "depth", "cannot give .*`english"),
        ("endless.pcfg", "entropy_reduction", "entropy is infinite.*`english"),
        (SUSHI, "height", "unknown measure 'height'; choose from syntactic"),
    ],
    ids=["collins", "endless", "unknown"],
)
def test_a_measure_is_refused_before_the_output_is_touched(cli, write, model, measure, cause):
    kept, endless = write("kept.tsv", "old"), write("endless.pcfg", "S -> S S | 'a'")
    model = endless if model == endless.name else model
    ran = cli("surprisal", "-g", model, "--measures", measure, "-o", kept, stdin="\na\n")
    assert (ran.status, kept.read_text()) == (2, "old")
    assert re.search(cause, ran.err)


def test_next_words_can_be_a_table_with_a_header(cli):
    head, *rows = cli("next", "-g", SUSHI, "--table", "csv", "we").out.splitlines()
    plain = cli("next", "-g", SUSHI, "we").out.splitlines()
    assert head.lstrip("\ufeff") == "word,p"
    assert [row.split(",")[0] for row in rows] == [row.split("\t")[0] for row in plain] != []
