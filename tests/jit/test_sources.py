import shutil
import subprocess
import sys

from derpp.jit.sources import sources
from tests.support.imports import MODULES, imports
from tests.support.places import ROOT


def test_a_kernels_sources_include_all_that_its_compiled_files_import():
    compiled = {module for module in MODULES if "derpp.jit.kernels" in imports(module)}
    assert "derpp.derive.step" in compiled
    for module in compiled:
        found = sources(MODULES[module])
        reached = {other for other in compiled if MODULES[other] in found}
        needed = {MODULES[name] for other in reached for name in imports(other) if name in MODULES}
        assert needed - found == set(), module


def test_only_an_edit_to_a_source_renames_a_kernels_folder(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__", "*.derpp")
    package = shutil.copytree(ROOT / "derpp", tmp_path / "derpp", ignore=ignored)
    code = (
        "from pathlib import Path; from derpp.jit.sources import fingerprint;"
        "print(fingerprint(Path('derpp/derive/decode/kbest.py').resolve()))"
    )

    def name_after_editing(file):
        with (package / file).open("a") as source:
            source.write("# edited\n")
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    first = name_after_editing("cli/parse.py")
    assert name_after_editing("models/collins/step.py") == first
    others = map(name_after_editing, ["derive/layer.py", "grammar/lexicon.py", "jit/heap.py"])
    assert len({first, *others}) == 4
