"""Checks on a model's arrays. Kernels check no bounds, so a model is checked when it is made."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def require_array(
    array: object, dtype: type, shape: tuple[int, ...], below: ArrayLike, least: float = 0
) -> None:
    if not (isinstance(array, np.ndarray) and (array.dtype, array.shape) == (dtype, shape)):
        raise ValueError("an array has the wrong type or shape")
    require(np.all((array >= least) & (array < np.asarray(below))), "a number is out of range")


def digest_of(start: bytes, *arrays: NDArray[Any]) -> bytes:
    content = hashlib.sha256(start)
    for array in arrays:
        content.update(repr(array.shape).encode() + array.tobytes())
    return content.digest()
