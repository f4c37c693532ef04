"""Ordered, lazy work on other threads or machines."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import Any, Generic, TypeVar

from derpp.errors import DerppError

Item = TypeVar("Item")
Answer = TypeVar("Answer")

BATCH = 64


def on_threads(
    work: Callable[[Item], Answer],
    items: Iterable[Item],
    jobs: int,
    order: Callable[[Item], Any],
    together: Callable[[list[Item]], Iterable[tuple[int, Answer]]] = lambda _: (),
    most: int = BATCH,
) -> Generator[Answer, None, None]:
    """Lazily yield `work(item)` for each item in turn, computed in batches on `jobs` threads.

    Args:
        order: A sort key for the order in which a batch's items are worked on.
        together: Is offered each batch first, and gives the answers that need no `work`, by their
            place.
        most: The number of items in a full batch.

    Raises:
        DerppError: `jobs` is below 1.
    """
    check_jobs(jobs)
    stopped = threading.Event()

    def run(batch: list[Item]) -> list[Answer]:
        answers = dict(takewhile(lambda _: not stopped.is_set(), together(batch)))
        places = (at for at in range(len(batch)) if at not in answers)
        rest = sorted(places, key=lambda at: order(batch[at]))
        answers |= {at: work(batch[at]) for at in rest if not stopped.is_set()}
        return [answers[at] for at in sorted(answers)]

    def start(batch: list[Item]) -> Callable[[], list[Answer]]:
        size = min(most, -(-len(batch) // jobs))
        parts = [pool.submit(run, batch[at : at + size]) for at in range(0, len(batch), size)]
        return lambda: [answer for part in parts for answer in part.result()]

    pool = ThreadPoolExecutor(jobs, "derpp")
    try:
        yield from in_batches(start, items, most * jobs)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


def check_jobs(jobs: int) -> None:
    """Raise DerppError unless `jobs` is at least 1."""
    if jobs < 1:
        raise DerppError(f"jobs must be at least 1, not {jobs}")


def in_batches(
    start: Callable[[list[Item]], Callable[[], list[Answer]]], items: Iterable[Item], size: int
) -> Iterator[Answer]:
    """Yield the items' answers in order. `start` begins a batch, and gives a function that waits
    for it.

    A batch is whatever has arrived, up to `size` items, so a slow source is answered at once.
    """
    with _Ahead(items, size) as batches, _Ahead(map(start, batches), 2) as started:
        for waits in started:
            for wait in waits:
                yield from wait()


class _Ahead(Generic[Item]):
    """Reads ahead in a source on a thread of its own, and yields the items that have arrived as lists."""

    def __init__(self, source: Iterable[Item], most: int) -> None:
        self._source, self._most = source, most
        self._items: deque[Item] = deque()
        self._change = threading.Condition()
        self._over = False
        self._error: BaseException | None = None

    def __enter__(self) -> Iterator[list[Item]]:
        # The source may block for ever, so the process must be able to end without this thread.
        threading.Thread(target=self._read, name="derpp-reader", daemon=True).start()
        return self._batches()

    def __exit__(self, *_: object) -> None:
        with self._change:
            self._over = True
            self._change.notify_all()

    def _read(self) -> None:
        try:
            for item in self._source:
                self._items.append(item)
                if not 1 < len(self._items) < self._most:  # only then can either thread be waiting
                    with self._change:
                        self._change.notify_all()
                        self._change.wait_for(lambda: len(self._items) < self._most or self._over)
                if self._over:
                    return
        except BaseException as error:
            self._error = error
        finally:
            self.__exit__()

    def _batches(self) -> Iterator[list[Item]]:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._over or self._items)
                batch = [self._items.popleft() for _ in range(len(self._items))]
                self._change.notify_all()
            if not batch:
                break
            yield batch
        if self._error:
            raise self._error
