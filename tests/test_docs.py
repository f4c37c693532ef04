"""The manual's examples are run as they are written."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.places import CORPORA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def case(page):
    marks = [pytest.mark.spacy] if ">>> import spacy" in page.read_text("utf-8") else []
    return pytest.param(page, id=page.name, marks=marks)


@pytest.mark.parametrize("page", [*map(case, PAGES)])
def test_commands_print_what_is_shown_and_python_examples_hold(page, tmp_path, monkeypatch):
    """Commands run first, so examples may read the files that they write."""
    (tmp_path / "corpora").symlink_to(CORPORA)
    monkeypatch.chdir(tmp_path)
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in re.findall(r"```console\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            printed = subprocess.check_output(command, shell=True, env=os.environ | path)
            assert printed.decode() == shown
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
