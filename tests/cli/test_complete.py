import io
import json
import subprocess
import sys

from derpp import limits
from derpp.cli import run
from tests.support.places import CORPORA, DATA

ROBOT = CORPORA / "robot.cfg"


def test_each_line_is_answered_before_the_next_is_sent():
    command = [sys.executable, "-m", "derpp", "complete", "-g", ROBOT, "--top", "1"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for line, words in (b"", ["go"]), (b"s", ["say"]), (b"go ho\r", ["home"]):
            process.stdin.write(line + b"\n")
            process.stdin.flush()
            assert [
                word for word, _ in json.loads(process.stdout.readline())["candidates"]
            ] == words
    assert process.returncode == 0


def test_any_line_gets_one_answer(capfd, monkeypatch):
    errors = {
        b"%PDF-1": 0,
        b"\0g\0o\0": 0,
        b"\xef\xbb\xbfgo ": None,
        b'say "caf\xe9" x': 11,
        'say "caf\u00e9\u2028" x'.encode(): 12,
        b"go " * 50: 0,
        b"go\rhome": None,
    }
    monkeypatch.setattr(limits, "LINE", 100)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"\n".join(errors))))
    assert run(["complete", "-g", str(ROBOT)]) == 0
    lines = capfd.readouterr().out.splitlines()
    assert [json.loads(line)["error"] for line in lines] == [*errors.values()]


def test_a_model_without_a_pcfg_is_refused_before_any_line(cli):
    ran = cli("complete", "-g", DATA / "model-1-collins.derpp")
    assert ran.status == 2 and "cannot give completions" in ran.err


def test_next_cuts_its_words_by_the_grammars_own_lexer(cli):
    assert cli("next", "-g", ROBOT, "let x=1").out == ";\t0.5\n</s>\t0.5\n"
