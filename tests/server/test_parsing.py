"""The server's analyses are the commands'."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.serving import serving

TEXT = (
    "The ferry wasn't guided by an old pilot. We saw\nthe rocks.\n\n"
    "Die Fähre legt im Morgengrauen ab, und wir gehen zum Hafen hinunter.\n<b>Nobody</b> slept 🙂\n"
)
STEPS = {"tokenizer": "", "tagger": "", "parser": ""}


@pytest.fixture(scope="module")
def client():
    with serving() as client:
        yield client


def without_reuse(records):
    return [{**record, "reused": 0} for record in records]


def processed(client, **parameters):
    return client.post("process", data=parameters).raise_for_status().json()["result"]


def rows(conllu):
    return [line.split("\t") for line in conllu.splitlines() if line[:1].isdigit()]


@pytest.mark.parametrize(
    ("model", "flags"),
    [(None, ["--functions", "--dependencies"]), ("german", ["--dependencies"]), ("english", [])],
)
def test_records_are_those_of_the_command(client, cli, write, model, flags):
    named = ["-g", model] if model else []
    ran = cli("parse", "--format", "jsonl", *flags, *named, write("in.txt", TEXT))
    found = client.post("api/parse", json={"text": TEXT, "model": model}).json()["sentences"]
    assert without_reuse(found) == without_reuse(map(json.loads, ran.out.splitlines()))
    assert len(found) == 4


@pytest.mark.parametrize(("form", "flags"), [("conllu", []), ("ptb", ["--functions"])])
def test_other_formats_are_those_of_the_command(client, cli, write, form, flags):
    ran = cli("parse", "--format", form, *flags, write("in.txt", TEXT))
    assert client.post("api/parse", json={"text": TEXT, "format": form}).text == ran.out


def test_concurrent_requests_each_get_their_own_sentences_in_order(client):
    texts = ["".join(f"Boat {n} left at {at}.\n" for at in range(n * n)) for n in range(24)]
    texts[3] += "\ud800"
    with ThreadPoolExecutor(12) as pool:
        replies = [
            *pool.map(
                lambda text: client.post("api/parse", content=json.dumps({"text": text})), texts
            )
        ]
    assert [reply.status_code for reply in replies] == [200] * 3 + [400] + [200] * 20
    for n, reply in enumerate(replies):
        found = [(one["id"], *one["tokens"][1::3]) for one in reply.json().get("sentences", [])]
        assert found == [(at, str(n), str(at)) for at in range(n * n * (n != 3))]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"{", "not JSON"),
        (b"\xff", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[]", "an object"),
        (b"{}", "'text' must be a string"),
        (b'{"text": 5}', "'text' must be a string"),
        (b'{"text": "a", "modle": "x"}', "unknown field 'modle'"),
        (b'{"text": "a \\ud800"}', "character 3"),
        (b'{"text": "a", "model": "corpora/sushi.pcfg"}', "no model"),
        (b'{"text": "a", "model": "english", "format": "conllu"}', "dependencies"),
    ],
    ids=range(10),
)
def test_a_faulty_request_is_told_its_fault(client, body, cause):
    reply = client.post("api/parse", content=body)
    assert reply.status_code == 400 and cause in reply.json()["error"]


def test_typing_shows_the_sentence_at_the_caret(client):
    def typed(path, caret=None):
        return client.post(f"api/{path}", json={"text": TEXT, "caret": caret}).json()

    trees = [
        one["tree"] for one in client.post("api/parse", json={"text": TEXT}).json()["sentences"]
    ]
    carets = 0, TEXT.index("rocks"), TEXT.index("Hafen"), None
    assert [typed("typing", caret)["brackets"] for caret in carets] == trees
    assert typed("prediction", TEXT.index("Hafen")) == {}
    assert client.post("api/typing", json={"text": "a " * 20_000}).status_code == 400


def test_predictions_are_those_of_the_commands(client, cli):
    found = client.post("api/prediction", json={"text": "The birds fl"}).json()
    record = json.loads(cli("surprisal", "--format", "jsonl", stdin="The birds fl").out)
    assert [bits for _, bits in found["words"]] == pytest.approx(record["surprisals"])
    completion = json.loads(cli("complete", "--top", 6, stdin="The birds fl\n").out)
    assert (found["start"], found["candidates"]) == (completion["start"], completion["candidates"])


def test_udpipe_takes_an_address_a_form_or_a_multipart_form(client, cli, write):
    expected = cli("parse", "-g", "german", "--format", "conllu", write("in.txt", TEXT)).out
    given = {"data": TEXT, "model": "de", **STEPS}
    replies = [
        client.get("process", params=given),
        client.post("process", data=given),
        client.post("process", files={name: (None, value) for name, value in given.items()}),
        client.post("process?model=deu", data=STEPS, files={"data": ("in.txt", TEXT.encode())}),
    ]
    for reply in replies:
        assert (reply.json()["model"], reply.json()["result"]) == ("german", expected)
        words = [row[1] for row in rows(expected) if row[0].isdigit()]
        assert reply.headers["X-Billing-Input-NFC-Len"] == str(len("".join(words)))


def test_udpipe_lists_the_models_with_dependencies(client):
    found = client.get("models").json()
    assert found["default_model"] == "english-neural-2" and len(found["models"]) == 10
    assert found["models"]["japanese"] == ["tokenizer", "tagger", "parser"]
    assert client.get("process?model=english&data=").json()["model"] == "english-neural-2"


def test_udpipe_gives_only_the_steps_that_are_asked_for_and_keeps_given_columns(client):
    whole = rows(processed(client, data="We ran.", **STEPS))
    cut = processed(client, data="We ran.", tokenizer="")
    assert rows(cut) == [[*row[:2], *"_" * 7, row[9]] for row in whole] and "(ROOT" not in cut
    assert rows(processed(client, data=cut, tagger="", parser="")) == whole
    own = cut.replace("ran\t_", "ran\tmine")
    assert rows(processed(client, data=own, parser=""))[1][2:8] == ["mine", *"___", "0", "root"]


@pytest.mark.parametrize(
    ("data", "given", "result"),
    [
        ("a\xa0b c\n\nd\n", {"input": "horizontal", "output": "vertical"}, "a b\nc\n\nd\n\n"),
        ("a b\tX\nc\n\nd", {"input": "vertical", "output": "horizontal"}, "a\xa0b c\nd\n"),
        ("Go. Go!\nNo", {"tokenizer": "presegmented", "output": "horizontal"}, "Go . Go !\nNo\n"),
        (
            "Go. Go!\n\nNo.",
            {"tokenizer": "", "output": "horizontal=paragraphs"},
            "Go .\nGo !\n\nNo .\n",
        ),
        (" Go.  Go!\n", {"input": "generic_tokenizer", "output": "plaintext"}, " Go.  Go!\n"),
        (" Go.  Go!\n", {"tokenizer": "", "output": "plaintext=normalized_spaces"}, "Go.\nGo!\n"),
        ("e\u0301", {"tokenizer": "", "output": "horizontal"}, "é\n"),
    ],
)
def test_udpipe_reads_and_writes_its_plain_formats(client, data, given, result):
    assert processed(client, data=data, **given) == result


def test_udpipe_gives_the_range_of_each_token(client):
    data = "🙂 We  don't know.\r\n\r\nThey know."
    ranged = [
        row for row in rows(processed(client, data=data, tokenizer="ranges")) if "Range" in row[9]
    ]
    found = [data[slice(*map(int, row[9].rpartition("=")[2].split(":")))] for row in ranged]
    assert (
        found
        == [row[1] for row in ranged]
        == ["🙂", "We", "don't", "know", ".", "They", "know", "."]
    )


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("", "Required argument 'data' is missing."),
        ("data=&model=../x", "Requested model '../x' does not exist."),
        ("data=&input=x", "Unknown input format 'x'."),
        ("data=&output=x", "Unknown output format 'x'."),
        ("data=Plain+text", "Cannot read input data: line 1"),
        ("data=%FF", "The parameters are not in UTF-8"),
    ],
)
def test_udpipe_errors_are_plain_text(client, query, said):
    reply = client.get(f"process?{query}")
    assert reply.status_code == 400 and reply.text.startswith(said)
    assert reply.headers["content-type"].startswith("text/plain")
