"""After `derpp compile`, no command compiles; before it, a notice names each part."""

import os
import subprocess
from importlib import import_module

from derpp.jit import kernels, notices
from tests.support.imports import MODULES
from tests.support.places import CORPORA, SUSHI
from tests.support.processes import DERPP, start

COMMANDS = [
    ["parse", "--format", "phrases", "--functions"],
    ["parse", "-g", "english-neural", "--kbest", "2"],
    ["parse", "-g", SUSHI],
    ["parse", "-g", "french", "--format", "conllu"],
    ["search", "VP < NP", "--input", "text"],
    ["surprisal", "-g", CORPORA / "garden.pcfg", "--measures", "all"],
    ["marginals", "-g", SUSHI],
]


def test_no_command_compiles_after_compile():
    assert b"all kernels are ready" in start("compile").communicate()[1]
    for command in COMMANDS:
        with start(*command) as process:
            said = process.communicate(b"we eat sushi\nsushi with we\n")[1]
        assert (process.returncode, b"compiling" in said) == (0, False), command


def test_a_notice_names_its_part_once(tmp_path):
    command = [*DERPP, "search", "NP", "--count", CORPORA / "tiny.mrg"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (said,) = subprocess.run(
        command, env=environment, capture_output=True, check=True
    ).stderr.splitlines()
    assert b"compiling search for this processor" in said and b"`derpp compile`" in said


def test_every_kernel_is_in_a_named_part():
    modules = [name for name, path in MODULES.items() if "\n@kernel\n" in path.read_text("utf-8")]
    assert len(modules) > 30 and [name for name in modules if not notices.part_of(name)] == []


def test_compile_is_refused_if_nothing_could_be_kept(cli, monkeypatch):
    import_module("derpp.cli.rehearsals")  # its kernels find their folders as they are imported
    monkeypatch.setattr(kernels, "_cache_folder", lambda _: None)
    ran = cli("compile")
    assert ran.status == 2 and "NUMBA_CACHE_DIR" in ran.err
