"""The trie as one LMDB transaction sees it.

Only leaves wait in the queue for eviction, least recently used first, and a parent joins it when its
last child goes. So no node is ever orphaned. Time is the number of bytes written so far.
"""

import math
import struct
from collections.abc import Collection, Container, Iterable, Iterator
from typing import Any, NamedTuple

from derpp.cache.environment import Transaction
from derpp.cache.folder import Damaged
from derpp.cache.node import BUNDLE, KEY, NO_PARENT, SPACE, Node, decode, kind_of, seal, unseal

DEFAULT_SIZE = 8 << 30

# The tables share one database, told apart by a key's first byte. Values are keyed by the time
# of their birth, so that writing them only ever appends.
SETTINGS, OUTSIDE, ENTRY, FILE, INDEX, QUEUE, VALUE = b"a", b"b", b"e", b"f", b"k", b"q", b"v"
AN_ANSWER = 100  # about the bytes that the index takes for the key of an answer
_SETTINGS, _OUTSIDE = struct.Struct("<QQ"), struct.Struct("<Q")
_ENTRY = struct.Struct(f"<{KEY}s{KEY}sQQQQ")
_RUN_ENTRY = struct.Struct(f"{_ENTRY.format}QQQ")
_NO_RUN = 1, 0, 0  # the last fields of an entry, which are then not stored


class Entry(NamedTuple):
    """What the trie knows of a node besides its value: its links, its age and its size."""

    key: bytes
    parent: bytes
    children: int
    born: int
    used: int
    size: int  # about the bytes that the node takes, with any file of its own
    layers: int = 1
    file_name: int = 0
    file_size: int = 0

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


def answers_in(node: Node) -> Collection[bytes]:
    """The keys of the answers that a node has if it is a bundle."""
    return node.header if kind_of(node.key) == BUNDLE else ()


