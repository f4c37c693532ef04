"""A node of the trie: its key, and its bytes. docs/formats.md gives the layout."""

import struct
from hashlib import blake2b
from typing import Any, NamedTuple

import msgpack
from xxhash import xxh3_64_digest, xxh3_128_digest

from derpp.cache.folder import Damaged

LAYER, RESULT = b"L", b"R"
SPACE = 8  # a key starts with this many bytes of its grammar's hash, and then its kind
KEY = SPACE + 1 + 16
NO_PARENT = bytes(KEY)

_FIRST_VERSION = 1
_LENGTH = struct.Struct("<I")


class Node(NamedTuple):
    """A layer or a result, with its own key and that of the layer before it."""

    key: bytes
    parent: bytes
    header: Any  # plain values
    body: bytes | memoryview = b""


def root_key(grammar: bytes, use: str, version: int) -> bytes:
    """Where the trie of one grammar starts, for one version of one algorithm. No node has this key.

    A backend raises its `version` whenever its layers or results change. The first version adds
    nothing to the hash, so that every released cache holds entries of that version.
    """
    if version != _FIRST_VERSION:
        use += f"\0version {version}"
    return grammar[:SPACE] + LAYER + blake2b(grammar + use.encode(), digest_size=16).digest()


def child_key(parent: bytes, kind: bytes, words: bytes) -> bytes:
    """The key of a LAYER or RESULT below `parent`. LMDB's keys are short, so it is a chain of hashes."""
    return parent[:SPACE] + kind + xxh3_128_digest(parent + words)


def layer_keys(parent: bytes, words: bytes, size: int) -> tuple[bytes, ...]:
    """The `child_key` of the layer of each word in turn, where each word takes `size` bytes."""
    start, places = parent[:SPACE] + LAYER, range(0, len(words), size)
    return tuple(
        [parent := start + xxh3_128_digest(parent + words[at : at + size]) for at in places]
    )


def kind_of(key: bytes) -> bytes:
    """Whether a key is that of a LAYER or of a RESULT."""
    return key[SPACE : SPACE + 1]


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
    packer = msgpack.Packer(unicode_errors="surrogatepass", buf_size=4096)
    header = packer.pack([node.key, node.parent, node.header])
    header += bytes(-(len(header) + _LENGTH.size) % 8)
    return seal(b"".join([_LENGTH.pack(len(header)), header, node.body]))


def decode(value: bytes | None) -> Node:
    """The node that `encode` wrote. Raises `Damaged` if the value is missing or malformed."""
    data = unseal(value)
    try:
        start = _LENGTH.size + _LENGTH.unpack_from(data)[0]
        reader = msgpack.Unpacker(use_list=False, read_size=1024, unicode_errors="surrogatepass")
        reader.feed(data[_LENGTH.size : start])
        key, parent, header = reader.unpack()
        if not all(isinstance(name, bytes) and len(name) == KEY for name in (key, parent)):
            raise ValueError
    except (struct.error, msgpack.UnpackException, ValueError, TypeError):
        raise Damaged("the cache is damaged: a node is malformed") from None
    return Node(key, parent, header, data[start:])
