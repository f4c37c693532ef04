"""Without -g, each file and each foreign paragraph gets its own model."""

import json

import pytest

from tests.support.languages import TEXTS
from tests.support.processes import start

POLISH = "Stary prom wypłynął z portu o świcie, a my wszyscy byliśmy na pokładzie."
ENGLISH = "\n".join(
    [TEXTS["english"], "Nobody had warned us that it would be so cold on deck."] * 4
)


def records(ran):
    assert ran.status == 0, ran.err
    return [*map(json.loads, ran.out.splitlines())]


def parse(cli, *arguments, **more):
    return records(cli("parse", "--format", "jsonl", "--no-cache", *arguments, **more))


@pytest.mark.parametrize("name", [*TEXTS][1:])
def test_a_file_gets_the_model_of_its_language_and_says_so(name, cli, write):
    ran = cli("parse", "--dependencies", path := write("text.txt", TEXTS[name]))
    assert records(ran) == records(cli("parse", "--dependencies", "-g", name, path))
    assert records(ran)[0]["language"] == name and f"the model is {name}" in ran.err


@pytest.mark.parametrize("text", ["Der Hund schläft.", "Das ist ein Test."])
def test_one_short_sentence_gets_its_model(text, cli):
    assert parse(cli, stdin=text)[0]["language"] == "german"


def test_short_lines_take_the_language_of_their_file(cli, write):
    text = "\n".join(["Vorwort", TEXTS["german"], "Ende gut."])
    for found in parse(cli, write("a.txt", text)), parse(cli, stdin=text):
        assert [one["language"] for one in found] == ["german"] * 3


def test_each_paragraph_in_another_language_gets_its_model_or_names_the_language(cli):
    lines = [ENGLISH] * 4 + [*TEXTS.values(), POLISH, TEXTS["english"]]
    found = parse(cli, stdin="\n".join(lines))[32:]
    assert [one["language"] for one in found] == [*TEXTS, "polish", "english"]
    assert [one["status"] for one in found] == ["ok"] * 10 + ["no_parse", "ok"]
    assert "Polish" in found[-2]["reason"]


@pytest.mark.parametrize(
    "line",
    [
        "Maria Valdes",
        "omg cant wait 4 tmrw lol #blessed @bestie",
        "The lessee shall, mutatis mutandis, indemnify the lessor pro rata.",
        "O wild west wind, thou breath of autumn's being",
        "Mon. Sept. 25 - St. Tropez",
        "Wee, sleekit, cowrin, tim'rous beastie, what a panic's in thy breastie!",
        "ok",
    ],
)
def test_odd_english_stays_english(line, cli):
    assert {one["language"] for one in parse(cli, stdin=line)} == {"english"}


def test_rows_and_paragraphs_of_markup_are_judged_one_by_one(cli, write):
    names = "french", "french", "english", "dutch"
    table = write("rows.csv", "text\n" + "".join(f'"{TEXTS[name]}"\n' for name in names))
    page = write("page.html", "".join(f"<p>{TEXTS[name]}</p>" for name in names))
    for found in parse(cli, "--input", "csv", table), parse(cli, "--markup", "html", page):
        assert tuple(one["language"] for one in found) == names


def test_a_field_called_language_is_kept(cli):
    line = json.dumps({"text": TEXTS["german"], "language": "de-AT"})
    assert parse(cli, "--input", "jsonl", stdin=line)[0]["language"] == "de-AT"


def test_a_model_that_is_named_parses_everything_with_a_warning(cli):
    ran = cli("parse", "--format", "jsonl", "-g", "german", stdin=ENGLISH)
    assert {(one["language"], one["status"]) for one in records(ran)} == {("german", "ok")}
    assert "does not look like German" in ran.err


@pytest.fixture
def mixed(write):
    lines = [TEXTS["german"], "Ende.", TEXTS["french"], "Gut so.", POLISH, TEXTS["german"]]
    return write("mixed.txt", "\n".join([TEXTS["german"]] * 30 + lines * 10))


def without(found, *names):
    return [{name: part for name, part in one.items() if name not in names} for one in found]


def test_parts_take_the_language_from_the_start_of_their_file(cli, mixed, tmp_path):
    options = "--parts", "--part-size", 300, "--jobs", 1, "-o", tmp_path / "parts"
    assert cli("parse", "--format", "jsonl", mixed, *options).status == 0
    lines = (line for path in sorted(tmp_path.glob("parts/part*")) for line in path.open())
    found = without(map(json.loads, lines), "id", "file", "reused")
    assert found == without(parse(cli, mixed), "id", "reused")


def test_a_cluster_gives_the_same_records(cli, mixed):
    assert parse(cli, mixed, "--scheduler", "local", "--jobs", 1) == parse(cli, mixed)


def test_a_warmed_cache_serves_every_language(cli, mixed, tmp_path):
    assert cli("warm", "--cache", tmp_path / "cache", mixed).status == 0
    found = records(cli("parse", "--dependencies", "--cache", tmp_path / "cache", mixed))
    assert all(one["reused"] == len(one["tokens"]) for one in found if one["status"] == "ok")
    assert without(found, "reused") == without(parse(cli, "--dependencies", mixed), "reused")


def test_a_pipe_that_sends_one_line_gets_its_answer():
    with start("parse") as process:
        process.stdin.write(TEXTS["german"].encode() + b"\n")
        process.stdin.flush()
        assert b"(NOUN Hafen)" in process.stdout.readline()
        process.stdin.close()


def test_trees_of_any_language_are_searched(cli):
    ran = cli(
        "search", "PP <# ADP", "--input", "text", "--count", "--by", "text", stdin=TEXTS["german"]
    )
    assert {line.split("\t")[0] for line in ran.out.splitlines()[1:]} == {
        "im Morgengrauen",
        "an Bord",
    }
