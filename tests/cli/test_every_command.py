"""What holds for all commands alike."""

import gzip
import re

import click
import pytest

from derpp.cli import derpp as program
from tests.support.places import CORPORA, SUSHI

FILES = {
    "TEXT": "we eat sushi\n\nwe eat crêpes with gusto\n",
    "GRAMMAR": SUSHI.read_text("utf-8").replace("tuna", "crêpes"),
    "TREES": (CORPORA / "tiny.mrg").read_text("utf-8").replace("Birds", "Émus"),
    "HEADS": "NP right-any NN NNS\nVP left VBD VBP VP\nS left VP\n",
    "PARAMS": "LABELED 0\nDELETE_LABEL ROOT\n",
}
SAVED_AS = {
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old spreadsheet": lambda text: text.replace("\n", "\t\r").encode("cp1252"),
    "gzipped": lambda text: gzip.compress(text.rstrip("\n").encode()),
}
COMMANDS = [
    "parse -g GRAMMAR --input lines --format jsonl --no-cache TEXT",
    "parse -g GRAMMAR --input trees --format jsonl --no-cache TREES",
    "search /^N/=a<__ TREES",
    "search NP --input lines -g GRAMMAR TEXT",
    "complexity TREES",
    "surprisal -g GRAMMAR TEXT",
    "marginals -g GRAMMAR TEXT",
    "next -g GRAMMAR we eat",
    "decompose -g GRAMMAR --rank 3 -o OUT",
    "train TREES --no-taggers -o OUT",
    "train TREES --model collins --heads HEADS --no-taggers -o OUT",
    "eval TREES TREES --params PARAMS",
    "grammar info GRAMMAR",
    "grammar export GRAMMAR",
    "grammar derive -g GRAMMAR we",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_however_files_were_saved_the_result_is_the_same(cli, write, command):
    def result(save):
        paths = {name: write(name, save(text)) for name, text in FILES.items()}
        paths["OUT"] = write("model.derpp", "")
        ran = cli(*(paths.get(word, word) for word in command.split()))
        return ran.status, ran.out, paths["OUT"].read_bytes()

    clean = result(str.encode)
    assert clean[0] == 0
    assert any(clean[1:])
    assert {name: result(save) for name, save in SAVED_AS.items()} == dict.fromkeys(SAVED_AS, clean)


def names(command, path=()):
    yield path
    for name, below in command.commands.items() if isinstance(command, click.Group) else ():
        yield from names(below, (*path, name))


@pytest.mark.parametrize("path", [*names(program)], ids=" ".join)
def test_help_ends_with_an_example_of_that_command(cli, path):
    shown = " ".join(cli(*path, "--help").out.split())
    assert re.search(rf"Example: .*derpp {' '.join(path)}", shown)
