import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "hook", ["codegen.CPUCodeLibrary._optimize_final_module", "caching.Cache._load_overload"]
)
def test_a_numba_without_one_of_its_private_hooks_is_refused(hook):
    code = f"from numba.core import caching, codegen; del {hook}; import derpp.results.joining"
    ran = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f"has no {hook.rpartition('.')[2]}, which derpp needs" in ran.stderr
