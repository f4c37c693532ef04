"""Ordered, lazy work on other threads or machines."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

from derpp.threads.gate import Gate

Item = TypeVar("Item")
Answer = TypeVar("Answer")

BATCH = 64


def on_threads(
    work: Callable[[list[Item]], Answer], items: Iterable[Item], gate: Gate, most: int = BATCH
) -> Generator[Answer, None, None]:
    """Lazily yield `work(batch)` for each batch of the items in turn, on as many threads as a gate has.

    Args:
        gate: Is closed once no more answers are wanted.
        most: The number of items in a full batch.
    """

    def start(batch: list[Item]) -> Callable[[], Iterator[Answer]]:
        size = -(-len(batch) // gate.jobs)
        parts = [pool.submit(work, batch[at : at + size]) for at in range(0, len(batch), size)]
        return lambda: (parts.pop(0).result() for _ in range(len(parts)))

    pool = ThreadPoolExecutor(gate.jobs, "derpp")
    try:
        yield from in_batches(start, items, most * gate.jobs)
    finally:
        gate.close()
        pool.shutdown(wait=False, cancel_futures=True)


def in_batches(
    start: Callable[[list[Item]], Callable[[], Iterable[Answer]]], items: Iterable[Item], size: int
) -> Iterator[Answer]:
    """Yield answers in order. `start` begins a batch, and gives a function that waits for its answers.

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
