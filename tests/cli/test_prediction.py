import csv
import io
import json
import math

import pytest

from tests.support.places import SUSHI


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
