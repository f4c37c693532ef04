"""How kernels are compiled, and where their machine code is kept."""

import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from derpp.jit import notices
from derpp.jit.integers import dot_product
from derpp.jit.keeping import keep_safely
from derpp.jit.linking import Dispatcher, LinkingCompiler
from derpp.jit.sources import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work in arrays that their callers own, so they need no reference counts (`_nrt`),
# which would otherwise be updated for every array of a named tuple at every call.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

notices.listen()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It runs without the GIL and cannot allocate."""
    if numba.config.DISABLE_JIT:
        return function
    compiled = Dispatcher(function, **_OPTIONS)
    compiled.subroutine = subroutine(function)
    if folder := _cache_folder(Path(function.__code__.co_filename)):
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            keep_safely(compiled)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, compiled)


def subroutine(function: Function, **options: bool) -> Function:
    """Compile a function that only kernels call."""
    if numba.config.DISABLE_JIT:
        return function
    return cast(Function, Dispatcher(function, no_cpython_wrapper=True, **_OPTIONS, **options))


def inlined(function: Function) -> Function:
    """Compile a subroutine into its callers. A call would copy every array of its named tuples."""
    return subroutine(function, forceinline=True)


def portable(function: Function) -> Function:
    """Let Python run a function as it stands, and kernels compile it into themselves."""
    return cast(
        Function, register_jitable(forceinline=True, pipeline_class=LinkingCompiler)(function)
    )


def can_keep() -> bool:
    """Whether there is a folder in which machine code can be kept."""
    return _cache_folder(Path(__file__)) is not None


def products() -> str:
    """The name of the instructions with which kernels multiply bytes on this processor."""
    return dot_product(cpu_target.target_context).name


@cache
def _cache_folder(file: Path) -> Path | None:
    """A writable folder named after all the sources of a file's kernels, if there is one."""
    # Numba's own keys do not say whether code was compiled under NUMBA_BOUNDSCHECK.
    name = f"kernels-{fingerprint(file)}{'-checked' if numba.config.BOUNDSCHECK else ''}"
    for home in _cache_homes(file.parent):
        try:
            (home / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=home / name).close()
        except OSError:
            continue
        return home / name
    return None


def _cache_homes(package: Path) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield package / "__pycache__"
    from platformdirs import user_cache_path

    if (user := user_cache_path("derpp", appauthor=False)).is_absolute():
        yield user
