"""The kernel that writes output: it lays the strings of some columns side by side, row after row."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from derpp.jit.arrays import Ints, Longs
from derpp.jit.kernels import kernel
from derpp.results.arrays import starts_of

Bytes = NDArray[np.uint8]

_CONTINUATION = 2  # the first two bits of a byte of UTF-8 that starts no character


class _Table(NamedTuple):
    pool: Bytes  # the strings of all columns, end to end
    bounds: Longs  # [strings + 1] in `pool`
    firsts: Longs  # [columns + 1] each column's first string
    cells: Ints  # [columns, rows] the index of a string among its column's; a negative one from the end
    starts: Longs  # [texts + 1] the first row of each


def joined(columns: Sequence[tuple[Sequence[str], ArrayLike]], starts: Longs) -> list[str]:
    """For each run of rows, the text of its cells.

    Args:
        columns: For each, some strings, and which of them each row has.
        starts: The first row of each run, and then the number of rows.

    >>> joined([("ab", np.array([0, 1, 1])), ([";"], 0)], np.array([0, 2, 3]))
    ['a;b;', 'b;']
    """
    each = [own for own, _ in columns]
    strings, cells = [*chain.from_iterable(each)], np.empty((len(each), starts[-1]), np.int32)
    for at, (_, chosen) in enumerate(columns):
        cells[at] = chosen
    pool = np.frombuffer("".join(strings).encode(errors="surrogatepass") + b" ", np.uint8)
    bounds = np.flatnonzero(pool >> 6 != _CONTINUATION)[starts_of(strings)]
    table, ends = _Table(pool, bounds, starts_of(each), cells, starts), np.zeros_like(starts)
    _write(table, np.empty(0, np.uint8), ends)
    _write(table, out := np.empty(ends[-1], np.uint8), ends)
    data = out.data
    return [
        str(data[start:end], "utf-8", "surrogatepass") for start, end in pairwise(ends.tolist())
    ]


@kernel
def _write(table: _Table, out: Bytes, ends: Longs) -> None:
    """Note where each text ends in `out`, and write the texts unless `out` is empty."""
    used = 0
    for text in range(1, len(ends)):
        for row in range(table.starts[text - 1], table.starts[text]):
            for column in range(len(table.cells)):
                cell = table.cells[column, row]
                string = cell + table.firsts[column + (cell < 0)]
                start, length = (
                    table.bounds[string],
                    table.bounds[string + 1] - table.bounds[string],
                )
                for at in range(length if len(out) else 0):
                    out[used + at] = table.pool[start + at]
                used += length
        ends[text] = used
