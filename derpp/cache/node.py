"""A node of the trie: its key, and its bytes. docs/formats.md gives the layout."""

import struct
from collections.abc import Collection, Iterator, Mapping
from hashlib import blake2b
from itertools import groupby, islice
from operator import lt
from typing import Any, NamedTuple

import msgpack
from xxhash import xxh3_64_digest, xxh3_128_digest

from derpp.cache.folder import Damaged

LAYER, COMPACT, STEM, TABLES, BUNDLE = b"L", b"D", b"P", b"T", b"B"  # the kinds of node
RESULT, LINE = b"R", b"C"  # the kinds of answer in a bundle; up to format 2, a result is a node
SPACE = 8  # a key starts with this many bytes of its grammar's hash, and then its kind
KEY = SPACE + 1 + 16
NO_PARENT = bytes(KEY)

_FIRST_VERSION = 1
_LENGTH = struct.Struct("<I")


class File(NamedTuple):
    """The file that holds a run's layers, and the checksum of each."""

    name: int
    checksums: tuple[int, ...]


class Node(NamedTuple):
    """A run of layers, a compact prefix, a stem, tables or a bundle, with its key and its parent's.

    A run has the key of its first layer. The first format has only single layers, without `ends`.
    The header of a bundle maps the keys of some answers to their `packed` values.
    """

    key: bytes
    parent: bytes
    header: Any  # plain values
    body: bytes | memoryview = b""
    ends: tuple[int, ...] = ()  # where each layer of a run ends, in its body or its file
    file: File | None = None

    @property
    def file_name(self) -> int:
        """The name of the node's file, or 0."""
        return self.file.name if self.file else 0

    @property
    def file_size(self) -> int:
        """The bytes of the node's file, or 0."""
        return self.ends[-1] if self.file else 0

    def place(self, first: int, last: int) -> tuple[int, int]:
        """Where the layers from `first` to `last` start and end, in bytes."""
        return self.ends[first - 1] if first else 0, self.ends[last - 1]


def root_key(grammar: bytes, use: str, version: int) -> bytes:
    """Where the trie of one grammar starts, for one version of one algorithm. No node has this key.

    A backend raises its `version` whenever its layers or results change. The first version adds
    nothing to the hash, so that every released cache holds entries of that version.
    """
    if version != _FIRST_VERSION:
        use += f"\0version {version}"
    return grammar[:SPACE] + LAYER + blake2b(grammar + use.encode(), digest_size=16).digest()


def child_key(parent: bytes, kind: bytes, words: bytes) -> bytes:
    """The key of a node of some kind below `parent`. LMDB's keys are short, so it is a chain of hashes."""
    return parent[:SPACE] + kind + xxh3_128_digest(parent + words)


def layer_keys(parent: bytes, words: bytes, size: int) -> tuple[bytes, ...]:
    """The `child_key` of the layer of each word in turn, where each word takes `size` bytes."""
    start, places = parent[:SPACE] + LAYER, range(0, len(words), size)
    return tuple(
        [parent := start + xxh3_128_digest(parent + words[at : at + size]) for at in places]
    )


def kind_of(key: bytes) -> bytes:
    """The kind of node or answer that a key names, such as LAYER."""
    return key[SPACE : SPACE + 1]


def bundles(answers: Mapping[bytes, bytes], most: int) -> Iterator[Node]:
    """Nodes of up to `most` answers each, which keep their order. One has answers of one kind only."""
    for start, keys in groupby(sorted(answers, key=_start), _start):
        while header := {key: answers[key] for key in islice(keys, most)}:
            content = b"".join([*header, *header.values()])
            yield Node(child_key(start, BUNDLE, content), NO_PARENT, header)


def _start(key: bytes) -> bytes:
    return key[: SPACE + 1]


def packed(values: Collection[Any]) -> list[bytes]:
    """Each of some plain values in msgpack."""
    try:
        return [*map(msgpack.Packer(buf_size=1024).pack, values)]
    except UnicodeEncodeError:  # with a handler for errors, every string is packed more slowly
        return [msgpack.packb(value, unicode_errors="surrogatepass") for value in values]


def unpacked(data: bytes | memoryview) -> Any:
    """The plain values that `packed` was given, with tuples for lists. Raises `Damaged` if it cannot."""
    try:
        return msgpack.unpackb(data, use_list=False, unicode_errors="surrogatepass")
    except msgpack.ExtraData as padded:  # as the first format is
        return padded.unpacked
    except (msgpack.UnpackException, ValueError, TypeError):
        raise Damaged("the cache is damaged: a node is malformed") from None


def seal(data: bytes) -> bytes:
    """Some bytes followed by their checksum, as LMDB gives a flipped bit back silently."""
    return data + xxh3_64_digest(data)


def unseal(value: bytes | None) -> memoryview:
    """The bytes that `seal` was given. Raises `Damaged` if the value is missing or its checksum wrong."""
    data = memoryview(value or b"")[:-8]
    if value is None or xxh3_64_digest(data) != value[-8:]:
        raise Damaged("the cache is damaged: a checksum is wrong")
    return data


def encode(node: Node) -> bytes:
    """A node as the sealed bytes that are stored."""
    (header,) = packed([node[:3] + node[4:] if node.ends else node[:3]])
    return seal(b"".join([_LENGTH.pack(len(header)), header, node.body]))


def decode(value: bytes | None) -> Node:
    """The node that `encode` wrote. Raises `Damaged` if the value is missing or malformed."""
    data = unseal(value)
    try:
        start = _LENGTH.size + _LENGTH.unpack_from(data)[0]
        key, parent, header, *run = unpacked(data[_LENGTH.size : start])
        if not (type(key) is type(parent) is bytes and len(key) == len(parent) == KEY):
            raise ValueError
        if kind_of(key) == BUNDLE and {*map(type, [*header, *dict.values(header)])} != {bytes}:
            raise ValueError
        node = Node(key, parent, header, data[start:])
        return _as_run(node, *run) if run else node
    except (struct.error, ValueError, TypeError):
        raise Damaged("the cache is damaged: a node is malformed") from None


def _as_run(node: Node, ends: Any, file: Any) -> Node:
    file = None if file is None else File(*file)
    sound = type(ends) is tuple and {*map(type, ends)} == {int} and all(map(lt, (0, *ends), ends))
    if file:
        sound &= {type(file.name), *map(type, file.checksums)} == {int} and file.name > 0
    if not sound or (len(file.checksums) != len(ends) if file else len(node.body) != ends[-1]):
        raise ValueError
    return node._replace(ends=ends, file=file)
