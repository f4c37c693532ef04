"""The tables that engines prepare from a large grammar, shared within a process and kept in the cache."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Generic, TypeVar

from derpp.cache import tables
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.forks import ForkSafe
from derpp.cache.node import TABLES, child_key, root_key
from derpp.grammar.grammar import Grammar
from derpp.jit.sources import fingerprint

Record = TypeVar("Record")

_LEAST_RULES = 10_000  # a smaller grammar is prepared too quickly to be worth keeping
_MOST_RECORDS, _MOST_BYTES = 12, 1 << 30  # that a process holds on to, beyond its parsers' own
_SHARE = 4  # one record takes at most a quarter of a cache


class _Recent(ForkSafe):
    """The records that this process used last, with their sizes."""

    def __init__(self) -> None:
        super().__init__()
        self._records: dict[bytes, tuple[Any, int]] = {}

    def get(self, key: bytes, make: Callable[[], Any]) -> tuple[Any, int]:
        """The record with a key, and its size. Threads wait for the one that is making it."""
        with self._lock:
            records = self._records
            found = records.pop(key, None) or (made := make(), tables.size_of(made))
            records[key] = found
            while len(records) > _MOST_RECORDS or sum(n for _, n in records.values()) > _MOST_BYTES:
                del records[next(iter(records))]
            return found


_recent = _Recent()


class Preparation(Generic[Record]):
    """Finds or makes one record of arrays for a grammar.

    Its key names the source of the record's class and of all that this imports, so only the code that
    stored a record ever reads it.

    Args:
        kind: The class of the record, a named tuple or a dataclass.
        make: Prepares the record. It must be defined beside `kind`, or be imported there.
        check: Raises TypeError or ValueError unless a record from the cache is safe for the grammar.
        disk: The cache, if the record is to be kept in one.
        constants: The values of those fields, at any depth, that are the same in every record.
    """

    version = 1

    def __init__(
        self,
        grammar: Grammar,
        kind: type[Record],
        make: Callable[[], Record],
        check: Callable[[Record, Grammar], None],
        disk: Disk | None = None,
        constants: Mapping[str, object] | None = None,
    ) -> None:
        self._kind, self._make, self._disk, self._constants = kind, make, disk, constants or {}
        self._grammar, self._check, self._key = grammar, check, None
        if len(grammar.table.lhs) >= _LEAST_RULES:
            root = root_key(grammar.digest, kind.__name__, self.version)
            self._key = child_key(root, TABLES, fingerprint(Path(inspect.getfile(kind))).encode())

    def get(self, *, storing: bool = True) -> Record:
        """The record, from this process, from the cache or made anew. With `storing`, the cache gets it."""
        if self._key is None:
            return self._make()
        record, size = _recent.get(self._key, self._read_or_make)
        if storing and self._disk and self._disk.admitting:
            self._put(record, size)
        return record

    def store(self) -> int:
        """Put the record in the cache, and return its bytes; 0 if it is not worth it, or too large."""
        if not (self._key and self._disk):
            return 0
        if node := self._disk.get(self._key):
            return node.ends[-1] if node.ends else 0
        return self._put(*_recent.get(self._key, self._make))

    def _put(self, record: Record, size: int) -> int:
        assert self._key and self._disk
        if self._disk.fault or size > self._disk.max_size // _SHARE:
            return 0
        if self._key not in self._disk:
            self._disk.put(tables.as_node(self._key, record, self._constants))
        return size

    def _read_or_make(self) -> Record:
        disk = self._disk
        if disk and self._key and (node := disk.get(self._key)):
            try:
                if len(node.ends) != 1:
                    raise ValueError("a grammar's tables are malformed")
                if (body := disk.read(node, 0, 1, len)) is not None:
                    record = tables.from_node(self._kind, node.header, body, self._constants)
                    self._check(record, self._grammar)
                    return record
            except (TypeError, ValueError) as error:
                disk.fail(Damaged(f"the cache is damaged: {error}"))
        return self._make()
