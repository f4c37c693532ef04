"""Names for the array types, and the one sparse layout that the project uses."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derpp.jit.memory import claim

Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]  # of a structured type
# Kernels index with unsigned numbers, which spares numba's test for a negative index.
Indices: TypeAlias = NDArray[np.uint32]

# Conversions of one number inside a kernel, whose annotations know only `int` and `float`.
int16 = cast(Callable[[Any], int], np.int16)
int32 = cast(Callable[[Any], int], np.int32)
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)
uint64 = cast(Callable[[Any], int], np.uint64)
float32 = cast(Callable[[Any], float], np.float32)


def indices(values: ArrayLike) -> Indices:
    """Some numbers as a contiguous array of uint32."""
    return np.ascontiguousarray(values, np.uint32)


def offsets(keys: ArrayLike, count: int) -> Indices:
    """For keys below `count`: once items are sorted by key, key `k` has `offsets[k]:offsets[k + 1]`.

    >>> offsets([2, 0, 2], 3).tolist()
    [0, 1, 1, 3]
    """
    sizes = np.bincount(np.asarray(keys, np.int64), minlength=count)
    return indices(np.concatenate([[0], np.cumsum(sizes)]))


def aligned(size: int) -> Indices:
    """Uninitialised uint32 that start on a cache line, so that no vector straddles two.

    Raises:
        MemoryError: There is not so much memory free.
    """
    claim(4 * size)
    spare = np.empty(size + 16, np.uint32)
    start = -spare.ctypes.data % 64 // 4
    return spare[start : start + size]


def totals(keys: ArrayLike, values: ArrayLike, count: int = 0) -> Floats:
    """For each key from 0, the sum of its values. The result has at least `count` sums."""
    return np.bincount(np.asarray(keys), np.asarray(values), count).astype(np.float64, copy=False)


def counting(sizes: Longs) -> Longs:
    """The numbers from 0 up to each size, end to end.

    >>> counting(np.array([2, 3])).tolist()
    [0, 1, 0, 1, 2]
    """
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
