"""Programs, command lines, models and caches from release 0.1.0 go on working."""

import json

import pytest

import derpp
from tests.release import interface
from tests.support.places import DATA

RELEASE = DATA / "release-0.1.0"


def promised(what):
    return json.loads((RELEASE / f"{what}.json").read_text("utf-8"))


def accepts(now, then):
    """Whether every call that fitted the parameters `then` means the same under those of `now`."""
    if now is None or then is None:
        return now == then
    by_position = [parameter for parameter in then if parameter[0] != "*"]
    bare_now, bare_then = ({parameter.lstrip("*") for parameter in ps} for ps in (now, then))
    added = [parameter for parameter in now if parameter.lstrip("*") not in bare_then]
    return (
        now[: len(by_position)] == by_position
        and bare_then <= bare_now
        and all("=" in parameter or parameter.startswith("**") for parameter in added)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (["a", "b=1", "d=3", "*c=2"], True),
        (["a", "b=1", "c=2"], True),
        (["a", "d=3", "b=1", "*c=2"], False),
        (["a", "b=0", "*c=2"], False),
        (["a", "b=1", "*c=2", "*d"], False),
        (["a", "b=1"], False),
    ],
)
def test_only_optional_parameters_may_be_added(now, fits):
    assert accepts(now, ["a", "b=1", "*c=2"]) == fits


def test_public_names_keep_their_parameters():
    now = interface.names()
    assert [name for name in promised("names") if name not in now] == []
    assert [name for name, then in promised("names").items() if not accepts(now[name], then)] == []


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
