"""Threads that come back from a kernel take turns at the interpreter, without going to sleep.

A thread that finds the GIL taken sleeps, and a virtual machine may take a millisecond to wake its
core again: longer than the other thread needed. So a kernel spins for a moment before it returns.
The flag is only a hint, and nothing is wrong if it is stale.
"""

from typing import Any

from derpp.jit.arrays import Indices, aligned
from derpp.jit.kernels import subroutine
from derpp.jit.lanes import operation

GIL_FLAG = aligned(16)  # its first number is 1 while some thread is between two kernels
GIL_FLAG[:] = 0

_SPINS = 1 << 20  # some tenths of a millisecond


@operation
def _peek(_: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = context.make_array(flag)(context, builder, args[0]).data
        return builder.load_atomic(address, "monotonic", 4)

    return flag.dtype(flag), generate


@subroutine
def signal_gil_free(gil_flag: Indices) -> None:
    """Tell waiting threads that this one has entered a kernel, and left the interpreter."""
    gil_flag[0] = 0


@subroutine
def wait_for_gil(gil_flag: Indices) -> None:
    """Before a kernel returns, spin for a moment until no other thread is in the interpreter."""
    for _ in range(_SPINS):
        if not _peek(gil_flag):
            break
    gil_flag[0] = 1
