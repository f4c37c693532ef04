"""Deriving through the caches: what is looked up, and what is worth keeping."""

import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.memory import Memory, Sightings
from derpp.cache.node import NO_PARENT, RESULT, Node, child_key, decode, encode, layer_keys
from derpp.derive.derivative import START, Derivative, owned
from derpp.jit.arrays import Indices, Ints
from derpp.trees.linearised import Scored, is_linearised

# Writing a layer costs about as much as making it, and short prefixes are quick to make. So a
# prefix goes to disk once its length, times how often it came before, reaches this.
_WORTH_WRITING = 12

# A sentence is taken out of its batch for a cached prefix of so many words, or of a quarter of it;
# and for a longer prefix that has come twice before, so that the prefix gets cached.
_WORTH_RESUMING, _WORTH_KEEPING = 3, 6

_WORD = 12  # bytes
EncodedToken = tuple[int, int, int]  # all that a layer depends on of one token


class Layered(Protocol):
    """An engine that makes one layer for each word, as `derpp.derive.deriver.Deriver` does."""

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`. The first `keep` layers must outlive the next call."""

    def pack(self, layer: Indices) -> bytes:
        """A layer as bytes for the cache."""

    def unpack(self, data: memoryview, words: Ints) -> Indices:
        """The layer of the last of `words`, from its bytes. Raises ValueError if they do not fit."""


class Need(Enum):
    """What a caller does with a derivative."""

    BORROW = auto()  # uses it before this thread derives again
    OWN = auto()  # holds on to it
    STORE = auto()  # holds on to it, and expects to come back for it


class Prefix(NamedTuple):
    """A derivative, with what the caches know of it."""

    derivative: Derivative = START
    keys: tuple[bytes, ...] = ()  # of each word's node in the cache
    reused: int = 0  # how many of the layers came from a cache
    # For `Trees.fallback`: the tokens under the most closed cells that were tried, if any were.
    tightest: Sequence[EncodedToken] = ()


class Tiers(NamedTuple):
    """A parser's caches: one in memory, and perhaps one on disk."""

    memory: Memory
    disk: Disk | None


class _Latest(threading.local):
    """A thread's last prefix. Its layers are still in the engine's buffer, so the next may copy them."""

    prefix = Prefix()
    kept = 0  # so many of its first layers are owned, and need no copying


class Reuse:
    """Finds and stores the layers and results of one engine in the caches.

    Args:
        engine: Makes the engine when it is first needed; None if there are only results.
        root: The key below which all are stored.
        tiers: The caches; with None, nothing is reused.
        in_keys: Turns the bytes of encoded tokens into as many bytes that stand for them in keys.
    """

    def __init__(
        self,
        engine: Callable[[], Layered] | None,
        root: bytes,
        tiers: Tiers | None,
        in_keys: Callable[[bytes], bytes] = bytes,
    ) -> None:
        self._in_keys = in_keys
        self._make_engine, self._root, self._tiers = engine, root, tiers
        self._sightings, self._latest = Sightings(), _Latest()
        self._batched = Sightings()

    @cached_property
    def _engine(self) -> Layered:
        assert self._make_engine, "this trie holds only results"
        return self._make_engine()

    def derive(self, prefix: Prefix, encoded: Sequence[EncodedToken], need: Need) -> Prefix:
        """A prefix after more tokens. Cached layers are used, and new ones that recur are stored."""
        words, start = as_array(prefix.derivative.words, encoded), len(prefix.keys)
        data = words.tobytes()
        keep = 0 if need is Need.BORROW else len(words)
        if self._tiers is None:
            return Prefix(self._engine.derive(prefix.derivative, words, keep))

        latest, derivative = self._latest, prefix.derivative
        shared = _shared_words(latest.prefix.derivative.words.tobytes(), data)
        keys = latest.prefix.keys[:shared] if shared > start else prefix.keys
        rest = self._in_keys(data[_WORD * len(keys) :])
        keys += layer_keys(keys[-1] if keys else self._root, rest, _WORD)
        if (held := min(shared, latest.kept)) > start:
            derivative = latest.prefix.derivative.first(held)
        if derivative.viable == (at := len(derivative.words)):
            found = self._find(self._tiers, keys, words, at)
            derivative = derivative.continued(words[: at + len(found)], found)

        known = len(derivative.words)
        counts = list(enumerate(self._sightings.add(keys[start:]), start + 1))
        to_memory = max(known, start + len(counts))
        to_disk = max((j for j, n in counts if j * n >= _WORTH_WRITING), default=0)
        if need is Need.STORE:
            to_memory = to_disk = len(words)

        latest.prefix, latest.kept = Prefix(), 0
        derivative = self._engine.derive(derivative, words, max(keep, to_memory))
        latest.prefix = prefix = Prefix(derivative, keys, prefix.reused + known - start)
        latest.kept = min(to_memory, len(derivative.layers))
        if latest.kept > max(held, start):
            kept = zip(keys, derivative.layers[:to_memory], strict=False)
            self._tiers.memory.keep((key, layer, layer.nbytes) for key, layer in reversed([*kept]))
        if (disk := self._tiers.disk) and disk.admitting and to_disk:
            stored = end = min(to_disk, len(derivative.layers))
            while stored and keys[stored - 1] not in disk:
                stored -= 1
            disk.put(self.nodes(prefix, stored, end))
        return prefix

    def shares_prefix(self, encoded: Sequence[EncodedToken]) -> bool:
        """Whether a sentence gains more from the trie than from a batch, which keeps no layers."""
        if self._tiers is None:
            return False
        keys = layer_keys(self._root, self._in_keys(_as_bytes(encoded[:_WORTH_KEEPING])), _WORD)
        (memory, disk), key = self._tiers, keys[min(_WORTH_RESUMING - 1, (len(encoded) - 1) // 4)]
        if memory.get(key) is not None or (disk and key in disk):
            return True
        return len(keys) == _WORTH_KEEPING and sum(self._batched.add(keys[-1:])) >= 2

    def nodes(self, prefix: Prefix, start: int, end: int) -> Iterator[Node]:
        """The cache's nodes for a prefix's layers from `start` to `end`."""
        keys, (words, layers, _) = prefix.keys, prefix.derivative
        for j in range(start, end):
            parent = keys[j - 1] if j else NO_PARENT
            yield Node(keys[j], parent, words[j].tolist(), self._engine.pack(layers[j]))

    def result(
        self, encoded: Sequence[EncodedToken], sound: Callable[[tuple[Any, ...]], bool]
    ) -> Any:
        """The answer for a sentence that was finished before, or None. `sound` checks a stored one."""
        if self._tiers is None:
            return None
        (memory, disk), key = self._tiers, self._result_key(encoded)
        if value := memory.get(key):
            memory.keep([(key, value, len(value))])
            return decode(value).header
        if disk and (node := disk.get(key)):
            if isinstance(node.header, tuple) and sound(node.header):
                return node.header
            disk.fail(Damaged("the cache is damaged: a result is malformed"))
        return None

    def keep_result(self, encoded: Sequence[EncodedToken], answer: tuple[Any, ...]) -> None:
        """Store a whole sentence's answer, a tuple of plain values, in memory and on disk."""
        if self._tiers:
            node = self.result_node(encoded, answer)
            self._tiers.memory.keep([(node.key, value := encode(node), len(value))])
            if self._tiers.disk:
                self._tiers.disk.put_encoded(node.key, node.parent, value)

    def result_node(self, encoded: Sequence[EncodedToken], answer: tuple[Any, ...]) -> Node:
        """The cache's node for a whole sentence's answer. It needs no layers, so it has no parent."""
        return Node(self._result_key(encoded), NO_PARENT, tuple(answer))

    def best(self, encoded: Sequence[EncodedToken]) -> Scored | None:
        """The cached tree of a whole sentence, or None."""

        def sound(found: tuple[Any, ...]) -> bool:
            match found:
                case (tuple(linearised), float()):
                    return is_linearised(linearised, len(encoded))
            return False

        return Scored(*found) if (found := self.result(encoded, sound)) else None

    def _find(
        self, tiers: Tiers, keys: tuple[bytes, ...], words: Ints, start: int
    ) -> list[Indices]:
        layers: list[Indices] = []
        latest = self._latest.prefix
        for j, key in enumerate(keys[start:], start):
            layer = tiers.memory.get(key)
            if layer is None and j < len(latest.derivative.layers) and latest.keys[j] == key:
                layer = owned(latest.derivative.layers[j])
            if layer is None and tiers.disk and (node := tiers.disk.get(key)):
                try:
                    layer = self._engine.unpack(memoryview(node.body), words[: j + 1])
                except ValueError as error:
                    tiers.disk.fail(Damaged(f"the cache is damaged: {error}"))
            if layer is None:
                break
            layers.append(layer)
        return layers

    def _result_key(self, encoded: Sequence[EncodedToken]) -> bytes:
        return child_key(self._root, RESULT, self._in_keys(_as_bytes(encoded)))


def as_array(before: Ints, encoded: Sequence[EncodedToken]) -> Ints:
    """The encoded tokens in `before`, followed by those in `encoded`, as a new [words, 3] array."""
    data = bytearray(before.tobytes() + _as_bytes(encoded))
    return np.ndarray((len(data) // _WORD, 3), np.int32, data)


def _as_bytes(encoded: Sequence[EncodedToken]) -> bytes:
    return struct.pack(f"<{3 * len(encoded)}i", *chain.from_iterable(encoded))


def _shared_words(a: bytes, b: bytes) -> int:
    length = min(len(a), len(b))
    differences = int.from_bytes(a[:length]) ^ int.from_bytes(b[:length])
    return (8 * length - differences.bit_length()) // (8 * _WORD)
