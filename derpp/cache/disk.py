"""The cache on disk, as a parser uses it: it writes in batches, and steps aside when it fails."""

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from derpp.cache import files
from derpp.cache.environment import Environment, Full, Transaction
from derpp.cache.faults import cause_of
from derpp.cache.folder import Damaged, Unusable, claim
from derpp.cache.forks import ForkSafe, at_worker_exit
from derpp.cache.node import BUNDLE, KEY, Node, bundles, kind_of
from derpp.cache.trie import DEFAULT_SIZE, ENTRY, INDEX, Entry, Trie, read_entry, read_node, room_in
from derpp.cache.writing import write_nodes
from derpp.errors import DerppError, warn
from derpp.files.paths import PathLike

Answer = TypeVar("Answer")

LEAST_SIZE = 64 << 10
_BATCH = 16 << 20
_NODE = 1 << 10  # about the bytes of a queued node, without its body
_BUNDLED = 64  # answers in a bundle, all of which are read for any one
_A_BUNDLED = 64 << 10  # bytes of a small cache for each of them, so that it can evict little
_DECODED = 16  # bundles that are kept at hand
_DELAY = 1.0  # seconds that a new node may wait for others


class Disk(ForkSafe):
    """A cache folder, opened for nodes. At its first fault it warns, and then acts as an empty cache.

    Args:
        max_size: The limit on its files in bytes, which the cache remembers.

    Raises:
        DerppError: The folder holds something else, or the limit is out of range.
    """

    def __init__(self, folder: PathLike, max_size: int | None = None) -> None:
        super().__init__()
        check_size(max_size)
        self.name = os.fspath(folder)
        self.fault: Unusable | None = None
        self.admitting = True  # whether a parser should add what it finds worth keeping
        self._flushed_at_exit, self._bundles = False, dict[bytes, Mapping[bytes, bytes]]()
        self._empty_queue()
        self._environment = Environment.of(Path(folder))
        try:
            claim(Path(folder), create=True)
        except OSError as error:
            self.fail(Unusable(f"the cache cannot be made: {(error.strerror or '').lower()}"))
        self.max_size, self._time = self._read(Trie.settings) or (DEFAULT_SIZE, 0)
        if max_size is not None and max_size != self.max_size:
            self._guarded(lambda: self._environment.write(lambda t: Trie(t).set_max_size(max_size)))
            self.max_size = max_size

    @property
    def bundled(self) -> int:
        """The most answers in one bundle."""
        return min(self.max_size // _A_BUNDLED, _BUNDLED) or 1

    def get(self, key: bytes) -> Node | None:
        """The node with a key, or None. Finding a node delays its eviction."""
        return self._pending.get(key) or ((entry := self._entry(key)) and self._node(entry)) or None

    def get_all(self, keys: Sequence[bytes]) -> list[Node | None]:
        """As `get` for each key, in one transaction."""
        pending, recent, stale = self._pending, self._recent, set[bytes]()

        def find(trie: Trie, key: bytes) -> Node | None:
            if not (entry := trie.entry(key)):
                return None
            if entry.used < recent:
                stale.add(key)
            return trie.node(entry)

        found = self._read(lambda trie: [pending.get(key) or find(trie, key) for key in keys])
        if stale:
            with self._lock:
                self._used |= stale
                self._schedule()
        self._environment.count_reads(len(keys))
        return found or [None] * len(keys)

    def answers(self, keys: Sequence[bytes]) -> list[bytes | None]:
        """The packed answer with each key, or None. Finding one delays the eviction of its bundle."""
        pending = self._answers  # taken first, as a flush writes them before it forgets them
        places = self._read(lambda trie: trie.bundles_of(keys)) or [None] * len(keys)
        self._environment.count_reads(len(keys))
        return [
            pending.get(key) or (place and self._bundle(place).get(key))
            for key, place in zip(keys, places, strict=True)
        ]

    def answers_near(self, key: bytes) -> Mapping[bytes, bytes]:
        """Packed answers by their keys: the one with `key`, if there is one, and its neighbours."""
        if value := self._answers.get(key):
            return {key: value}
        return self._bundle(place) if (place := self._record(INDEX + key)) else {}

    def has_kind(self, root: bytes, kind: bytes) -> bool:
        """Whether any node of a kind has been written for the grammar of a root."""
        return bool(self._read(lambda trie: trie.has_kind(root, kind)))

    def holds(self, keys: Sequence[bytes]) -> list[bool]:
        """For each key, whether there is such a node. This does not delay its eviction."""
        pending, found = self._pending, self._read(lambda trie: [*map(trie.has, keys)])
        return [key in pending or bool(found and found[at]) for at, key in enumerate(keys)]

    def __contains__(self, key: bytes) -> bool:
        return key in self._pending or bool(self._record(ENTRY + key))

    def get_run(self, key: bytes) -> Node | None:
        """The node with a key if it has several layers. One of a single layer is not read."""
        if waiting := self._pending.get(key):
            return waiting if len(waiting.ends) > 1 else None
        entry = self._entry(key)
        return self._node(entry) if entry and entry.layers > 1 else None

    def read(
        self, node: Node, first: int, last: int, check: Callable[[memoryview], object]
    ) -> memoryview | None:
        """The verified bytes of a run's layers from `first` to `last`; None if they cannot be had.

        Args:
            check: Raises ValueError unless those bytes are safe to use. For a file, a process calls
                it only once.
        """
        try:
            if node.file:
                return files.read(self._environment.folder, node, first, last, check)
            check(data := memoryview(node.body)[slice(*node.place(first, last))])
            return data
        except FileNotFoundError:
            if (entry := self._entry(node.key)) and entry.file_name == node.file_name:
                self.fail(Damaged("the cache is damaged: a file of layers is missing"))
        except OSError as error:
            self.fail(Unusable(f"the cache failed: {cause_of(error, self._environment.folder)}"))
        except Damaged as error:
            self.fail(error)
        except ValueError as error:
            self.fail(Damaged(f"the cache is damaged: {error}"))
        return None

    def put(self, *nodes: Node) -> None:
        """Queue nodes for the next write, which encodes them. Parents must come before children."""
        with self._lock:
            for node in () if self.fault else nodes:
                self._pending.setdefault(node.key, node)
                self._pending_size += len(node.body) + _NODE
                if self._pending_size > _BATCH:
                    self.flush()
            self._schedule()

    def write(self, *nodes: Node) -> None:
        """As `put`, but write the nodes at once, with any that were queued."""
        with self._lock:
            self._pending.update((node.key, node) for node in nodes if not self.fault)
            self.flush()

    def put_answers(self, answers: Mapping[bytes, bytes]) -> None:
        """Queue packed answers by their keys for the next write, which bundles them."""
        with self._lock:
            if not self.fault:
                self._answers.update(answers)
                self._pending_size += sum(map(len, answers.values())) + _NODE * len(answers)
                if self._pending_size > _BATCH:
                    self.flush()
                self._schedule()

    def after_fork(self) -> None:
        """Leave what is queued to the parent process, whose timer is still running."""
        super().after_fork()
        self._empty_queue()
        self._flushed_at_exit = False

    @contextmanager
    def without_admission(self) -> Iterator[None]:
        """A context for warming, in which parsers store nothing by themselves.

        Raises:
            Unusable: The cache failed, before or meanwhile.
        """
        self.admitting = False
        try:
            self.check()
            yield
        finally:
            try:
                self.flush()
            finally:
                self.admitting = True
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
                if self._pending or self._answers or self._used:
                    self._guarded(self._write_pending)
            finally:
                self._empty_queue()

    def close(self) -> None:
        """Flush, and let go of the files. A later use opens them again."""
        self.flush()
        self._environment.close()

    def fail(self, error: Unusable) -> None:
        """Give the cache up because of an error. The first is warned of, unless warming will raise it."""
        error.file = self.name
        with self._lock:
            if not self.fault:
                self.fault = error
                if self.admitting:
                    warn(f"{error}; going on without it")

    def _empty_queue(self) -> None:
        self._pending: dict[bytes, Node] = {}
        self._answers: dict[bytes, bytes] = {}
        self._pending_size = 0
        self._used: set[bytes] = set()
        self._timer: threading.Timer | None = None

    def _schedule(self) -> None:
        if self._timer or not (self._pending or self._answers or self._used):
            return
        self._timer = threading.Timer(_DELAY, self.flush)
        self._timer.daemon = True
        self._timer.start()
        if not self._flushed_at_exit:
            self._flushed_at_exit, disk = True, weakref.ref(self)
            at_worker_exit(lambda: alive.flush() if (alive := disk()) else None)

    def _bundle(self, key: bytes) -> Mapping[bytes, bytes]:
        """The answers of a bundle; none if it has just been evicted."""
        if (found := self._bundles.get(key)) is None:
            if not (len(key) == KEY and kind_of(key) == BUNDLE and (node := self.get(key))):
                return {}
            if len(self._bundles) >= _DECODED:
                self._bundles = {}
            found = self._bundles[key] = node.header
        return found

    def _entry(self, key: bytes) -> Entry | None:
        record = self._record(ENTRY + key)
        return self._guarded(lambda: read_entry(key, record)) if record else None

    def _node(self, entry: Entry) -> Node | None:
        """An entry's node, by the shortest way unless it is stale or has just been evicted."""
        if entry.used >= self._recent and (value := self._record(entry.value_key)):
            return self._guarded(lambda: read_node(entry, value))
        return self.get_all([entry.key])[0]

    @property
    def _recent(self) -> int:
        """Noting every use would make a writer of each reader, so only older entries are noted."""
        return self._time - self.max_size // 8

    def _record(self, key: bytes) -> bytes | None:
        """The value of an LMDB key. Most look-ups end here, so this takes the shortest way."""
        try:
            return None if self.fault else self._environment.get(key)
        except Unusable as error:
            self.fail(error)
            return None

    def _write_pending(self) -> None:
        def touch(transaction: Transaction) -> None:
            for key in self._used:
                Trie(transaction).touch(key)

        if self._used:
            outside = min(
                self._environment.read(lambda t: Trie(t).outside()), room_in(self.max_size)
            )
            with suppress(Full):
                self._environment.write(touch, self.max_size - outside)
        nodes = [*self._pending.values(), *bundles(self._answers, self.bundled)]
        self.max_size, self._time = write_nodes(self._environment, nodes)
        self._bundles = {}  # so that their next use is noted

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
