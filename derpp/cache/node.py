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
    """LMDB's keys are short, so a prefix is named by a chain of hashes."""
    return parent[:SPACE] + kind + xxh3_128_digest(parent + words)


def layer_keys(parent: bytes, words: bytes, size: int) -> tuple[bytes, ...]:
    """`child_key` for each word in turn, where each takes `size` bytes."""
    start, places = parent[:SPACE] + LAYER, range(0, len(words), size)
    return tuple(
        [parent := start + xxh3_128_digest(parent + words[at : at + size]) for at in places]
    )


def kind_of(key: bytes) -> bytes:
    return key[SPACE : SPACE + 1]


def seal(data: bytes) -> bytes:
    """LMDB gives a flipped bit back silently, so every value ends in a checksum."""
    return data + xxh3_64_digest(data)


def unseal(value: bytes | None) -> memoryview:
    data = memoryview(value or b"")[:-8]
    if value is None or xxh3_64_digest(data) != value[-8:]:
        raise Damaged("the cache is damaged: a checksum is wrong")
    return data


def encode(node: Node) -> bytes:
    packer = msgpack.Packer(unicode_errors="surrogatepass", buf_size=4096)
    header = packer.pack([node.key, node.parent, node.header])
    header += bytes(-(len(header) + _LENGTH.size) % 8)
    return seal(b"".join([_LENGTH.pack(len(header)), header, node.body]))


def decode(value: bytes | None) -> Node:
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
