"""Filling a cache ahead of its use."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from derpp.backends import costs
from derpp.backends.base import Backend
from derpp.backends.gate import Gate
from derpp.backends.preparing import Preparation
from derpp.backends.reuse import Need, Prefix
from derpp.backends.tiers import EncodedToken
from derpp.backends.workers import on_threads
from derpp.cache.disk import Disk
from derpp.cache.node import NO_PARENT, Node, encode
from derpp.cache.prefix_counts import PrefixCounts
from derpp.cache.trie import footprint, room_in
from derpp.errors import DerppError

Words = tuple[EncodedToken, ...]
Watch = Callable[[Iterable[Words], str], Iterable[Words]]  # shows progress through named items

_A_RUN = 4096  # about the bytes that a run takes beside its layers


@dataclass
class Warmed:
    """What a cache holds of a corpus, whether this run or an earlier one stored it.

    Attributes:
        sentences: How many were read.
        results: How many of their results are stored.
        layers: How many layers of their prefixes are stored.
        size: About the bytes that those take.
        full: Whether something was left out for want of room.
        work: About the seconds that deriving those layers takes, each time that all the input is
            used. It is estimated from counts, for a typical core.
        saving: How many of those seconds reading the layers should save.
        prepared: The bytes, beside `size`, of what the model prepares for sums and unfinished trees.
    """

    sentences: int = 0
    results: int = 0
    layers: int = 0
    size: int = 0
    full: bool = False
    work: float = 0.0
    saving: float = 0.0
    prepared: int = 0


class Warmer:
    """Fills a cache through a backend. It stops short of the limit, so it never evicts what it stored."""

    def __init__(self, backend: Backend, disk: Disk, jobs: int, watch: Watch | None) -> None:
        self._backend, self._disk, self._jobs, self._watch = backend, disk, jobs, watch
        self._room, self._done = room_in(disk.max_size) * 9 // 10, Warmed()
        self._counted: set[bytes] = set()
        self._key = backend.reuse.answers.key

    def prepare(self, preparations: Iterable[Preparation[Any]]) -> None:
        """Store what a model prepares, each part if the cache is large enough for it."""
        with self._disk.by_hand():
            for preparation in preparations:
                with suppress(DerppError, MemoryError):  # the model may still give trees
                    self._done.prepared += preparation.store()
        self._room -= self._done.prepared

    def with_prefixes(self, prefixes: Iterable[Words]) -> Warmed:
        """Store the layers of each encoded prefix, until the cache is full."""
        with self._disk.by_hand():
            self._store_layers((words, None) for words in self._reading(prefixes))
        return self._done

    def with_corpus(self, sentences: Iterable[Words]) -> Warmed:
        """Store the results of encoded sentences, and then the layers of their commonest prefixes.

        Results come first, as they save most for their size. A layer's size and the work that it
        saves grow alike, so its count alone ranks it. A prefix that is too cheap is passed over.
        """
        prefix_counts, room = PrefixCounts[EncodedToken](), self._room
        with self._disk.by_hand():
            self._room = room // 2  # the other half is for whatever turns out to recur
            self._store_results(
                words
                for words in self._reading(sentences)
                if not prefix_counts.add(words) and not self._done.full
            )
            self._room, full, self._done.full = room, self._done.full, False
            repeated = prefix_counts.repeated_sentences() if full else []
            missing = (words for words in repeated if self._key(words) not in self._disk)
            self._store_results(takewhile(lambda _: not self._done.full, missing))
            prefixes: Iterable[Words] = prefix_counts.repeated_prefixes()
            prefixes = self._watch(prefixes, "prefixes") if self._watch else prefixes
            self._store_layers((words, prefix_counts.count(words) - 1) for words in prefixes)
        self._done.full |= full
        return self._done

    def _reading(self, sentences: Iterable[Words]) -> Iterator[Words]:
        for words in sentences:
            self._done.sentences += 1
            yield words

    def _store_results(self, sentences: Iterable[Words]) -> None:
        def node(words: Words) -> Node | None:
            answer = self._backend.answer(words)
            return Node(self._key(words), NO_PARENT, answer) if answer else None

        gate = Gate(self._jobs, self._backend.memory)
        nodes = on_threads(gate.guarded(node, tuple), sentences, gate.jobs, order=tuple)
        for found in filter(None, nodes):
            # Sentences are read ahead, and what is stored must not depend on how far.
            if not self._done.full and self._reserve(footprint(encode(found))):
                self._done.results += 1
                self._put([found] if found.key not in self._disk else [])

    def _store_layers(self, prefixes: Iterable[tuple[Words, int | None]]) -> None:
        """Store each prefix that is worth it for its number of repeats, or that comes without one."""
        reuse = self._backend.reuse
        for words, repeats in prefixes if self._backend.has_layers else ():
            prefix = reuse.derive(Prefix(), words, Need.BORROW)
            layers = prefix.derivative.layers
            new = layers[(start := sum(key in self._counted for key in prefix.keys)) :]
            work, size = sum(map(reuse.engine.work, new)), sum(layer.nbytes for layer in new)
            if not new or not (repeats is None or costs.worth_writing(work, size, repeats)):
                continue
            if not self._reserve(size + int(size * reuse.spare_room) + _A_RUN):
                return
            self._put(reuse.new_runs(self._disk, prefix, len(layers)))
            self._counted.update(prefix.keys[start : len(layers)])
            self._done.layers += len(new)
            uses = 1 + (repeats or 0)
            self._done.work += uses * work / 1e9
            self._done.saving += uses * max(costs.saving(work, size), 0) / 1e9

    def _reserve(self, size: int) -> bool:
        if fits := self._done.size + size <= self._room:
            self._done.size += size
        self._done.full |= not fits
        return fits

    def _put(self, nodes: list[Node]) -> None:
        self._disk.put(*nodes)
        self._disk.check()
