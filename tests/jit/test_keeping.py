import importlib.util
import subprocess
import sys

import numba
import pytest

from derpp.jit import kernels

SOURCE = "from derpp.jit.kernels import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def compiles(write, tmp_path, monkeypatch):
    """Load a kernel anew and run it, and say whether it had to be compiled."""
    monkeypatch.setattr(kernels, "_cache_folder", lambda _: tmp_path / "kept")
    spec = importlib.util.spec_from_file_location("example", write("example.py", SOURCE))

    def compiles():
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        assert module.twice(4) == 8
        return not module.twice.stats.cache_hits

    return compiles


def flipped(data):
    return data[: (half := len(data) // 2)] + bytes([data[half] ^ 1]) + data[half + 1 :]


@pytest.mark.parametrize(
    ("ending", "damage"),
    [("nbc", lambda _: b""), ("nbc", flipped), ("nbi", lambda _: b""), ("nbi", lambda d: d[:-9])],
)
def test_damaged_machine_code_is_compiled_again_once(compiles, tmp_path, ending, damage):
    assert [compiles(), compiles()] == [True, False]
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_kernel_runs_though_its_code_cannot_be_written(compiles, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_open_for_write", full)
    assert [compiles(), compiles()] == [True, True]


def test_kept_machine_code_runs_without_importing_the_compilers_library(write):
    report = "import sys\nprint(twice(4), 'numba.np.arraymath' in sys.modules)\n"
    command = [sys.executable, write("program.py", SOURCE + report)]
    runs = [subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(2)]
    assert [run.stdout for run in runs] == ["8 True\n", "8 False\n"]
