"""Noticing that a source has fallen idle."""

import threading
from collections.abc import Iterable, Iterator
from queue import Empty, Queue
from typing import Any, TypeVar

Item = TypeVar("Item")

PATIENCE = 0.05  # seconds


def with_pauses(items: Iterable[Item]) -> Iterator[Item | None]:
    """The items, which a thread reads one ahead, with a None for each PATIENCE in which none comes."""
    arrived = Queue[tuple[Any, BaseException | None] | None](1)

    def read() -> None:
        try:
            for item in items:
                arrived.put((item, None))
            arrived.put(None)
        except BaseException as error:
            arrived.put((None, error))

    # The source may block for ever, so the process must be able to end without this thread.
    threading.Thread(target=read, name="derpp-pipe", daemon=True).start()
    while True:
        try:
            found = arrived.get(timeout=PATIENCE)
        except Empty:
            found = None, None
        if found is None:
            return
        if found[1]:
            raise found[1]
        yield found[0]
