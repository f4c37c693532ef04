"""Snapshots of long prefixes in the caches, from which batches go on.

Nine tenths of a layer are the network's state, and a sentence that goes on from a prefix reads only
the last state. A snapshot is a `Run` of the prefix's layers without their states, followed by that one.
"""

from collections.abc import Mapping

import numpy as np

from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.memory import Memory
from derpp.cache.node import SNAPSHOT, Node, child_key
from derpp.derive.derivative import Run, owned
from derpp.models.neural.engine import NeuralEngine
from derpp.reuse.layers import MAX_SUFFIX_BYTES, MIN_PREFIX_BYTES, Prefix, Reuse
from derpp.reuse.tiers import TOKEN, from_bytes


class Snapshots(Reuse):
    """`Reuse` that also keeps snapshots: on disk below new runs, and in memory once they are used."""

    engine: NeuralEngine
    spare_room = 0.25
    repeats_before_caching = 2  # a sentence takes three times as long outside a batch

    def longest(self, data: bytes) -> tuple[int, Run | None]:
        """The length and the snapshot of the longest prefix that is worth taking from the caches."""
        assert self.tiers
        memory, disk = self.tiers
        ends = range(len(data), max(len(data) - MAX_SUFFIX_BYTES, MIN_PREFIX_BYTES - TOKEN), -TOKEN)
        wanted = {}
        for end in ends:
            if (found := memory.get(key := self._key(data[:end]))) is not None:
                memory.use([key])
                return found.length, found
            wanted[key] = data[:end]
        snapshot = self._read(disk, wanted) if disk and wanted else None
        if not snapshot and (prefix := self._cached(data)[1]()).layers:
            snapshot = self.engine.snapshot(prefix)
        if snapshot and (end := TOKEN * snapshot.length) >= MIN_PREFIX_BYTES:
            self._keep(memory, self._key(data[:end]), snapshot)
        return snapshot.length if snapshot else 0, snapshot

    def new_runs(self, disk: Disk, prefix: Prefix, end: int) -> list[Node]:
        """The runs that a cache lacks for a prefix, and as their child its snapshot, if that is small."""
        nodes, whole = super().new_runs(disk, prefix, end), prefix.derivative.first(end)
        if not nodes or TOKEN * end < MIN_PREFIX_BYTES or whole.viable < end:
            return nodes
        numbers, starts = self.engine.snapshot(whole)
        if numbers.nbytes > self.spare_room * sum(len(node.body) for node in nodes):
            return nodes
        key, header = self._key(whole.words.tobytes()), starts.astype("<i4").tobytes()
        return [*nodes, Node(key, nodes[-1].key, header, numbers.tobytes())]

    def _key(self, data: bytes) -> bytes:
        return child_key(self.root, SNAPSHOT, data)

    def _read(self, disk: Disk, prefixes: Mapping[bytes, bytes]) -> Run | None:
        """The first snapshot on disk of some prefixes, which are given by their keys. It is checked."""
        if not (node := next(filter(None, disk.get_all([*prefixes])), None)):
            return None
        try:
            starts = np.frombuffer(node.header, "<i4").astype(np.int64)
            snapshot = Run(owned(np.frombuffer(node.body, np.uint32)), starts)
            self.engine.check_snapshot(snapshot, from_bytes(prefixes[node.key]))
        except (TypeError, ValueError):
            disk.fail(Damaged("the cache is damaged: a snapshot does not fit its model"))
            return None
        return snapshot

    def _keep(self, memory: Memory, key: bytes, snapshot: Run) -> None:
        """Keep a snapshot in memory. On its first use in this process, it may evict nothing."""
        memory.time += 1
        seen, size = self._accesses.add([key], memory.time), snapshot.numbers.nbytes
        if memory.admits(size, seen[0][1] if seen else 0):
            memory.keep([(key, snapshot, size)])
