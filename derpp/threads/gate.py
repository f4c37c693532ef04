"""Admitting sentences to threads by their estimated memory, so that together they fit in what is free."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from typing import Protocol, TypeVar

from derpp.jit.memory import free


class _HasTokens(Protocol):
    @property
    def tokens(self) -> tuple[str, ...]: ...


Item = TypeVar("Item", bound=_HasTokens)
Answer = TypeVar("Answer")

_SHARE = 0.35  # of the free memory: for the jobs' own arrays, and as much again for long sentences
_USUAL = 60  # words that every job has room for
_A_JOB = 80 << 20  # bytes of address space for a thread's stack and heap


class Gate:
    """Lets short sentences pass, and has long ones wait until their memory is free.

    Args:
        jobs: How many threads are asked for.
        memory: The estimated bytes for a sentence, given its length. It is called before free memory
            is measured, so it may first make what the jobs share.

    Attributes:
        jobs: How many of the threads there is room for.
    """

    def __init__(self, jobs: int = 1, memory: Callable[[int], int] = lambda _: 0) -> None:
        self._is_closed = False
        self._memory, self._change, self._taken = memory, threading.Condition(), 0
        a_job = _A_JOB + (memory(_USUAL) if jobs > 1 else 0)
        self._room = max(_SHARE * free(advised=True), 0) if jobs > 1 else math.inf
        self.jobs = int(min(jobs, max(self._room / a_job, 1)))

    def close(self) -> None:
        """Let no more sentences pass, as nobody waits for their answers."""
        self._is_closed = True

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer | None]:
        """`work(item)` for each item, or None if it ran out of memory.

        Items are taken in the order of their tokens, so that a shared prefix is derived once. Each
        waits until its memory is free, and a very large one runs alone.

        Raises:
            CancelledError: The gate was closed.
        """
        found: list[Answer | None] = [None] * len(items)
        for at in sorted(range(len(items)), key=lambda at: items[at].tokens):
            if self._is_closed:
                raise CancelledError
            with suppress(MemoryError):
                found[at] = self._admitted(work, items[at])
        return found

    def _admitted(self, work: Callable[[Item], Answer], item: Item) -> Answer:
        if (
            self.jobs == 1
            or (size := self._memory(len(item.tokens))) <= self._room / self.jobs - _A_JOB
        ):
            return work(item)
        with self._change:
            self._change.wait_for(lambda: not self._taken or self._taken + size <= self._room)
            self._taken += size
        try:
            # Engines keep their arrays for as long as a thread lives, so this one is short-lived.
            with ThreadPoolExecutor(1, "derpp") as thread:
                return thread.submit(work, item).result()
        finally:
            with self._change:
                self._taken -= size
                self._change.notify_all()
