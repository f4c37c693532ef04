"""A parser's caches, and the form in which they see tokens."""

import struct
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from derpp.cache.disk import Disk
from derpp.cache.memory import Memory
from derpp.jit.arrays import Ints

TOKEN = 12  # bytes
EncodedToken = tuple[int, int, int]  # all that a layer depends on of one token


class Tiers(NamedTuple):
    """A parser's caches: one in memory, and perhaps one on disk."""

    memory: Memory
    disk: Disk | None


def as_bytes(encoded: Sequence[EncodedToken]) -> bytes:
    """Encoded tokens end to end, as little-endian int32."""
    return struct.pack(f"<{3 * len(encoded)}i", *chain.from_iterable(encoded))


def as_array(before: Ints, encoded: Sequence[EncodedToken]) -> Ints:
    """The encoded tokens in `before`, followed by those in `encoded`, as a new [words, 3] array."""
    return from_bytes(before.tobytes() + as_bytes(encoded))


def from_bytes(data: bytes) -> Ints:
    """The tokens of `as_bytes`, as a new [words, 3] array."""
    return np.ndarray((len(data) // TOKEN, 3), np.int32, bytearray(data))


def shared_tokens(a: bytes, b: bytes) -> int:
    """How many tokens two results of `as_bytes` begin with alike.

    >>> shared_tokens(as_bytes([(1, 0, 0), (2, 0, 0)]), as_bytes([(1, 0, 0), (2, 5, 0)]))
    1
    """
    if a[:TOKEN] != b[:TOKEN]:
        return 0
    length = min(len(a), len(b))
    differences = int.from_bytes(a[:length]) ^ int.from_bytes(b[:length])
    return (8 * length - differences.bit_length()) // (8 * TOKEN)
