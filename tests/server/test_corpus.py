"""Each table of the workbench is the one that its command writes."""

import csv
import io
import shlex

import pytest

from tests.support.places import CORPORA
from tests.support.serving import send, serving, settled

FILES = {
    "logs/it's one.txt": "Our Log\nThe ferry was guided by an old pilot. We saw the rocks near the bay.\n"
    * 9,
    "logs/two.csv": 'text,"=who"\nThe crew did not see the gulls.,=1+1\nWe gave her a map.,<b>\n',
    "logs/scan.png": b"\x89PNG\r\n\x1a\n\0\0",
    "logs/bad.conllu": "1\ta\ta\tX\t_\t_\t5\tdep\t_\t_\n\n",
    "tiny.conllu": (CORPORA / "tiny.conllu").read_bytes(),
    "-broken.docx": b"PK\3\4",
}


@pytest.fixture(scope="module")
def client():
    with serving(limits={"PATTERN_SECONDS": 3}) as client:
        yield client


@pytest.fixture
def loaded(client):
    if "logs" not in client.get("api/corpus").json()["names"]:
        send(client, FILES)
    return settled(client)["corpus"]


def test_without_a_corpus_a_question_says_so(client):
    assert client.get("api/table?kind=clauses").status_code == 409
    assert client.post("api/corpus", json={}).status_code == 400


def test_what_was_passed_over_is_listed_with_its_cause_and_is_not_measured(client, loaded):
    measured = [row[0] for row in client.get("api/table?kind=complexity").json()["rows"]]
    assert measured == ["logs/it's one.txt", "logs/two.csv", "tiny.conllu"] and loaded["files"] == 3
    names = [line.partition(":")[0] for line in loaded["passed_over"]]
    assert sorted(names) == ["-broken.docx", "logs/bad.conllu", "logs/scan.png"]


@pytest.mark.parametrize(
    "question",
    [
        {"kind": "search", "pattern": "NP"},
        {"kind": "search", "pattern": "-NONE-|VP < NP=thing", "by": ["thing_lemma", "=who"]},
        {"kind": "search", "pattern": "NP", "by": ["left"]},
        {"kind": "search", "pattern": "{}=verb >obj {}=what"},
        {"kind": "search", "pattern": "{upos:VERB}", "by": ["lemma", "file"]},
        {"kind": "clauses"},
        {"kind": "clauses", "by": ["verb"]},
        {"kind": "complexity"},
        {"kind": "complexity", "by": ["id"]},
    ],
    ids=str,
)
def test_a_table_is_what_its_command_writes(
    client, loaded, cli, write, monkeypatch, tmp_path, question
):
    for name, content in FILES.items():
        write(name, content)
    monkeypatch.chdir(tmp_path)
    first, table = (
        client.get("api/table", params=question).json(),
        client.get("api/table.csv", params=question),
    )
    assert cli(*shlex.split(first["command"])[1:]).out == table.content.decode()
    numbers = range(1, 2 + (first["total"] - 1) // first["size"])
    pages = [client.get("api/table", params=question | {"page": n}).json()["rows"] for n in numbers]
    written = [*csv.reader(io.StringIO(table.content.decode("utf-8-sig")))]
    shown = [first["titles"], *(row for page in pages for row in page)]
    assert [[cell.replace("'=", "=") for cell in row] for row in written] == shown
    assert first["total"] > 1 and ",=" not in table.text


def test_a_match_is_drawn_and_a_faulty_pattern_gets_its_caret(client, loaded):
    assert (
        "pilot"
        in client.get("api/drawing", params={"pattern": "{word:pilot}", "match": 8}).json()["svg"]
    )
    assert (
        client.get("api/drawing", params={"pattern": "{word:pilot}", "match": 9}).status_code == 400
    )
    reply = client.get("api/table", params={"kind": "search", "pattern": "NP < ("})
    assert reply.status_code == 400 and reply.json()["error"].endswith("NP < (\n        ^")
    assert (
        "obj"
        in client.get("api/table", params={"kind": "search", "pattern": "{} >dobj {}"}).json()[
            "notes"
        ][0]
    )


def test_a_load_that_fails_or_is_cancelled_leaves_the_corpus(client, loaded):
    send(client, {"rows.csv": "who,said\nAnn,We left.\n"})
    status = settled(client)
    assert "'said'" in status["error"] and status["corpus"] == loaded
    send(client, {"long.txt": "We left the harbour at dawn.\n" * 200_000})
    assert client.delete("api/corpus").json()["loading"] is None
    assert settled(client)["corpus"] == loaded
    send(client, {"rows.csv": "who,said\nAnn,We left.\n"})
    client.post("api/corpus", json={"text": "said"})
    assert settled(client)["corpus"]["sentences"] == 1


def test_a_pattern_that_takes_too_long_is_stopped_and_the_corpus_stays(client):
    send(client, {"a.mrg": f"(S (X {'a' * 60}b))"})
    settled(client)
    reply = client.get("api/table", params={"kind": "search", "pattern": "/^(a|aa|a)+$/"})
    assert reply.status_code == 503 and "more than 3 seconds" in reply.json()["error"]
    assert client.get("api/table", params={"kind": "search", "pattern": "X"}).json()["total"] == 1
    assert "no dependencies" in client.get("api/table?kind=clauses").json()["error"]


def test_files_that_it_is_started_with_are_loaded():
    with serving("tiny.mrg", cwd=CORPORA) as client:
        assert settled(client)["corpus"]["names"] == ["tiny.mrg"]
        found = client.get("api/table", params={"kind": "search", "pattern": "NP"}).json()
        assert found["command"] == "derpp search NP tiny.mrg --context 8 --table csv"
