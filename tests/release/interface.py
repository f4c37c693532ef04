"""What users' commands can type and read, as plain values that two versions can be compared by."""

import json

import click

from derpp.cli import derpp as root_command
from tests.support.places import CORPORA, DATA, SUSHI

_MEALS, _TREES = "we eat sushi with tuna\nwe we\n", CORPORA / "tiny.mrg"
_PCFG = DATA / "model-1-pcfg.derpp"
# Each is run in an empty folder, in this order, with _MEALS as its input.
RECORDS = {
    "parse": ["parse", "-g", SUSHI, "--format", "jsonl", "--kbest", 2, "--cache", "cache"],
    "surprisal": ["surprisal", "-g", SUSHI, "--format", "jsonl", "--entropy"],
    "surprisal tsv": ["surprisal", "-g", SUSHI, "--entropy"],
    "marginals": ["marginals", "-g", SUSHI],
    "next": ["next", "-g", SUSHI, "--json", "we"],
    "compare": ["compare", _TREES, "-g", _PCFG, "--ranks", "", "--json"],
    "eval": ["eval", _TREES, _TREES, "--json"],
    "eval unlabelled": ["eval", _TREES, _TREES, "--json", "--unlabelled"],
    "grammar info": ["grammar", "info", SUSHI, "--json"],
    "cache stats": ["cache", "stats", "cache", "--json"],
    "cache verify": ["cache", "verify", "cache", "--json"],
}


def flags(command=root_command, path="derpp"):
    """Every command, flag and choice, as it would be typed."""
    found = [path]
    for parameter in command.params:
        if isinstance(parameter, click.Argument):
            found.append(f"{path} {parameter.name.upper()}")
            continue
        for flag in parameter.opts + parameter.secondary_opts:
            values = getattr(parameter.type, "choices", [""] if parameter.is_flag else ["VALUE"])
            found += [f"{path} {flag} {value}".strip() for value in values]
    for name, below in getattr(command, "commands", {}).items():
        found += flags(below, f"{path} {name}")
    return found


def fields(output):
    """The columns of a table, or the keys of JSON lines, with nested ones as `outer.inner`."""

    def keys(value):
        if isinstance(value, list):
            return {key for item in value for key in keys(item)}
        if not isinstance(value, dict):
            return set()
        return {*value, *(f"{key}.{inner}" for key in value for inner in keys(value[key]))}

    lines = output.splitlines()
    return sorted(keys([*map(json.loads, lines)])) if output[0] == "{" else lines[0].split("\t")


def records(run):
    """`run(*arguments, stdin=text)` gives a command's output."""
    return {name: fields(run(*arguments, stdin=_MEALS)) for name, arguments in RECORDS.items()}