def room_in(max_size: int) -> int:
    """What nodes may take of a limit. LMDB needs the rest, as it copies each page that it changes."""
    return max(max_size * 3 // 4 - (32 << 10), 0)


class Trie:
    """The nodes of a cache within one transaction. Its methods raise `Damaged` at an unsound record.

    Attributes:
        dropped: The names of the files of evicted nodes, which are to be removed after the commit.
    """

    def __init__(self, transaction: Transaction) -> None:
        self._store = transaction
        self.dropped: list[int] = []

    def settings(self) -> tuple[int, int]:
        """The limit on the cache in bytes, and the time, which is the number of bytes written so far."""
        value = self._store.get(SETTINGS)
        return _unpacked(_SETTINGS, value) if value else (DEFAULT_SIZE, 0)

    def set_max_size(self, max_size: int) -> None:
        """Store the limit on the cache. This evicts nothing."""
        self._store.put(SETTINGS, seal(_SETTINGS.pack(max_size, self.settings()[1])))

    def size(self) -> int:
        """The bytes of the pages in use, and of the files of layers."""
        pages = self._store.stat()
        used = sum(pages[f"{kind}_pages"] for kind in ("branch", "leaf", "overflow"))
        return int(pages["psize"] * used) + self.outside()

    def outside(self) -> int:
        """The bytes of the files of layers."""
        value = self._store.get(OUTSIDE)
        return int(_unpacked(_OUTSIDE, value)[0]) if value else 0

    def files(self) -> Container[int]:
        """The names of the files that nodes have."""
        return _Files(self._store)

    def has(self, key: bytes) -> bool:
        """Whether there is a node with a key."""
        return self._store.get(ENTRY + key) is not None

    def entry(self, key: bytes) -> Entry | None:
        """The entry of the node with a key, or None."""
        value = self._store.get(ENTRY + key)
        return None if value is None else read_entry(key, value)

    def node(self, entry: Entry) -> Node:
        """Read the node of an entry."""
        return read_node(entry, self._store.get(entry.value_key))

    def bundles_of(self, keys: Iterable[bytes]) -> list[bytes | None]:
        """For the key of each answer, the key of the latest bundle that has it, or None."""
        get = self._store.get
        return [get(INDEX + key) for key in keys]

    def has_kind(self, root: bytes, kind: bytes) -> bool:
        """Whether the grammar of a root has any node of a kind."""
        start = root[:SPACE] + kind
        return next(self.table(ENTRY, start), (b"",))[0].startswith(start)

    def add(self, nodes: Iterable[tuple[Node, bytes]]) -> None:
        """Add each node with its encoded value, unless it is there, or its parent is not.

        The answers of a bundle take the place of any older ones with their keys.
        """
        (max_size, time), put = self.settings(), self._store.put
        values, queue = [], []
        for node, value in nodes:
            key, parent, above = node.key, node.parent, None
            if parent != NO_PARENT and not (above := self.entry(parent)):
                continue
            run = (len(node.ends), node.file_name, node.file_size) if node.ends else _NO_RUN
            size = footprint(value) + run[2] + AN_ANSWER * len(answers := answers_in(node))
            entry = Entry(key, parent, 0, time, time, size, *run)
            values += [(INDEX + answer, key) for answer in answers]
            if not put(ENTRY + key, _packed(entry), overwrite=False):
                continue
            values.append((entry.value_key, value))
            queue.append((entry.queue_key, b""))
            time += entry.size
            if above:
                self._store.cursor().putmulti(queue)  # the parent's place may be among them
                self._replace(above, above._replace(children=above.children + 1))
                queue = []
            if entry.file_name:
                put(_file_key(entry.file_name), b"")
                self._set_outside(self.outside() + entry.file_size)
        self._store.cursor().putmulti(queue + values)
        put(SETTINGS, seal(_SETTINGS.pack(max_size, time)))

    def touch(self, key: bytes) -> None:
        """Note that the node with a key was used now, if there is one."""
        if entry := self.entry(key):
            self._replace(entry, entry._replace(used=self.settings()[1]))

    def evict(self, size: int, outside: float = math.inf) -> None:
        """Remove leaves until at most `size` bytes are in use, and at most `outside` are in files."""
        while self.size() > size or self.outside() > outside:
            if not (first := next(self.table(QUEUE), None)):
                break
            entry = self.entry(first[0][8:])
            if not entry or entry.queue_key != QUEUE + first[0]:
                raise Damaged("the cache is damaged: its queue is out of step")
            if kind_of(entry.key) == BUNDLE:
                self._unindex(self.node(entry))
            self._store.delete(entry.value_key)
            self._replace(entry, None)
            if entry.file_name:
                self._store.delete(_file_key(entry.file_name))
                self._set_outside(max(self.outside() - entry.file_size, 0))
                self.dropped.append(entry.file_name)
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

    def _unindex(self, bundle: Node) -> None:
        for key, latest in zip(bundle.header, self.bundles_of(bundle.header), strict=True):
            if latest == bundle.key:
                self._store.delete(INDEX + key)

    def _set_outside(self, size: int) -> None:
        self._store.put(OUTSIDE, seal(_OUTSIDE.pack(size)))

    def _replace(self, old: Entry | None, new: Entry | None) -> None:
        if old and not old.children:
            self._store.delete(old.queue_key)
        if new and not new.children:
            self._store.put(new.queue_key, b"")
        if new:
            self._store.put(ENTRY + new.key, _packed(new))
        elif old:
            self._store.delete(ENTRY + old.key)


def read_entry(key: bytes, value: bytes) -> Entry:
    """The entry that is stored as `value`. Raises `Damaged` unless it is sound and is that of `key`."""
    entry = Entry(*_unpacked(_RUN_ENTRY if len(value) > _RUN_ENTRY.size else _ENTRY, value))
    if entry.key != key:
        raise Damaged("the cache is damaged: an entry is out of place")
    return entry


def read_node(entry: Entry, value: bytes | None) -> Node:
    """The node that is stored as `value`. Raises `Damaged` unless it is sound and is the entry's."""
    node = decode(value)
    if node.key != entry.key or node.parent != entry.parent:
        raise Damaged("the cache is damaged: a node is out of place")
    return node


class _Files:
    def __init__(self, transaction: Transaction) -> None:
        self._store = transaction

    def __contains__(self, name: Any) -> bool:
        return self._store.get(_file_key(name)) is not None


def _file_key(name: int) -> bytes:
    return FILE + name.to_bytes(8)


def _packed(entry: Entry) -> bytes:
    return seal(_ENTRY.pack(*entry[:-3]) if entry[-3:] == _NO_RUN else _RUN_ENTRY.pack(*entry))


def _unpacked(layout: struct.Struct, value: bytes) -> tuple[Any, ...]:
    if len(data := unseal(value)) != layout.size:
        raise Damaged("the cache is damaged: a record is malformed")
    return layout.unpack(data)
