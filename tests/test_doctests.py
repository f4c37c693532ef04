"""The examples in docstrings are run as they are written."""

import ast
import doctest
from importlib import import_module
from importlib.util import find_spec

import pytest

from tests.support.imports import MODULES, imports

OPTIONAL = {"spacy", "tokenizers", "torch", "transformers"}
# Trainers import their libraries only when they are called, as their examples do.
CALLED = {
    f"derpp.models.{kind}.train": {"torch"} for kind in ("induced", "neural", "neural.dependency")
}


def holds_examples(module):
    return ">>> " in MODULES[module].read_text("utf-8")


def imported_at_once(module):
    """The top-level packages that importing a module imports, however indirectly."""
    found, stack = {module}, [module]
    while stack:
        for node in ast.parse(MODULES[stack.pop()].read_text("utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = {home[:-1], *(home + alias.name for alias in node.names)} - found
                found |= names
                stack += names & MODULES.keys()
    return {name.split(".")[0] for name in found}


def libraries(module):
    """The optional libraries that a module's examples need."""
    direct = {name.split(".")[0] for name in imports(module)}
    return (direct | imported_at_once(module)) & OPTIONAL | CALLED.get(module, set())


def case(module):
    needed = libraries(module)
    missing = ", ".join(sorted(name for name in needed if not find_spec(name)))
    skip = pytest.mark.skipif(bool(missing), reason=f"the examples of {module} need {missing}")
    mark = pytest.mark.spacy if "spacy" in needed else pytest.mark.torch
    return pytest.param(module, marks=[mark, skip] if needed else [])


@pytest.mark.parametrize("module", [case(name) for name in sorted(MODULES) if holds_examples(name)])
def test_the_examples_in_docstrings_hold(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert (failed, attempted > 0) == (0, True)


def test_a_module_needs_the_libraries_that_it_imports():
    assert libraries("derpp.models.induced.epochs") == {"torch"}
    assert libraries("derpp.models.induced.model") == set()
