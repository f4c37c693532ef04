"""Snapshots of prefixes, from which batches go on.

Nine tenths of a layer are the network's state, and a sentence that goes on from a prefix reads only
the last state. A snapshot is a `Run` of the prefix's layers without their states, followed by that one.
"""

import numpy as np

from derpp.cache.memory import Memory
from derpp.cache.node import COMPACT, child_key
from derpp.derive.derivative import Run
from derpp.models.neural.engine import NeuralEngine
from derpp.reuse.layers import MAX_SUFFIX_BYTES, MIN_PREFIX_BYTES, Reuse
from derpp.reuse.tiers import TOKEN, from_bytes
from derpp.reuse.warmed import Compact, Found


def as_compact(snapshot: Run) -> Compact:
    """A snapshot as it is stored."""
    return Compact(snapshot.starts.astype("<i4").tobytes(), [snapshot.numbers.tobytes()])


def snapshot_in(found: Found, engine: NeuralEngine) -> Run:
    """The inverse of `as_compact`. Raises TypeError or ValueError unless kernels can safely read it."""
    starts = np.frombuffer(found.header, "<i4").astype(np.int64)
    snapshot = Run(np.frombuffer(bytearray(found.part), np.uint32), starts)
    engine.check_snapshot(snapshot, from_bytes(found.encoded))
    return snapshot


class Snapshots(Reuse):
    """`Reuse` that gives a cached prefix as its snapshot, and keeps that in memory once it is used."""

    engine: NeuralEngine
    repeats_before_caching = 2  # a sentence takes three times as long outside a batch

    def longest(self, data: bytes) -> tuple[int, Run | None]:
        """The length and the snapshot of the longest prefix that is worth taking from the caches."""
        assert self.tiers
        memory = self.tiers.memory
        ends = range(len(data), max(len(data) - MAX_SUFFIX_BYTES, MIN_PREFIX_BYTES - TOKEN), -TOKEN)
        for end in ends:
            if (found := memory.get(key := self._key(data[:end]))) is not None:
                memory.use([key])
                return found.length, found
        if not (prefix := self._cached(data)[1]()).layers:
            return 0, None
        snapshot = self.engine.snapshot(prefix)
        if (end := TOKEN * snapshot.length) >= MIN_PREFIX_BYTES:
            self._keep(memory, self._key(data[:end]), snapshot)
        return snapshot.length, snapshot

    def _key(self, data: bytes) -> bytes:
        return child_key(self.root, COMPACT, data)

    def _keep(self, memory: Memory, key: bytes, snapshot: Run) -> None:
        """Keep a snapshot in memory. On its first use in this process, it may evict nothing."""
        memory.time += 1
        seen, size = self._accesses.add([key], memory.time), snapshot.numbers.nbytes
        if memory.admits(size, seen[0][1] if seen else 0):
            memory.keep([(key, snapshot, size)])
