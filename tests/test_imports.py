"""Imports point one way, as docs/architecture.md lists them."""

import ast
import subprocess
import sys

from tests.support.places import ROOT

ORDER = """
    __main__ cli corpus comparing nltk learn parser state warming backends reuse workers
    cells collins tensor derive cache prediction marginals result tokenise grammar sentence trees
    jit files limits arrays errors
"""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_one_above_it():
    rank = {name: at for at, name in enumerate(ORDER.split())}
    upward = [
        (str(path), name)
        for path in (ROOT / "derpp").rglob("*.py")
        if (part := path.relative_to(ROOT / "derpp").parts[0].removesuffix(".py")) != "__init__"
        for name in imports(path)
        if name.startswith("derpp.") and rank[name.split(".")[1]] < rank[part]
    ]
    assert upward == []


def test_only_induction_imports_pytorch():
    users = [path for path in (ROOT / "derpp").rglob("*.py") if "torch" in imports(path)]
    assert {path.parent.name for path in users} == {"induce"}


def test_help_waits_for_no_heavy_library():
    code = "import sys, derpp.cli; print(sorted({'numpy', 'numba', 'lmdb'} & {*sys.modules}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
