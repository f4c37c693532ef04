"""Admitting sentences to threads by their estimated memory, so that together they fit in what is free."""

import math
import threading
from collections.abc import Callable, Sized
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from derpp.grammar.grammar import Grammar
from derpp.jit.memory import free

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_SHARE = 0.35  # of the free memory: for the jobs' own arrays, and as much again for long sentences
_USUAL = 60  # words that every job has room for
_A_JOB = 80 << 20  # bytes of address space for a thread's stack and heap
# The bytes of a dense inside-outside chart, in float32 and in float64, over those of Viterbi layers.
MINIMUM_RISK, MARGINALS = 3, 6


def chart_bytes(grammar: Grammar | None, words: int) -> int:
    """About the most memory that a sentence's Viterbi layers take, as fitted on treebank grammars."""
    symbols = len(grammar.symbols) + int((grammar.table.length - 2).clip(0).sum()) if grammar else 0
    return words * words * max(int(3.3 * symbols), 2000)


class Gate:
    """Lets short sentences pass, and has long ones wait until their memory is free.

    Args:
        jobs: How many threads are asked for.
        memory: The estimated bytes for a sentence, given its length. It is called before free memory
            is measured, so it may first make what the jobs share.

    Attributes:
        jobs: How many of the threads there is room for.
    """

    def __init__(self, jobs: int, memory: Callable[[int], int]) -> None:
        self._memory, self._change, self._taken = memory, threading.Condition(), 0
        a_job = _A_JOB + (memory(_USUAL) if jobs > 1 else 0)
        self._room = max(_SHARE * free(advised=True), 0) if jobs > 1 else math.inf
        self.jobs = int(min(jobs, max(self._room / a_job, 1)))

    def guarded(
        self, work: Callable[[Item], Answer], words: Callable[[Item], Sized]
    ) -> Callable[[Item], Answer]:
        """Wrap `work` so that it waits until an item's memory is free. A very large item runs alone."""
        if self.jobs == 1:
            return work

        def run(item: Item) -> Answer:
            if (size := self._memory(len(words(item)))) <= self._room / self.jobs - _A_JOB:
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

        return run
