"""All that a user reaches from `derpp` explains itself."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property

import click
import pytest

import derpp
from derpp.backends.warming import Warmed
from derpp.cli import derpp as root_command
from derpp.corpus.cluster import parse_on_cluster
from derpp.nltk import ViterbiParser

PUBLIC = [getattr(derpp, name) for name in derpp.__all__]
TOP = [value if callable(value) else type(value) for value in PUBLIC]
TOP += [ViterbiParser, Warmed, parse_on_cluster]


def members(kind):
    """The public methods and properties that derpp gives a class, as plain functions."""
    for base in kind.__mro__:
        for name, member in vars(base).items() if base.__module__.startswith("derpp") else ():
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, cached_property):
                member = member.func
            member = getattr(member, "__func__", member)
            if inspect.isfunction(member) and member.__name__ == name and name[0] != "_":
                yield member


def docstring(value):
    """The one in the source: dataclasses and named tuples make up their own."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]) or ""


def arguments(value):
    """The names that a user gives or reads. Only derpp makes a `State`, `NextWords` or `Match`."""
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    if value in (derpp.State, derpp.NextWords, derpp.Match, derpp.DerppWarning):
        return []
    return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]


def names(values):
    return sorted({value.__qualname__ for value in values})


ALL = [*TOP, *(member for kind in filter(inspect.isclass, TOP) for member in members(kind))]


def test_every_public_class_function_and_property_has_a_docstring():
    assert names(value for value in ALL if not docstring(value)) == []


def test_a_docstring_names_every_argument():
    def names_all(value):
        text = docstring(value)
        return all(re.search(rf"\b{name}: |`{name}`", text) for name in arguments(value))

    assert names(value for value in ALL if not names_all(value)) == []


def test_a_function_of_arguments_says_what_it_returns():
    functions = (value for value in ALL if inspect.isfunction(value) and arguments(value))
    returning = (value for value in functions if value.__annotations__["return"] is not None)
    assert names(value for value in returning if "Returns:" not in docstring(value)) == []


def test_every_class_and_function_in_the_package_has_an_example():
    main = (value for value in ALL if value in PUBLIC)
    assert names(value for value in main if ">>> " not in docstring(value)) == []


def commands(command=root_command):
    yield command
    for below in getattr(command, "commands", {}).values():
        yield from commands(below)


@pytest.mark.parametrize("command", [*commands()], ids=lambda command: command.name)
def test_every_flag_has_help_or_lists_its_choices(command):
    flags = (flag for flag in command.params if isinstance(flag, click.Option))
    assert [f.name for f in flags if not (f.help or isinstance(f.type, click.Choice))] == []
