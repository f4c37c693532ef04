"""Ctrl-C ends a command at once, also while a kernel is running."""

import signal
import subprocess
import sys

import pytest

from tests.support.places import SUSHI

# A sentence with "gusto" stands for one that takes minutes: the call lets go of the GIL, as a kernel
# does, and no signal ends it.
STUCK = """
import hashlib, sys
import derpp.cli
from derpp.backends.best import BestTrees
from derpp.parser import Parser

def slowed(method):
    def slow(parser, sentence):
        if "gusto" in getattr(sentence, "tokens", sentence):
            print("stuck", file=sys.stderr, flush=True)
            hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)
        return method(parser, sentence)
    return slow

BestTrees.batched = lambda *_: None
BestTrees._alone, Parser.state = slowed(BestTrees._alone), slowed(Parser.state)
derpp.cli.main()
"""


def interrupted(*arguments):
    """The exit status of a command that gets Ctrl-C once it is stuck."""
    command = [sys.executable, "-c", STUCK, *map(str, arguments), "-g", SUSHI]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            assert b"stuck\n" in process.stderr
            process.send_signal(signal.SIGINT)
            return process.wait(10)
        finally:
            process.kill()


def test_the_main_thread_is_stopped():
    assert interrupted("next", "we", "eat", "gusto") == 130


@pytest.mark.parametrize("name", ["out", "out.gz"])
def test_a_worker_is_stopped_and_the_output_can_be_resumed(cli, write, tmp_path, name):
    corpus, output = write("in", "we eat\n" * 1500 + "we eat gusto\nwe like"), tmp_path / name
    assert interrupted("parse", corpus, "--jobs", 1, "-o", output) == 130
    assert output.stat().st_size
    cli("parse", "-g", SUSHI, corpus, "-o", whole := tmp_path / f"whole-{name}")
    ran = cli("parse", "-g", SUSHI, corpus, "-o", output, "--resume")
    assert "resumed after" in ran.err and output.read_bytes() == whole.read_bytes()
