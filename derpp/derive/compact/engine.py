"""Making compact derivatives, and going on from them."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from derpp.derive.compact.bounds import find_candidates, find_inners, make_candidates
from derpp.derive.compact.cells import CELL, MOST_LAYERS, MOST_SLOTS, room_for_cells
from derpp.derive.compact.continuing import Endings, continue_all
from derpp.derive.compact.goals import Goals, goals_of
from derpp.derive.compact.subtrees import keep_cells, make_kept
from derpp.derive.decode.writing import make_writer
from derpp.derive.derivative import START, Derivative
from derpp.derive.deriver import BUFFER
from derpp.derive.engine import DerivativeEngine
from derpp.derive.scratch import make_scratch
from derpp.derive.step import room_for
from derpp.jit.arrays import Records, aligned
from derpp.jit.lanes import LANES
from derpp.jit.workspace import Workspace
from derpp.trees.linearised import Scored

MARGIN = 22.0  # nats below the best bound, beyond which nothing is kept
TIERS = 750, 2000, 4000  # the number of cells up to the end of each
_CANDIDATES = 1 << 17


class Tier(NamedTuple):
    """Some cells in the order of their keys. No later cell has a bound above its `floor`."""

    cells: Records
    floor: float


class Attempt(NamedTuple):
    """A sentence, with some first tiers of its prefix."""

    words: bytes  # encoded
    known: int  # how many of them are the prefix
    cells: bytes | memoryview  # `merged`
    floor: float  # of the last tier


def merged(tiers: Sequence[bytes | memoryview]) -> bytes | memoryview:
    """The cells of some tiers in the order of their keys."""
    if len(tiers) == 1:
        return tiers[0]
    cells = np.frombuffer(b"".join(tiers), CELL)
    return cells.take(cells["key"].argsort(kind="stable")).tobytes()


class CompactEngine:
    """The compact derivatives of one engine's grammar. Threads may share it."""

    def __init__(self, engine: DerivativeEngine) -> None:
        self._engine, tables = engine, engine.tables
        self._candidates = Workspace(
            lambda n: make_candidates(self._goals, _CANDIDATES, n), spare=2
        )
        self._scratch = Workspace(partial(make_scratch, tables), spare=2)
        self._buffers = Workspace(aligned, spare=2)
        self._writers = Workspace(make_writer, least=1 << 14)

    def tiers(
        self, prefix: Derivative, margin: float = MARGIN, sizes: Sequence[int] = TIERS
    ) -> list[Tier]:
        """The cells that are within a margin of the best, in tiers from the likeliest to be needed.

        There are none unless the prefix is viable. It must have no closed cells.
        """
        (words, _, layers), tables = prefix, self._engine.tables
        fits = (
            len(words) <= MOST_LAYERS and (len(words) // LANES + 1) * tables.symbols <= MOST_SLOTS
        )
        if not (fits and 0 < len(words) == prefix.viable):
            return []
        found = self._candidates.at_least(len(words))
        best = find_inners(tables, self._goals, layers, found)
        find_candidates(tables, self._goals, layers, best - margin, found)
        while found.used[0] > len(found.keys):
            if (margin := margin / 2) < 1:  # nearly all trees tie
                return []
            find_candidates(tables, self._goals, layers, best - margin, found)
        order, kept = np.argsort(-found.bounds[: found.used[0]]), make_kept(sizes[-1], len(words))
        ends, floors = np.array(sizes), np.full(len(sizes), best - margin)
        backtrace = self._engine.backtrace
        keep_cells(tables, backtrace, self._goals, words, layers, found, order, kept, ends, floors)
        floor_at = dict(zip(ends.tolist(), floors.tolist(), strict=True))
        parts = ((kept.cells[start:end], end) for start, end in pairwise([0, *floor_at]))
        return [
            Tier(own.take(own["key"].argsort()), floor_at[end]) for own, end in parts if len(own)
        ]

    def best_trees(self, attempts: Sequence[Attempt]) -> list[tuple[Scored | None, float]]:
        """For each sentence: its best tree, or None if that is not proven; and its `Endings.enough`.

        Raises:
            ValueError: Some cells do not fit the grammar or the words.
        """
        engine, tables, count = self._engine, self._engine.tables, len(attempts)
        sentences, known, cells, floors = zip(*attempts, strict=True)
        words = [np.frombuffer(one, np.int32).reshape(-1, 3) for one in sentences]
        starts = np.cumsum([0, *map(len, words)])
        firsts, rest = divmod(np.cumsum([0, *map(len, cells)]), CELL.itemsize)
        if rest.any():
            raise ValueError("a compact derivative is malformed")
        batch = Endings(
            np.concatenate(words),
            starts,
            np.array(known),
            np.frombuffer(b"".join(cells), CELL),
            firsts,
            np.array(floors),
            np.zeros(count + 1, np.int64),
            *np.empty((2, count)),
        )
        blocks = (longest := int(np.diff(starts).max())) // LANES + 1
        most_cells = int(np.diff(firsts).max())
        room = room_for_cells(tables, most_cells, longest) + room_for(tables, longest)
        scratch, buffer = self._scratch.at_least(blocks), self._buffers.at_least(room + BUFFER)
        layers, writer = START.addresses.repeat(longest + 1), self._writers.at_least()
        try:
            while not continue_all(
                tables, engine.backtrace, scratch, batch, layers, buffer, writer
            ):
                writer = self._writers.grown()
        except (AssertionError, ValueError):  # the first, if no choice gives a stored weight
            raise ValueError("a compact derivative does not fit its grammar") from None
        trees = engine.codes.scored(writer, batch.ends, batch.logprobs)
        return [*zip(trees, batch.enough.tolist(), strict=True)]

    @cached_property
    def _goals(self) -> Goals:
        return goals_of(self._engine.binary, self._engine.unary, self._engine.tables)
