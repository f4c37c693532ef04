"""Who may reach the server, what it refuses, and how it stops."""

import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest

from derpp.server.guard import access_for
from tests.support.places import SUSHI
from tests.support.processes import wait_until
from tests.support.serving import send, serving

LONG = "we eat sushi with tuna with gusto with tuna with gusto\n" * 100_000


@pytest.fixture(scope="module")
def client():
    limits = {"WAITING": 2, "UPLOAD": 1000, "UPLOADED_FILES": 2}
    with serving("-g", SUSHI, "--allow-host", "Parser.example", limits=limits) as client:
        yield client


def connected(client, start, body=b""):
    """A connection that has sent the start of a request."""
    connection = socket.create_connection((client.base_url.host, client.base_url.port))
    connection.sendall(f"{start}\r\nHost: localhost\r\n\r\n".encode() + body)
    return connection


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:9", "Origin": "http://localhost:9"}, 200),
        ({"Host": "[::1]:9"}, 200),
        ({"Host": "parser.example"}, 200),
        ({"Origin": "https://parser.example"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example@localhost"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Host": "["}, 403),
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:9"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(client, headers, status):
    reply = client.get("api/corpus", headers=headers)
    assert reply.status_code == status
    assert "default-src 'none'" in reply.headers["content-security-policy"]


def test_only_the_given_models_are_served(client):
    assert client.get("api/models").json() == {"models": ["sushi"], "default": "sushi"}
    assert client.post("api/parse", json={"text": "we eat sushi"}).json()["sentences"][0]["tree"]
    for model in "english", str(SUSHI):
        assert client.post("api/parse", json={"text": "a", "model": model}).status_code == 400
    assert client.get("page/%2e%2e/app.py").status_code == 404


def test_beyond_loopback_a_token_is_made():
    assert [access_for(host, [], None).token for host in ("localhost", "127.0.0.2", "::1")] == [
        None
    ] * 3
    for host in "0.0.0.0", "", "::", "192.0.2.1", "machine.example":
        access = access_for(host, [], None)
        assert (
            len(access.token) >= 32
            and access.is_own("192.0.2.1")
            and not access.is_own("other.example")
        )


def test_a_token_comes_in_the_path_or_as_a_bearer_token():
    with serving("-g", SUSHI, DERPP_TOKEN="sesame") as client:
        assert client.base_url.path == "/sesame/"
        assert {client.get(path).status_code for path in ("", "page/main.js", "models")} == {200}
        with httpx.Client(base_url=client.base_url.join("/"), trust_env=False) as bare:
            assert {bare.get(path).status_code for path in ("", "models", "sesam/models", "é")} == {
                401
            }
            assert bare.get("sesame", follow_redirects=True).url.path == "/sesame/"
            for token, status in ("sesame", 200), ("sesame2", 401):
                assert (
                    bare.get("models", headers={"Authorization": f"Bearer {token}"}).status_code
                    == status
                )


def test_a_long_body_is_refused_before_it_is_read(client):
    with connected(client, "POST /api/parse HTTP/1.1\r\nContent-Length: 9000000") as connection:
        assert b" 413 " in connection.recv(99)
    assert client.post("process", content=iter([b"a" * (1 << 20)] * 9)).status_code == 413


@pytest.mark.parametrize("name", ["", "../a", "/tmp/a", "a/../../b", "a\0", "C:\\a", "a" * 999])
def test_an_upload_stays_in_its_folder(client, name):
    upload = client.post("api/uploads").json()["id"]
    assert client.put(f"api/uploads/{upload}", params={"name": name}).status_code == 400


@pytest.mark.parametrize("files", [{"a": "a" * 600, "b": "b" * 600}, dict.fromkeys("abc", "")])
def test_an_upload_has_limits(client, files):
    with pytest.raises(httpx.HTTPStatusError, match="413"):
        send(client, files)


def test_too_many_texts_are_refused_and_those_of_clients_that_leave_are_dropped(client):
    def status():
        return client.post("api/parse", json={"text": "we eat sushi"}).status_code

    body = httpx.Request("POST", "/", json={"text": LONG}).content
    start = f"POST /api/parse HTTP/1.1\r\nContent-Length: {len(body)}"
    with connected(client, start, body[:9]):
        pass
    with ExitStack() as stack:
        while status() == 200:
            stack.enter_context(connected(client, start, body))
        assert client.post("api/typing", json={"text": "we eat sushi"}).json()["tree"]
    wait_until(lambda: status() == 200)


def test_a_busy_port_and_a_missing_file_are_named(client, cli):
    ran = cli("serve", "-g", SUSHI, "--no-browser", "--port", client.base_url.port)
    assert ran.status == 2 and "is in use; choose another with --port" in ran.err
    assert "absent.txt" in cli("serve", "absent.txt").err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_in_the_midst_of_work_and_leaves_no_files(tmp_path, number):
    with serving("-g", SUSHI, TMPDIR=str(tmp_path)) as client, ThreadPoolExecutor() as pool:
        send(client, {"meals.txt": LONG})
        pool.submit(client.post, "api/parse", json={"text": LONG})
        wait_until(lambda: client.get("api/corpus").json()["loading"].get("sentences"))
        assert [*tmp_path.rglob("meals.txt")]
        client.process.send_signal(number)
        assert client.process.wait() == 130
    assert not [*tmp_path.iterdir()]
