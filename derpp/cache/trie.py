"""The trie as one LMDB transaction sees it.

Only leaves wait in the queue for eviction, least recently used first, and a parent joins it when its
last child goes. So no node is ever orphaned. Time is the number of bytes written so far.
"""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from derpp.cache.environment import Transaction
from derpp.cache.folder import Damaged
from derpp.cache.node import KEY, NO_PARENT, Node, decode, seal, unseal

DEFAULT_SIZE = 2 << 30

# Four tables share one database, told apart by a key's first byte. Values are keyed by the time
# of their birth, so that writing them only ever appends.
SETTINGS, ENTRY, QUEUE, VALUE = b"a", b"e", b"q", b"v"
_SETTINGS = struct.Struct("<QQ")
_ENTRY = struct.Struct(f"<{KEY}s{KEY}sQQQQ")


class Entry(NamedTuple):
    """What the trie knows of a node besides its value: its links, its age and its size."""

    key: bytes
    parent: bytes
    children: int
    born: int
    used: int
    size: int  # about what the node takes of the file

    @property
    def value_key(self) -> bytes:
        """The LMDB key of the node's value."""
        return VALUE + self.born.to_bytes(8)

    @property
    def queue_key(self) -> bytes:
        """The LMDB key of the node's place in the queue for eviction, which it has while it is a leaf."""
        return QUEUE + self.used.to_bytes(8) + self.key


def footprint(value: bytes) -> int:
    """About the bytes that a value takes of the file: part of a shared page, or whole pages."""
    return 320 + (len(value) * 5 // 4 if len(value) < 2000 else (len(value) + 4111) // 4096 * 4096)


def room_in(max_size: int) -> int:
    """What nodes may take of the file. LMDB needs the rest, as it copies each page that it changes."""
    return max(max_size * 3 // 4 - (32 << 10), 0)


class Trie:
    """The nodes of a cache within one transaction. Its methods raise `Damaged` at an unsound record."""

    def __init__(self, transaction: Transaction) -> None:
        self._store = transaction

    def settings(self) -> tuple[int, int]:
        """The limit on the file in bytes, and the time, which is the number of bytes written so far."""
        value = self._store.get(SETTINGS)
        return _unpacked(_SETTINGS, value) if value else (DEFAULT_SIZE, 0)

    def set_max_size(self, max_size: int) -> None:
        """Store the limit on the file. This evicts nothing."""
        self._store.put(SETTINGS, seal(_SETTINGS.pack(max_size, self.settings()[1])))

    def size(self) -> int:
        """The bytes of the pages in use."""
        pages = self._store.stat()
        return int(
            pages["psize"] * sum(pages[f"{kind}_pages"] for kind in ("branch", "leaf", "overflow"))
        )

    def entry(self, key: bytes) -> Entry | None:
        """The entry of the node with a key, or None."""
        value = self._store.get(ENTRY + key)
        return None if value is None else read_entry(key, value)

    def node(self, entry: Entry) -> Node:
        """Read the node of an entry."""
        node = decode(self._store.get(entry.value_key))
        if (node.key, node.parent) != (entry.key, entry.parent):
            raise Damaged("the cache is damaged: a node is out of place")
        return node

    def add(self, key: bytes, parent: bytes, value: bytes) -> None:
        """Add an encoded node, unless it is there, or its parent is not."""
        if self.entry(key):
            return
        if parent != NO_PARENT:
            if not (above := self.entry(parent)):
                return
            self._replace(above, above._replace(children=above.children + 1))
        max_size, time = self.settings()
        entry = Entry(key, parent, 0, time, time, footprint(value))
        self._store.put(entry.value_key, value)
        self._replace(None, entry)
        self._store.put(SETTINGS, seal(_SETTINGS.pack(max_size, time + entry.size)))

    def touch(self, key: bytes) -> None:
        """Note that the node with a key was used now, if there is one."""
        if entry := self.entry(key):
            self._replace(entry, entry._replace(used=self.settings()[1]))

    def evict(self, size: int) -> None:
        """Remove leaves until at most `size` bytes are in use."""
        while self.size() > size and (first := next(self.table(QUEUE), None)):
            entry = self.entry(first[0][8:])
            if not entry or entry.queue_key != QUEUE + first[0]:
                raise Damaged("the cache is damaged: its queue is out of step")
            self._store.delete(entry.value_key)
            self._replace(entry, None)
            if above := self.entry(entry.parent):
                used = max(above.used, entry.used)
                self._replace(above, above._replace(children=max(above.children - 1, 0), used=used))

    def table(self, name: bytes, start: bytes = b"") -> Iterator[tuple[bytes, bytes]]:
        """A table's keys and values, in order."""
        cursor = self._store.cursor()
        for key, value in cursor if cursor.set_range(name + start) else ():
            if not key.startswith(name):
                return
            yield key[1:], value

    def _replace(self, old: Entry | None, new: Entry | None) -> None:
        if old and not old.children:
            self._store.delete(old.queue_key)
        if new and not new.children:
            self._store.put(new.queue_key, b"")
        if new:
            self._store.put(ENTRY + new.key, seal(_ENTRY.pack(*new)))
        elif old:
            self._store.delete(ENTRY + old.key)


def read_entry(key: bytes, value: bytes) -> Entry:
    """The entry that is stored as `value`. Raises `Damaged` unless it is sound and is that of `key`."""
    entry = Entry(*_unpacked(_ENTRY, value))
    if entry.key != key:
        raise Damaged("the cache is damaged: an entry is out of place")
    return entry


def _unpacked(layout: struct.Struct, value: bytes) -> tuple[Any, ...]:
    if len(data := unseal(value)) != layout.size:
        raise Damaged("the cache is damaged: a record is malformed")
    return layout.unpack(data)
