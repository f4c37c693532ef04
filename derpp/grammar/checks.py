"""Checks on a model's arrays. Kernels check no bounds, so a model is checked when it is made."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derpp.errors import DerppError


class Malformed(DerppError, ValueError):
    """The parts of a model or of a cached layer do not fit together."""


def require(holds: object, fault: str) -> None:
    """Raise `Malformed`, with `fault` as its message, unless `holds` is true."""
    if not holds:
        raise Malformed(fault)


def require_array(
    array: object, dtype: type, shape: tuple[int, ...], below: ArrayLike, least: float = 0
) -> None:
    """Raise `Malformed` unless an array has this dtype and shape, and `least <= array < below`."""
    if not (isinstance(array, np.ndarray) and (array.dtype, array.shape) == (dtype, shape)):
        raise Malformed("an array has the wrong type or shape")
    require(np.all((array >= least) & (array < np.asarray(below))), "a number is out of range")


def digest_of(start: bytes, *arrays: NDArray[Any]) -> bytes:
    """The SHA-256 of some bytes, followed by the shape and content of each array."""
    content = hashlib.sha256(start)
    for array in arrays:
        content.update(repr(array.shape).encode() + array.tobytes())
    return content.digest()
