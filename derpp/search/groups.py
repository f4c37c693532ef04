"""The table of complexity, with a row for each group of sentences."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from derpp.formats.inputs import unused_name
from derpp.formats.tables import Table
from derpp.jit.arrays import Floats
from derpp.search import complexity, tables
from derpp.search.blocks import Block
from derpp.search.corpora import Corpus

Key: TypeAlias = tuple[Any, ...]  # a group's value of each field, as `tables.keys` gives it

_DECIMALS = 4


class Tallied(NamedTuple):
    """What a block adds to the table."""

    runs: list[tuple[Key, Floats]]  # the summed tallies of each run of sentences of one group
    files: set[str | None]  # that the sentences were read from


def tallied(by: Sequence[str], block: Block) -> Tallied:
    """Tally a block's sentences by the values of some fields, among which may be `id` and `file`."""
    runs = [(key, len([*run])) for key, run in groupby(tables.keys(tables.of_sentences(by, block)))]
    starts = np.cumsum([0, *(length for _, length in runs)])[:-1]
    sums = np.add.reduceat(complexity.tallies(block), starts)
    return Tallied(
        [(key, row) for (key, _), row in zip(runs, sums, strict=True)], {*block.read_from}
    )


def titles(by: Sequence[str], has_arcs: bool) -> list[str]:
    """The titles of the table's columns."""
    own = complexity.MEASURES + complexity.OF_ARCS * has_arcs
    return [*(unused_name(name, own) for name in by), *own]


def measured(by: Sequence[str], blocks: Iterable[Tallied], corpus: Corpus) -> Iterator[Table]:
    """The table's rows, in the order in which their groups first come.

    A group with an `id` ends where the id changes, so that its row need not be held. If the groups
    are files, one that has no sentences gets a row too, unless it was passed over.
    """
    nothing, has_arcs = np.zeros(len(complexity.TALLIES)), corpus.has_arcs
    held: dict[Key, Floats] = {(file,): nothing for file in corpus.files if [*by] == ["file"]}
    for block in blocks:
        ended = []
        for key, row in block.runs:
            if "id" in by and held and key not in held:
                ended.append(held.popitem())
            held[key] = held.get(key, nothing) + row
        for file in block.files:
            if held.get((file,)) is nothing:  # its records name files of their own
                del held[file,]
        if ended:
            yield _table(ended, has_arcs)
    unread = {(file,) for file in corpus.passed_over if held.get((file,)) is nothing}
    yield _table([one for one in held.items() if one[0] not in unread], has_arcs)


def _table(groups: Iterable[tuple[Key, Floats]], has_arcs: bool) -> Table:
    rows = (
        (key, complexity.measures(sums.tolist(), has_arcs=has_arcs).values())
        for key, sums in groups
    )
    return tables.values(
        (*key, *(one and round(one, _DECIMALS) for one in row)) for key, row in rows
    )
