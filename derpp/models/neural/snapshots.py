"""Snapshots of long prefixes in the caches, from which batches go on.

Nine tenths of a layer are the network's state, and a sentence that goes on from a prefix reads only
the last state. A snapshot is a `Run` of the prefix's layers without their states, followed by that one.
"""

from typing import cast

import numpy as np

from derpp.backends.reuse import LONG, Prefix, Reuse
from derpp.backends.tiers import TOKEN, Tiers, from_bytes
from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.memory import Memory
from derpp.cache.node import SNAPSHOT, Node, child_key
from derpp.derive.derivative import Run, owned
from derpp.models.neural.engine import NeuralEngine

_ENDING = 6 * TOKEN  # a snapshot is looked for within so much of a sentence's end


class Snapshots(Reuse):
    """`Reuse` that also keeps snapshots: on disk below new runs, and in memory once they are used."""

    spare_room = 0.25

    def __init__(self, engine: NeuralEngine, root: bytes, tiers: Tiers | None) -> None:
        super().__init__(lambda: engine, root, tiers)
        self._neural = engine

    def longest(self, data: bytes) -> Run | None:
        """The snapshot of the longest prefix of some tokens that is worth taking from the caches."""
        assert self._tiers
        memory, disk = self._tiers
        ends = range(len(data), max(len(data) - _ENDING, LONG - TOKEN), -TOKEN)
        keys = []
        for end in ends:
            keys.append(key := self._key(data[:end]))
            if (found := memory.get(key)) is not None:
                memory.use([key])
                return cast(Run, found)
        snapshot = None
        for end, node in zip(ends, disk.get_all(keys) if disk and keys else (), strict=False):
            if disk and node:
                snapshot = self._read(disk, node, data[:end])
                break
        if not snapshot and (prefix := self.resume(data)).layers:
            snapshot = self._neural.snapshot(prefix)
        if snapshot and (end := TOKEN * words_in(snapshot)) >= LONG:
            self._keep(memory, self._key(data[:end]), snapshot)
        return snapshot

    def new_runs(self, disk: Disk, prefix: Prefix, end: int) -> list[Node]:
        """The new runs, and a snapshot if that is small beside them. They outlive it in the trie."""
        nodes, whole = super().new_runs(disk, prefix, end), prefix.derivative.first(end)
        if not nodes or TOKEN * end < LONG or whole.viable < end:
            return nodes
        numbers, starts = self._neural.snapshot(whole)
        if numbers.nbytes > self.spare_room * sum(len(node.body) for node in nodes):
            return nodes
        key, header = self._key(whole.words.tobytes()), starts.astype("<i4").tobytes()
        return [*nodes, Node(key, nodes[-1].key, header, numbers.tobytes())]

    def _key(self, data: bytes) -> bytes:
        return child_key(self._root, SNAPSHOT, data)

    def _read(self, disk: Disk, node: Node, data: bytes) -> Run | None:
        try:
            starts = np.frombuffer(node.header, "<i4").astype(np.int64)
            snapshot = Run(owned(np.frombuffer(node.body, np.uint32)), starts)
            self._neural.check_snapshot(snapshot, from_bytes(data))
        except (TypeError, ValueError):
            disk.fail(Damaged("the cache is damaged: a snapshot does not fit its model"))
            return None
        return snapshot

    def _keep(self, memory: Memory, key: bytes, snapshot: Run) -> None:
        """A snapshot that is new to this process takes only room that is free."""
        memory.time += 1
        seen, size = self._sightings.add([key], memory.time), snapshot.numbers.nbytes
        if memory.welcomes(size, seen[0][1] if seen else 0):
            memory.keep([(key, snapshot, size)])


def words_in(snapshot: Run | None) -> int:
    """The length of a snapshot's prefix, or 0."""
    return len(snapshot.starts) - 1 if snapshot else 0
