"""What a process remembers by itself, in bounded memory."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Sequence
from typing import Any

_OVERHEAD = 400  # about the bytes that Python spends on an item
_SIGHTINGS = 1 << 16  # keys in a generation


class Memory:
    """Values by key, within about `size` bytes. The least recently kept are dropped first."""

    def __init__(self, size: int) -> None:
        self._free = size
        self._items: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: bytes) -> Any:
        """The value of a key, or None. Only `keep` delays a value's eviction."""
        item = self._items.get(key)
        return None if item is None else item[0]

    def keep(self, items: Iterable[tuple[bytes, Any, int]]) -> None:
        """Keep each (key, value, size). Give children before their parents, so that they go first."""
        with self._lock:
            for key, value, size in items:
                if key in self._items:
                    self._items.move_to_end(key)
                else:
                    self._items[key] = value, size + _OVERHEAD
                    self._free -= size + _OVERHEAD
            while self._free < 0:
                self._free += self._items.popitem(last=False)[1][1]


class Sightings:
    """How often each key was seen of late. Threads may lose a count, which only costs time."""

    def __init__(self) -> None:
        self._new: dict[bytes, int] = {}
        self._old: dict[bytes, int] = {}

    def add(self, keys: Sequence[bytes]) -> list[int]:
        """Count a path's keys once more. Returns how often each came before, up to the first new one."""
        if len(self._new) > _SIGHTINGS:
            self._new, self._old = {}, self._new
        counts: list[int] = []
        for key in keys:
            if not (count := self._new.get(key) or self._old.get(key)):
                self._new.update(dict.fromkeys(keys[len(counts) :], 1))
                break
            self._new[key] = count + 1
            counts.append(count)
        return counts
