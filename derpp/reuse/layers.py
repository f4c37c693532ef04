"""Deriving through the caches: where a prefix's layers are looked up, and which are worth keeping."""

import threading
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from derpp.cache.disk import Disk
from derpp.cache.memory import AccessCounts, Memory
from derpp.cache.node import LAYER, Node, child_key, layer_keys
from derpp.derive.derivative import START, Derivative, detached
from derpp.jit.arrays import Indices, Ints
from derpp.reuse import costs, runs
from derpp.reuse.runs import Layered
from derpp.reuse.tiers import TOKEN, EncodedToken, Tiers, as_bytes, from_bytes, shared_tokens

MIN_PREFIX_BYTES = 12 * TOKEN  # bytes of the prefixes whose recurrence a planner counts
# A batch resumes a cached prefix only if fewer bytes than this follow it.
MAX_SUFFIX_BYTES = 6 * TOKEN


class Lifetime(Enum):
    """How long a caller needs the layers of a derivative."""

    BORROWED = auto()  # until this thread derives again
    OWNED = auto()  # for as long as it holds the derivative
    CACHED = auto()  # for longer still, as it expects to ask for the same prefix again


class Prefix(NamedTuple):
    """A derivative, with what the caches know of it."""

    derivative: Derivative = START
    keys: tuple[bytes, ...] = ()  # of each word's layer in the caches
    reused: int = 0  # how many of the layers came from a cache
    stored: int = 0  # how many are known to be on disk
    # For `Trees.fallback`: the tokens under the most closed cells that were tried, if any were.
    tightest: Sequence[EncodedToken] = ()


class _Latest(threading.local):
    """A thread's last prefix and its tokens. Its next prefix can use those layers without a copy."""

    known = Prefix(), b""


