"""The cache on disk, as a parser uses it: it writes in batches, and steps aside when it fails."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from derpp.cache.environment import Environment, Full, Transaction
from derpp.cache.folder import Unusable, claim
from derpp.cache.node import Node, decode, encode
from derpp.cache.trie import DEFAULT_SIZE, Trie, footprint, room_in
from derpp.errors import DerppError, warn
from derpp.text.files import PathLike

Answer = TypeVar("Answer")
Encoded = tuple[bytes, bytes, bytes]  # key, parent, value

LEAST_SIZE = 64 << 10
_BATCH = 16 << 20
_DELAY = 1.0  # seconds that a new node may wait for others


class Disk:
    """A cache folder, opened for nodes. At its first fault it warns, and then acts as an empty cache.

    Args:
        max_size: The limit on its file in bytes, which the cache remembers.

    Raises:
        DerppError: The folder holds something else, or the limit is out of range.
    """

    def __init__(self, folder: PathLike, max_size: int | None = None) -> None:
        check_size(max_size)
        self.name = os.fspath(folder)
        self.fault: Unusable | None = None
        self.admitting = True  # whether a parser should add what it finds worth keeping
        self._lock = threading.RLock()
        self._pending: dict[bytes, Encoded] = {}
        self._pending_size = 0
        self._used: set[bytes] = set()
        self._timer: threading.Timer | None = None
        self._environment = Environment.of(Path(folder))
        try:
            claim(Path(folder), create=True)
        except OSError as error:
            self.fail(Unusable(f"the cache cannot be made: {(error.strerror or '').lower()}"))
        self.max_size, self._time = self._read(Trie.settings) or (DEFAULT_SIZE, 0)
        if max_size is not None and max_size != self.max_size:
            self._guarded(lambda: self._environment.write(lambda t: Trie(t).set_max_size(max_size)))
            self.max_size = max_size

    def get(self, key: bytes) -> Node | None:
        """The node with a key, or None. Finding a node delays its eviction."""

        def find(trie: Trie) -> tuple[Node, int] | None:
            return (trie.node(entry), entry.used) if (entry := trie.entry(key)) else None

        if waiting := self._pending.get(key):
            return decode(waiting[2])
        if not (found := self._read(find)):
            return None
        # Noting every use would make a writer of each reader, so only the stale are noted.
        if self._time - found[1] > self.max_size // 8:
            with self._lock:
                self._used.add(key)
                self._schedule()
        return found[0]

    def __contains__(self, key: bytes) -> bool:
        return key in self._pending or bool(self._read(lambda trie: trie.entry(key)))

    def put(self, nodes: Iterable[Node]) -> None:
        """Queue nodes for the next write. Parents must come before their children."""
        for node in () if self.fault else nodes:
            self.put_encoded(node.key, node.parent, encode(node))

    def put_encoded(self, key: bytes, parent: bytes, value: bytes) -> None:
        """Queue one node for the next write, as the `value` that `encode` gave."""
        with self._lock:
            self._pending[key] = key, parent, value
            self._pending_size += len(value)
            self._schedule()
            if self._pending_size > _BATCH:
                self.flush()

    @contextmanager
    def by_hand(self) -> Iterator[None]:
        """A context in which parsers store nothing by themselves, so that the caller chooses what
        is stored.

        Raises:
            Unusable: The cache failed, before or meanwhile.
        """
        self.admitting = False
        try:
            self.check()
            yield
        finally:
            self.admitting = True
            self.flush()
        self.check()

    def check(self) -> None:
        """Raise the `Unusable` error at which the cache was given up, if there was one."""
        if self.fault:
            raise self.fault

    def flush(self) -> None:
        """Write the queued nodes, and note which old ones were used."""
        with self._lock:
            if self._timer:
                self._timer.cancel()
            try:
                if self._pending or self._used:
                    self._guarded(self._write_pending)
            finally:
                self._pending, self._pending_size, self._used, self._timer = {}, 0, set(), None

    def close(self) -> None:
        """Flush, and let go of the files. A later use opens them again."""
        self.flush()
        self._environment.close()

    def fail(self, error: Unusable) -> None:
        """Give the cache up because of an error. Only the first error is warned of."""
        error.file = self.name
        with self._lock:
            if not self.fault:
                self.fault = error
                warn(f"{error}; going on without it")

    def _schedule(self) -> None:
        if not (self._timer and self._timer.is_alive()):  # a forked child inherits a dead timer
            self._timer = threading.Timer(_DELAY, self.flush)
            self._timer.daemon = True
            self._timer.start()

    def _write_pending(self) -> None:
        def touch(transaction: Transaction) -> None:
            for key in self._used:
                Trie(transaction).touch(key)

        if self._used:
            with suppress(Full):
                self._environment.write(touch, self.max_size)
        self.max_size, self._time = write_nodes(self._environment, self._pending.values())

    def _read(self, work: Callable[[Trie], Answer]) -> Answer | None:
        return self._guarded(lambda: self._environment.read(lambda t: work(Trie(t))))

    def _guarded(self, action: Callable[[], Answer]) -> Answer | None:
        try:
            return None if self.fault else action()
        except Unusable as error:
            self.fail(error)
            return None


def check_size(max_size: int | None) -> None:
    """Raise DerppError unless `max_size` is None or a limit in bytes that a cache can have."""
    if max_size is not None and not LEAST_SIZE <= max_size < 1 << 62:
        raise DerppError(f"a cache needs at least {LEAST_SIZE >> 10} KiB, and less than 4 EiB")


def write_nodes(environment: Environment, nodes: Iterable[Encoded]) -> tuple[int, int]:
    """Add nodes and evict others, within the size limit. Returns the trie's settings."""

    def add(batch: list[Encoded], transaction: Transaction) -> None:
        trie = Trie(transaction)
        for node in batch:
            trie.add(*node)
        trie.evict(room_in(max_size))

    def thin(transaction: Transaction) -> None:
        trie = Trie(transaction)
        trie.evict(min(trie.size(), room_in(max_size)) * 7 // 8)

    def renew(transaction: Transaction) -> None:
        """The least change, which lets the pages that the last one freed be used again."""
        Trie(transaction).set_max_size(max_size)

    def fits(work: Callable[[Transaction], None]) -> bool:
        try:
            environment.write(work, max_size)
        except Full:
            return False
        return True

    max_size, _ = environment.read(lambda t: Trie(t).settings())
    for batch in _batches(nodes, max_size):
        # Free pages may lie too scattered for a large value. Then more go, or the batch does.
        for _ in range(3):
            if fits(partial(add, batch)):
                break
            for work in renew, thin, renew:
                fits(work)
    return environment.read(lambda t: Trie(t).settings())


def _batches(nodes: Iterable[Encoded], max_size: int) -> Iterator[list[Encoded]]:
    """Freed pages come back only two transactions later, so each must be small beside the file."""
    batch: list[Encoded] = []
    size = 0
    for node in nodes:
        if (taken := footprint(node[2])) < room_in(max_size) // 2:
            batch.append(node)
            size += taken + 4096  # and the page of its entry
        if size > min(max_size // 16, 4 * _BATCH):
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
