"""What a process remembers by itself, in bounded memory."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from typing import Any

from derpp.cache.forks import ForkSafe

_OVERHEAD = 400  # about the bytes that Python spends on an item
_SIGHTINGS = 1 << 16  # keys in a generation
_TIME_BITS = 48


class Memory(ForkSafe):
    """Values by key, within about `size` bytes, in a segmented LRU list (Karedla et al. 1994).

    A value is on probation until it is used again. New values push out only those on probation, so
    a scan leaves the others alone. Give children before their parents, so that they go first.

    Attributes:
        time: A clock, which users advance.
    """

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size, self._free, self._protected_free = size, size, size * 3 // 4
        self._values: dict[bytes, Any] = {}
        self._probation: OrderedDict[bytes, tuple[int, int]] = OrderedDict()  # size, and since when
        self._protected: OrderedDict[bytes, tuple[int, int]] = OrderedDict()
        self.get = self._values.get  # the value of a key, or None
        self.time = 0

    def admits(self, size: int, seen: int) -> bool:
        """The admission policy: whether to keep values of a size that were last accessed at time `seen`.

        They should not displace what was wanted since. A loop over more than fits would otherwise
        drop each value just before its next use.
        """
        with self._lock:
            free = self._free
            for taken, since in self._probation.values():
                if free >= size or since >= seen:
                    break
                free += taken
        return free >= size

    def keep(self, items: Iterable[tuple[bytes, Any, int]]) -> None:
        """Keep each new (key, value, size), on probation."""
        with self._lock:
            for key, value, size in items:
                if key not in self._values:
                    self._values[key], self._probation[key] = value, (size + _OVERHEAD, self.time)
                    self._free -= size + _OVERHEAD
            while self._free < 0 and self._probation:
                key, (size, _) = self._probation.popitem(last=False)
                del self._values[key]
                self._free += size

    def use(self, keys: Iterable[bytes]) -> None:
        """Note that the values of some keys were used again, which protects them."""
        with self._lock:
            for key in keys:
                if found := self._probation.pop(key, None):
                    self._protected_free -= found[0]
                if found := found or self._protected.pop(key, None):
                    self._protected[key] = found[0], self.time
            while self._protected_free < 0 and self._protected:
                key, found = self._protected.popitem(last=False)
                self._probation[key] = found
                self._protected_free += found[0]


class AccessCounts:
    """How often and when each key was seen of late. Threads may lose a count, which only costs time."""

    def __init__(self) -> None:
        self._new: dict[bytes, int] = {}  # a count, above the bits of a time
        self._old: dict[bytes, int] = {}

    def add(self, keys: Sequence[bytes], time: int = 0) -> list[tuple[int, int]]:
        """Count a path's keys once more.

        Returns:
            For each key up to the first new one, how often it came before, and when it last did.
        """
        if len(self._new) > _SIGHTINGS:
            self._new, self._old = {}, self._new
        found: list[tuple[int, int]] = []
        for key in keys:
            if not (seen := self._new.get(key) or self._old.get(key)):
                self._new.update(dict.fromkeys(keys[len(found) :], 1 << _TIME_BITS | time))
                break
            found.append(last := divmod(seen, 1 << _TIME_BITS))
            self._new[key] = last[0] + 1 << _TIME_BITS | time
        return found