class Reuse:
    """Finds and stores the layers of one engine in the caches.

    Args:
        engine: Makes the engine when it is first needed; None if the backend has no layers.
        root: The key below which all are stored.
        tiers: The caches; with None, nothing is reused.
        in_keys: Turns the bytes of encoded tokens into as many bytes that stand for them in keys.

    Attributes:
        repeats_before_caching: A sentence leaves its batch, so that its layers are kept, once its long
            prefix has come in this many earlier batches.
    """

    repeats_before_caching = 1

    def __init__(
        self,
        engine: Callable[[], Layered] | None,
        root: bytes,
        tiers: Tiers | None,
        in_keys: Callable[[bytes], bytes] = bytes,
    ) -> None:
        self._make_engine, self.root, self.tiers, self.in_keys = engine, root, tiers, in_keys
        self._accesses, self._in_batches, self._latest = AccessCounts(), AccessCounts(), _Latest()

    @cached_property
    def engine(self) -> Layered:
        """The engine, which is made at first need."""
        assert self._make_engine, "this backend has no layers"
        return self._make_engine()

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], lifetime: Lifetime) -> Prefix:
        """A prefix after more tokens. Cached layers are used, and new ones that recur are stored."""
        data, start = prefix.derivative.words.tobytes() + as_bytes(encoded), len(prefix.keys)
        words = from_bytes(data)
        keep = 0 if lifetime is Lifetime.BORROWED else len(words)
        if self.tiers is None:
            return Prefix(self.engine.derive(prefix.derivative, words, keep))

        (memory, disk), (latest, its_data) = self.tiers, self._latest.known
        shared = shared_tokens(its_data, data)
        keys = latest.keys[:shared] if shared > start else prefix.keys
        rest = self.in_keys(data[TOKEN * len(keys) :])
        keys += layer_keys(keys[-1] if keys else self.root, rest, TOKEN)

        derivative, stored = prefix.derivative, prefix.stored
        if (at_hand := min(shared, len(latest.derivative.layers))) > start:
            derivative = latest.derivative.first(at_hand)
            if keep:
                lent = [*map(detached, derivative.layers[start:])]
                derivative = prefix.derivative.continued(derivative.words, lent)
        derivative, in_memory = _from_memory(memory, keys, start, derivative, words)
        if disk and stored == start:
            derivative, stored = self._from_disk(disk, keys, data, derivative, words)
        reused = prefix.reused + max(len(derivative.words) - start, 0)

        self._latest.known = Prefix(), b""  # in case the engine fails, with its buffer half written
        derivative = self.engine.derive(derivative, words, keep)
        prefix = Prefix(derivative, keys, reused, stored)
        memory.time += 1
        seen = self._accesses.add(keys[start:], memory.time)
        if lifetime is Lifetime.CACHED or start + len(seen) > in_memory:
            self._to_memory(memory, prefix, in_memory, seen[in_memory - start :], lifetime)
        if disk and disk.admitting and (lifetime is Lifetime.CACHED or start + len(seen) > stored):
            end = (
                len(words)
                if lifetime is Lifetime.CACHED
                else self._worth_writing(prefix, start, seen)
            )
            if end > stored:
                disk.put(*self.new_runs(disk, prefix, end))
                prefix = prefix._replace(stored=end)
        self._latest.known = prefix, data
        return prefix

    def derive_uncounted(self, prefix: Derivative, data: bytes) -> Derivative:
        """A borrowed derivative by some encoded tokens, from a prefix of them. Nothing is cached."""
        self._latest.known = Prefix(), b""  # its borrowed layers are about to be overwritten
        return self.engine.derive(prefix, from_bytes(data), keep=0)

    def recurs(self, data: bytes) -> bool:
        """Count the first MIN_PREFIX_BYTES of encoded tokens, and tell if they are due to be cached."""
        seen = (
            self._in_batches.add([data[:MIN_PREFIX_BYTES]]) if len(data) >= MIN_PREFIX_BYTES else []
        )
        return bool(seen) and seen[0][0] >= self.repeats_before_caching

    def cached_first(self, tokens: Collection[bytes]) -> set[bytes]:
        """Those of some encoded tokens whose layer as a first word is in the caches."""
        assert self.tiers
        memory, disk = self.tiers
        keys = [child_key(self.root, LAYER, self.in_keys(token)) for token in tokens]
        on_disk = disk.holds(keys) if disk else [False] * len(keys)
        found = zip(tokens, keys, on_disk, strict=True)
        return {token for token, key, is_held in found if is_held or memory.get(key) is not None}

    def longest(self, data: bytes) -> tuple[int, Any]:
        """The words in the longest cached prefix of some encoded tokens, and any way to resume it.

        The way is a function that reads the prefix. There is none if many words follow, as `derive`
        may find those words worth caching.
        """
        length, read = self._cached(data)
        return length, read if len(data) - TOKEN * length < MAX_SUFFIX_BYTES else None

    def new_runs(self, disk: Disk, prefix: Prefix, end: int) -> list[Node]:
        """The nodes to add to a cache, for it to hold the first `end` layers of a prefix."""
        wanted = prefix.derivative.first(end)
        stretches = runs.path(disk, prefix.keys[:end], wanted.words.tobytes())
        return [*runs.nodes(disk, self.engine, stretches, prefix.keys, wanted)]

    def _cached(self, data: bytes) -> tuple[int, Callable[[], Derivative]]:
        """The length of the longest cached prefix, and what reads as much of it as is worth reading."""
        assert self.tiers
        (memory, disk), keys = self.tiers, layer_keys(self.root, self.in_keys(data), TOKEN)
        in_memory = next((at for at, key in enumerate(keys) if memory.get(key) is None), len(keys))
        stretches = runs.path(disk, keys, data) if disk else []

        def read() -> Derivative:
            known, _ = _from_memory(memory, keys, 0, START, words := from_bytes(data))
            return runs.resumed(disk, self.engine, stretches, known, words) if disk else known

        return max(in_memory, stretches[-1].end if stretches else 0), read

    def _from_disk(
        self, disk: Disk, keys: Sequence[bytes], data: bytes, known: Derivative, words: Ints
    ) -> tuple[Derivative, int]:
        """`known` extended by the layers that are worth reading, and how many layers the disk has."""
        if not (stretches := runs.path(disk, keys, data)):
            return known, 0
        if stretches[-1].end > len(known.words):
            known = runs.resumed(disk, self.engine, stretches, known, words)
        return known, stretches[-1].end

    def _to_memory(
        self,
        memory: Memory,
        prefix: Prefix,
        start: int,
        seen: list[tuple[int, int]],
        lifetime: Lifetime,
    ) -> None:
        """Copy layers from `start` on to memory, as far as the access counts in `seen` justify it."""
        layers, count, work, size = prefix.derivative.layers[start:], 0, 0, 0
        for at, layer in enumerate(layers if lifetime is Lifetime.CACHED else layers[: len(seen)]):
            if not layer.flags.writeable:  # it is from a file, which the system keeps in memory
                break
            work, size = work + self.engine.work(layer), size + layer.nbytes
            if lifetime is Lifetime.CACHED or costs.worth_keeping(work, size, seen[at][0]):
                count, kept = at + 1, size
        if count and (lifetime is Lifetime.CACHED or memory.admits(kept, seen[count - 1][1])):
            pairs = [*zip(prefix.keys[start:], map(detached, layers[:count]), strict=False)]
            memory.keep([(key, layer, layer.nbytes) for key, layer in reversed(pairs)])

    def _worth_writing(self, prefix: Prefix, start: int, seen: list[tuple[int, int]]) -> int:
        """How many of a prefix's layers the disk should have. `seen` counts those from `start` on."""
        end = work = size = 0
        layers = prefix.derivative.layers[prefix.stored : start + len(seen)]
        for at, layer in enumerate(layers, prefix.stored):
            work, size = work + self.engine.work(layer), size + layer.nbytes
            if at >= start and costs.worth_writing(work, size, seen[at - start][0]):
                end = at + 1
        return end


def _from_memory(
    memory: Memory, keys: Sequence[bytes], start: int, known: Derivative, words: Ints
) -> tuple[Derivative, int]:
    """`known` extended by layers from memory, and the first word from `start` on that memory lacks."""
    found: list[Indices] = []
    for key in keys[start:]:
        if (layer := memory.get(key)) is None:
            break
        found.append(layer)
    end = start + len(found)
    if found:
        memory.use(reversed(keys[start:end]))
    if end > (held := len(known.words)) == known.viable:
        known = known.continued(words[:end], found[held - start :])
    return known, end
