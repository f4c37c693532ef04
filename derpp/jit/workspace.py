"""Memory for kernels that a thread uses again, as fresh pages cost more than a short sentence."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Arrays = TypeVar("Arrays")

_GROWTH = 4


class Workspace(threading.local, Generic[Arrays]):
    """Each thread's own working arrays, which are made anew when they must be larger.

    Args:
        make: Gives arrays for a size, in whatever unit suits them.
        least: The size of the first arrays.
        spare: Arrays are made for so many times the size that is asked for.

    >>> space = Workspace(bytearray, least=2)
    >>> len(space.at_least(3)), len(space.at_least(1)), len(space.grown())
    (3, 3, 12)
    """

    def __init__(self, make: Callable[[int], Arrays], least: int = 1, spare: int = 1) -> None:
        self._make, self._least, self._spare = make, least, spare
        self._arrays: Arrays | None = None
        self.size = 0  # of this thread's arrays

    def at_least(self, size: int = 0) -> Arrays:
        """This thread's arrays, for `size` or more. If they had to grow, their contents are lost."""
        if self._arrays is None or self.size < size:
            self.release()
            size = max(size * self._spare, self._least)
            self._arrays, self.size = self._make(size), size
        return self._arrays

    def grown(self) -> Arrays:
        """New and larger arrays, for a kernel that ran out of room in the last ones."""
        return self.at_least(_GROWTH * self.size)

    def release(self) -> None:
        """Let go of this thread's arrays. The next ones start from the least size again."""
        self._arrays, self.size = None, 0
