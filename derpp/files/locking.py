"""Keeping two runs from writing to one place."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from derpp.errors import DerppError
from derpp.files.paths import blaming


def try_lock(descriptor: int, *, alone: bool) -> bool:
    """Lock an open file, shared or `alone`, until it is closed. False if another's lock conflicts.

    Nothing is locked on Windows, nor on a file system that has no locks.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def claim(descriptor: int, name: str) -> None:
    """Lock an output for this run, or raise a DerppError if another run has."""
    if not try_lock(descriptor, alone=True):
        raise DerppError("another run is writing to it", name)


@contextmanager
def claimed(path: str, name: str) -> Iterator[None]:
    """Hold the `claim` on a file that exists."""
    with blaming(name):
        descriptor = os.open(path, os.O_RDONLY)
    try:
        claim(descriptor, name)
        yield
    finally:
        os.close(descriptor)
