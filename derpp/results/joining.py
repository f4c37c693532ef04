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


class _Table(NamedTuple):
    pool: Bytes  # the strings of all columns, each between two NULs
    bounds: Longs  # [strings + 1] the places of those in `pool`
    firsts: Longs  # [columns + 1] each column's first string
    cells: Ints  # [columns, rows] the index of a string among its column's; a negative one from the end
    starts: Longs  # [texts + 1] the first row of each


def joined(columns: Sequence[tuple[Sequence[str], ArrayLike]], starts: Longs) -> list[str]:
    """For each run of rows, the text of its cells.

    Args:
        columns: For each, some strings without NUL, and which of them each row has.
        starts: The first row of each run, and then the number of rows.

    >>> joined([("ab", np.array([0, 1, 1])), ([";"], 0)], np.array([0, 2, 3]))
    ['a;b;', 'b;']
    """
    each = [own for own, _ in columns]
    strings, cells = chain([""], *each, [""]), np.empty((len(each), starts[-1]), np.int32)
    for at, (_, chosen) in enumerate(columns):
        cells[at] = chosen
    pool = np.frombuffer("\0".join(strings).encode(errors="surrogatepass"), np.uint8)
    bounds, firsts = np.flatnonzero(pool == 0), starts_of(each)
    assert len(bounds) == firsts[-1] + 1, "a string holds a NUL"
    table, ends = _Table(pool, bounds, firsts, cells, starts), np.zeros_like(starts)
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
                start = table.bounds[string] + 1
                length = table.bounds[string + 1] - start
                for at in range(length if len(out) else 0):
                    out[used + at] = table.pool[start + at]
                used += length
        ends[text] = used
