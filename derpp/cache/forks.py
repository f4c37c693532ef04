"""Objects that a forked child can go on using, though the threads that used them are gone."""

import os
import sys
import threading
from collections.abc import Callable
from weakref import WeakSet

_alive: WeakSet["ForkSafe"] = WeakSet()


class ForkSafe:
    """An object with a lock that is free in a forked child, whoever held it in the parent."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        _alive.add(self)

    def after_fork(self) -> None:
        """Make the object usable in a new child."""
        self._lock = threading.RLock()


def at_worker_exit(action: Callable[[], None]) -> None:
    """Run `action` when this process ends, if it is a worker of multiprocessing, which skips atexit."""
    if "multiprocessing" in sys.modules:
        from multiprocessing import parent_process, util

        if parent_process():
            util.Finalize(None, action, exitpriority=0)


def _after_fork() -> None:
    for one in _alive:
        one.after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
