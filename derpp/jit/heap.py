"""A binary heap for kernels, in two arrays that the caller owns. The largest key is first."""

from derpp.jit.arrays import Floats, Ints
from derpp.jit.kernels import subroutine


@subroutine
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    at = size
    while at and keys[(at - 1) >> 1] < key:
        above = (at - 1) >> 1
        keys[at], items[at], at = keys[above], items[above], above
    keys[at], items[at] = key, item
    return size + 1


@subroutine
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove the first item. Returns the new size."""
    size, at = size - 1, 0
    while 2 * at + 1 < size:
        below = 2 * at + 1
        below += below + 1 < size and keys[below + 1] > keys[below]
        if keys[below] <= keys[size]:
            break
        keys[at], items[at], at = keys[below], items[below], below
    keys[at], items[at] = keys[size], items[size]
    return size
