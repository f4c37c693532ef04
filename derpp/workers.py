"""Ordered work on threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from derpp.errors import DerppError

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def ordered_map(
    work: Callable[[Item], Answer], items: Iterable[Item], jobs: int
) -> Iterator[Answer]:
    """`map` on threads, reading a bounded number of items ahead."""
    if jobs < 1:
        raise DerppError(f"jobs must be at least 1, not {jobs}")
    if jobs == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(jobs) as pool:
        pending: deque[Future[Answer]] = deque()
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 16 * jobs:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
