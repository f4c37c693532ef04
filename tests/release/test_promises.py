"""Command lines and records of release 0.1.0 go on working."""

import json

import pytest

import derpp
from tests.release import interface
from tests.support.places import DATA

RELEASE = DATA / "release-0.1.0"


def promised(what):
    return json.loads((RELEASE / f"{what}.json").read_text("utf-8"))


def test_commands_keep_their_flags():
    assert promised("flags").keys() - interface.flags() == set()


def test_records_keep_their_fields(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = interface.records(lambda *arguments, stdin: cli(*arguments, stdin=stdin).out)
    lost = {name: {*then} - {*now[name]} for name, then in promised("records").items()}
    assert {name: fields for name, fields in lost.items() if fields} == {}


DIGESTS = promised("digests") | {  # those that release c8ebe15 added
    "english-neural": "31edb18fbdd95a4c33a5a6f20710a87b7fb53532ea723caee43b036cd4c376b9",
    "english-large": "b6d7614fdf618403e0b0849b800c15e932c96a75d5bb7b093a19337f4a71b483",
}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_bundled_model_keeps_its_weights(name):
    assert derpp.load(name).digest.hex() == DIGESTS[name]
