"""Layers on disk, as runs: each node of the trie holds the layers of many words in a row.

A run has the key of its first layer, and lists its tokens. A prefix that leaves a run half-way goes
on in a child, so a run never has to be split.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple, Protocol

import numpy as np

from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import NO_PARENT, Node
from derpp.cache.trie import room_in
from derpp.derive.derivative import Derivative, Run, owned
from derpp.jit.arrays import Indices, Ints, aligned
from derpp.reuse import costs
from derpp.reuse.tiers import TOKEN, shared_tokens

_LONGEST = 32 << 20  # bytes of a run, so that a long prefix can be evicted in parts


class Layered(Protocol):
    """An engine that makes one layer for each word, as `derpp.derive.deriver.Deriver` does."""

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`.

        The first `keep` layers must own their memory. The thread's next call may overwrite the
        others, unless its `prefix` has them.
        """

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive, from what was counted in making it."""

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it. `check` and `derive` must take it in that form too."""

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError unless kernels can safely read a run as the layers of the last `words`."""


class Stretch(NamedTuple):
    """The words from `start` to `end` of a prefix, which the run with `key` has."""

    key: bytes
    start: int
    end: int
    node: Node | None  # None for a run of one layer, which need not be read to know its length


def path(disk: Disk, keys: Sequence[bytes], data: bytes) -> list[Stretch]:
    """The runs that hold the longest stored prefix of some tokens, whose layers have `keys`."""
    found, at = list[Stretch](), 0
    while at < len(keys) and keys[at] in disk:
        if (node := disk.get_run(keys[at])) and not _is_run(disk, node):
            break
        count = max(shared_tokens(node.header[0], data[TOKEN * at :]), 1) if node else 1
        found.append(Stretch(keys[at], at, at := at + count, node))
    return found


def resumed(
    disk: Disk, engine: Layered, stretches: Sequence[Stretch], prefix: Derivative, words: Ints
) -> Derivative:
    """`prefix` extended by the layers of a `path`, as far as reading them beats deriving them."""
    known = len(prefix.layers)
    wanted = [
        (node, max(known, start), start, end)
        for key, start, end, found in stretches
        if end > known and (node := found or disk.get(key))
    ]
    savings = [0.0, *accumulate(_saving(disk, *one) for one in wanted)]
    best = max(reversed(range(len(savings))), key=savings.__getitem__)
    for node, first, start, end in wanted[:best]:
        if first != len(prefix.layers) or prefix.viable < first:
            break
        if not node.ends:
            prefix = _with_single_layer(disk, engine, node, prefix, words[:end])
        elif run := _read(disk, engine, node, first - start, end - start, words[:end]):
            prefix = prefix.with_run(words[:end], run)
    return prefix


def nodes(
    disk: Disk,
    engine: Layered,
    stretches: Sequence[Stretch],
    keys: Sequence[bytes],
    prefix: Derivative,
) -> Iterator[Node]:
    """New runs for the layers of `prefix` that lie beyond a path."""
    parent, start = (stretches[-1].key, stretches[-1].end) if stretches else (NO_PARENT, 0)
    most = min(_LONGEST, room_in(disk.max_size) // 4)
    stored = [*map(engine.stored, prefix.layers[start:])]
    while stored:
        ends = [*accumulate(layer.nbytes for layer in stored)]
        ends = [end for end in ends if end <= most] or ends[:1]
        end = start + len(ends)
        body = np.concatenate(stored[: len(ends)], out=aligned(ends[-1] // 4))
        work = accumulate(map(engine.work, prefix.layers[start:end]))
        header = prefix.words[start:end].tobytes(), (0, *work)
        yield Node(keys[start], parent, header, body.data.cast("B"), tuple(ends))
        parent, start, stored = keys[start], end, stored[len(ends) :]


def _is_run(disk: Disk, node: Node) -> bool:
    """Whether a node's header has a token for each layer, and the running total of their work."""
    match node.header:
        case (bytes(tokens), tuple(work)) if {*map(type, work)} == {int}:
            if len(tokens) == TOKEN * len(node.ends) == TOKEN * (len(work) - 1):
                return True
    disk.fail(Damaged("the cache is damaged: a run of layers is malformed"))
    return False


def _saving(disk: Disk, node: Node, first: int, start: int, end: int) -> float:
    """The work saved by reading a run's file; 0 for a run in LMDB, which has been read already."""
    if not (node.file and _is_run(disk, node)):
        return 0
    (low, high), work = node.place(first - start, end - start), node.header[1]
    return costs.saving(work[end - start] - work[first - start], high - low)


def _read(
    disk: Disk, engine: Layered, node: Node, first: int, last: int, words: Ints
) -> Run | None:
    low, _ = node.place(first, last)
    starts = np.array([0, *[(end - low) // 4 for end in node.ends[first:last]]])
    as_run = partial(_as_run, starts)
    data = disk.read(node, first, last, lambda data: engine.check(as_run(data), words))
    return None if data is None else as_run(data)


def _as_run(starts: np.ndarray, data: memoryview) -> Run:
    """Some bytes as a run. Bytes from LMDB are copied, as they are not aligned."""
    numbers = np.frombuffer(data, np.uint32)
    return Run(owned(numbers) if isinstance(data.obj, bytes) else numbers, starts)


def _with_single_layer(
    disk: Disk, engine: Layered, node: Node, prefix: Derivative, words: Ints
) -> Derivative:
    from derpp.reuse.upgrade.layers import upgraded_layer

    try:
        return prefix.continued(words, [upgraded_layer(engine, memoryview(node.body), words)])
    except ValueError as error:
        disk.fail(Damaged(f"the cache is damaged: {error}"))
        return prefix
