import io
import os
import shutil
import signal
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

import derpp
from derpp.cli import run
from tests.support.places import CORPORA, ROOT

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=150, suppress_health_check=[*HealthCheck]
)
settings.register_profile("long", settings.get_profile("quick"), max_examples=5000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
# Hypothesis draws literals from every local module that is loaded, so a test's examples would
# depend on which other tests were collected. It has no setting for this.
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

# A background job ignores SIGINT, and its children would inherit that. They do not inherit a handler.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("browser") and not shutil.which("chromium"):
            item.add_marker(pytest.mark.skip(reason="needs the browser `chromium` on the PATH"))
        for library, name in ("spacy", "spaCy"), ("torch", "PyTorch"):
            if item.get_closest_marker(library) and not find_spec(library):
                item.add_marker(pytest.mark.skip(reason=f"needs {name}"))


@pytest.fixture(scope="session")
def shared():
    """Real data, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the treebanks and reference grammars in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def english():
    return derpp.Parser(derpp.load("english"))


@pytest.fixture(scope="session")
def sushi():
    return derpp.load(CORPORA / "sushi.pcfg")


@pytest.fixture(scope="session")
def tiny():
    return derpp.train_pcfg(derpp.read_trees(CORPORA / "tiny.mrg"))


@pytest.fixture(scope="session")
def collins():
    return derpp.train_collins(derpp.read_trees(CORPORA / "tiny.mrg"))


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = Path(tmp_path, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, monkeypatch):
    """Run a command in this process."""

    def cli(*arguments, stdin=""):
        stream = io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin.encode())))
        monkeypatch.setattr(sys, "stdin", stream)
        capfd.readouterr()
        return Ran(run([str(argument) for argument in arguments]), *capfd.readouterr())

    return cli


@pytest.fixture(scope="session")
def atis(shared):
    """A parser, and sentences with their published numbers of trees."""
    grammar = derpp.load(shared / "reference" / "atis.cfg", encoding="latin-1")
    lines = (shared / "reference" / "atis_sentences.txt").read_text("latin-1").splitlines()
    rows = [line.split(" : ") for line in lines if line[:1].isdigit()]
    assert len(rows) == 98
    return derpp.Parser(grammar), [(words.split(), int(count)) for count, words in rows]
