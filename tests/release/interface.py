"""What users' programs can call and read, as plain values that two versions can be compared by."""

import dataclasses
import inspect
import json
from importlib import import_module

import click

import derpp
from derpp.cli import derpp as root_command
from tests.support.places import CORPORA, DATA, SUSHI

PUBLIC = [
    *(f"derpp.{name}" for name in derpp.__all__),
    "derpp.ViterbiParser",
    "derpp.nltk.ViterbiParser",
    "derpp.corpus.cluster.parse_on_cluster",
]
_SPECIAL = {"__init__", "__enter__", "__exit__", "__add__", "__getitem__", "__iter__", "__len__"}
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


def find(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def parameters(function):
    """Each as `name`, `name=default`, or with `*` before it if it cannot be given by position."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        kind, default = parameter.kind, parameter.default
        stars = {parameter.KEYWORD_ONLY: "*", parameter.VAR_POSITIONAL: "*"}.get(kind, "")
        if kind is parameter.VAR_KEYWORD:
            stars = "**"
        plain = isinstance(default, str | int | float | tuple | None)
        shown = "" if default is parameter.empty else f"={default!r}" if plain else "=..."
        found.append(stars + name + shown)
    return found


def members(name):
    """A public name and its own members: parameters for what is called, None for what is read."""
    value = find(name)
    if not inspect.isclass(value):
        return {name: parameters(value) if callable(value) else None}
    found = dict.fromkeys(getattr(value, "_fields", ()))
    if dataclasses.is_dataclass(value):
        found |= dict.fromkeys(field.name for field in dataclasses.fields(value))
    for base in value.__mro__:
        for member in vars(base) if base.__module__.startswith("derpp") else ():
            if member in _SPECIAL or not member.startswith("_"):
                part = getattr(value, member)
                called = inspect.isfunction(part) or inspect.ismethod(part)
                found.setdefault(member, parameters(part) if called else None)
    return {name: None} | {f"{name}.{member}": found[member] for member in sorted(found)}


def attributes():
    """Those that only instances have."""
    parser = derpp.Parser(derpp.load(SUSHI))
    folded = derpp.FoldedGrammar([derpp.FoldedRule("S", [derpp.ANY])])
    instances = parser, folded, derpp.NextWords({}, []), derpp.DerppError("cause")
    return {
        f"derpp.{type(instance).__name__}.{name}": None
        for instance in instances
        for name in vars(instance)
        if not name.startswith("_")
    }


def names():
    return {key: value for name in PUBLIC for key, value in members(name).items()} | attributes()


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
