"""Imports point one way, as docs/architecture.md lists them."""

import subprocess
import sys

import networkx as nx
import pytest

from tests.support.imports import MODULES, imports

ORDER = """
    __main__ cli server search corpus formats spacy pipeline nltk parser state analyser models
    completion backends reuse threads tensor derive cells thesis grammar results trees cache text files jit
    options console limits errors
"""
IMPORTS = {module: imports(module) for module in MODULES}
EDGES = [(module, name) for module in MODULES for name in IMPORTS[module] if name in MODULES]


def kind_folder(module):
    folder = ".".join(module.split(".")[:3])
    nested = folder.startswith("derpp.models.") and MODULES[folder].name == "__init__.py"
    return folder if nested else None


def test_no_module_imports_one_above_it():
    rank = {f"derpp.{name}": at for at, name in enumerate(ORDER.split())}

    def height(module):
        return rank[".".join(module.split(".")[:2])]

    assert [(a, b) for a, b in EDGES if "derpp" not in (a, b) and height(b) < height(a)] == []


def test_imports_form_no_cycle():
    parts = nx.strongly_connected_components(nx.DiGraph(EDGES))
    assert [part for part in parts if len(part) > 1] == []


def test_a_kind_of_model_is_imported_only_in_its_folder_and_by_its_own_commands():
    outsiders = {a for a, b in EDGES if kind_folder(b) not in (None, kind_folder(a))}
    assert outsiders == {
        "derpp.cli.decompose",
        "derpp.cli.induce",
        "derpp.cli.rehearsals",
        "derpp.corpus.comparing",
    }


def test_only_the_kinds_that_train_networks_import_pytorch():
    users = {module for module in MODULES if "torch" in IMPORTS[module]}
    assert {*map(kind_folder, users)} == {"derpp.models.induced", "derpp.models.neural"}


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import derpp", {"numpy", "numba", "lmdb"}),
        ("import derpp.cli", {"numpy", "numba", "lmdb"}),
        ("import derpp; derpp.Parser(derpp.load('english'))", {"numba", "scipy"}),
    ],
)
def test_heavy_libraries_wait_until_they_are_needed(code, heavy):
    code += f"; import sys; print(sorted({heavy} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
