"""Numba's compiler, made to optimise a kernel and its subroutines once, together.

By itself, numba optimises each function and makes its machine code, and then does both again in each
caller. It also compiles a function anew for each constant that it is called with.
"""

from typing import Any

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher


def require_hooks(owner: object, *names: str) -> None:
    """Raise ImportError unless numba still has some private names, which derpp overrides or replaces.

    An override of a name that has gone would silently do nothing.
    """
    if missing := [name for name in names if not hasattr(owner, name)]:
        cause = f"numba {numba.__version__} has no {', '.join(missing)}, which derpp needs"
        raise ImportError(f"{cause}; install a version of numba that derpp declares")


require_hooks(
    JITCodeLibrary, "_optimize_functions", "_optimize_final_module", "finalize", "codegen"
)
require_hooks(JITCPUCodegen, "set_env")
require_hooks(Compiler, "compile_extra")
require_hooks(CPUDispatcher, "_numba_type_", "get_call_template")


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a kernel, whose subroutines are private to it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        require_hooks(self, "_linking_libraries", "_finalized")
        self._linking_libraries = [*reversed(_called(self, {}))][1:]  # callers before callees
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal  # so that LLVM drops the unused arguments
        super()._optimize_final_module()


class _SubroutineLibrary(_KernelLibrary):
    """The code of a subroutine, which stays as it was generated until a kernel takes it in."""

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: object) -> None:
        """Do nothing, as there is no machine code to tell of its Python environment."""

    def finalize(self) -> None:
        self._finalized = True


def _called(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Add to `found` all that a library calls however indirectly, and then the library."""
    if library not in found:
        for other in library._linking_libraries if isinstance(library, _KernelLibrary) else ():
            _called(other, found)
        found[library] = None
    return found


class LinkingCompiler(Compiler):  # type: ignore[misc]
    """Makes machine code only of a function that Python can call."""

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _SubroutineLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """A compiled function, with numba's `njit` options.

    Attributes:
        subroutine: The dispatcher that compiled code calls in place of this one.
    """

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, {}, {"nopython": True, **options}, LinkingCompiler)
        self.subroutine: Any = self

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.subroutine)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template([*map(types.unliteral, args)], kws)
