"""Nested records of arrays, as one node of the trie."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from itertools import accumulate
from math import prod
from typing import Any, TypeVar, get_type_hints

import numpy as np

from derpp.cache.node import NO_PARENT, Node
from derpp.jit.arrays import aligned

Record = TypeVar("Record")

_LINE = 64  # bytes; each array starts on a cache line
_TYPES = ("|b1", "<i4", "<u4", "<i8", "<u8", "<f4", "<f8")


def size_of(record: object) -> int:
    """The bytes of all the arrays in a named tuple or dataclass, however deep they lie."""
    return sum(_padded(leaf.nbytes) for leaf in _leaves(record, {}) if isinstance(leaf, np.ndarray))


def as_node(key: bytes, record: object, constants: Mapping[str, object]) -> Node:
    """The node that holds a record of arrays and plain values. Fields in `constants` are left out."""
    leaves = [*_leaves(record, constants)]
    arrays = [leaf for leaf in leaves if isinstance(leaf, np.ndarray)]
    starts = [0, *accumulate(_padded(array.nbytes) for array in arrays)]
    body = np.zeros(starts[-1], np.uint8)
    for array, start in zip(arrays, starts, strict=False):
        np.ndarray(array.shape, array.dtype, body, start)[...] = array
    header = tuple(
        (leaf.dtype.str, leaf.shape) if isinstance(leaf, np.ndarray) else (None, leaf)
        for leaf in leaves
    )
    return Node(key, NO_PARENT, header, body.data, (len(body),))


def from_node(
    kind: type[Record], header: Any, body: memoryview, constants: Mapping[str, object]
) -> Record:
    """The record that `as_node` stored, in memory of its own.

    Raises:
        ValueError: The header and the body do not fit each other, or the kind of record.
    """
    copy = aligned(len(body) // 4).view(np.uint8)
    copy[:] = np.frombuffer(body, np.uint8)
    leaves, start = [], 0
    try:
        for dtype, value in header:
            if dtype is not None:
                if dtype not in _TYPES:
                    raise TypeError
                size = prod(value) * np.dtype(dtype).itemsize
                value = copy[start : start + size].view(dtype).reshape(value)
                start += _padded(size)
            leaves.append(value)
        record: Record = _built(kind, rest := iter(leaves), constants)
        if start != len(copy) or [*rest]:
            raise TypeError
    except (TypeError, ValueError, StopIteration):
        raise ValueError("a grammar's tables are malformed") from None
    return record


def _padded(size: int) -> int:
    return -(-size // _LINE) * _LINE


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (is_dataclass(kind) or hasattr(kind, "_fields"))


def _leaves(record: object, constants: Mapping[str, object]) -> Iterator[Any]:
    for name, kind in get_type_hints(type(record)).items():
        if name not in constants:
            value = getattr(record, name)
            yield from _leaves(value, constants) if _is_record(kind) else [value]


def _built(kind: Any, leaves: Iterator[Any], constants: Mapping[str, object]) -> Any:
    if not _is_record(kind):
        return next(leaves)
    fields = get_type_hints(kind).items()
    return kind(
        *[constants[n] if n in constants else _built(k, leaves, constants) for n, k in fields]
    )
