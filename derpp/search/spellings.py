"""A hash table with which kernels number the distinct strings of a text in UTF-8."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Ints
from derpp.jit.kernels import inlined

Bytes = NDArray[np.uint8]

_FREE, _NEWLINE = -1, ord("\n")


class Spellings(NamedTuple):
    """The table."""

    slots: Ints  # a spelling's number, or _FREE; their count is a power of two
    starts: Ints  # [spelling, and one more] where it starts in `lines`
    lines: Bytes  # the spellings, each with a line break after it


def spelled_by(read: Callable[[Spellings], int], size: int) -> list[str]:
    """The strings that a kernel finds in a text of `size` bytes.

    Args:
        read: Returns their number. It gives up once the table is half full, and gets a larger one.
    """
    slots = 1 << max(size >> 6, 256).bit_length()
    while True:
        starts, lines = np.zeros(slots, np.int32), np.empty(size + 1, np.uint8)
        distinct = read(Spellings(np.full(slots, _FREE, np.int32), starts, lines))
        if 2 * distinct < slots:
            text = lines[: starts[distinct]].tobytes().decode(errors="surrogatepass")
            return text.split("\n")[:-1]
        slots *= 4


@inlined
def numbered(
    text: Bytes, start: int, ends: Bytes, spellings: Spellings, unused: int
) -> tuple[int, int]:
    """The number of the spelling at `start`, which is `unused` if it is new; and where it ends.

    Args:
        ends: For each byte, 0 unless it ends a spelling.
    """
    end, code = start, 0
    while not ends[text[end]]:
        code, end = (code ^ text[end]) * 0x2545F4914F6CDD1D, end + 1
    mask, length = len(spellings.slots) - 1, end - start
    slot = code >> 32 & mask
    while spellings.slots[slot] != _FREE:
        number = spellings.slots[slot]
        known, same = spellings.starts[number], 0
        while same < length and spellings.lines[known + same] == text[start + same]:
            same += 1
        if same == length and spellings.lines[known + same] == _NEWLINE:
            return number, end
        slot = (slot + 1) & mask
    place = spellings.starts[unused]
    for at in range(length):
        spellings.lines[place + at] = text[start + at]
    spellings.lines[place + length] = _NEWLINE
    spellings.slots[slot], spellings.starts[unused + 1] = unused, place + length + 1
    return unused, end
