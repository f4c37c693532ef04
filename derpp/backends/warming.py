"""Filling a cache ahead of its use."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile

from derpp.backends.base import Backend
from derpp.backends.reuse import EncodedToken, Need, Prefix
from derpp.backends.workers import on_threads
from derpp.cache.disk import Disk
from derpp.cache.node import Node, encode
from derpp.cache.prefix_counts import PrefixCounts
from derpp.cache.trie import footprint, room_in

Words = tuple[EncodedToken, ...]
Watch = Callable[[Iterable[Words], str], Iterable[Words]]  # shows progress through named items


@dataclass
class Warmed:
    """What a cache holds of a corpus, whether this run or an earlier one stored it.

    Attributes:
        sentences: How many were read.
        results: How many of their results are stored.
        layers: How many layers of their prefixes are stored.
        size: About the bytes that those take.
        full: Whether something was left out for want of room.
    """

    sentences: int = 0
    results: int = 0
    layers: int = 0
    size: int = 0
    full: bool = False


class Warmer:
    """Fills a cache through a backend. It stops short of the limit, so it never evicts what it stored."""

    def __init__(self, backend: Backend, disk: Disk, jobs: int, watch: Watch | None) -> None:
        self._backend, self._disk, self._jobs, self._watch = backend, disk, jobs, watch
        self._room, self._done = room_in(disk.max_size) * 9 // 10, Warmed()
        self._counted: set[bytes] = set()

    def with_prefixes(self, prefixes: Iterable[Words]) -> Warmed:
        """Store the layers of each encoded prefix, until the cache is full."""
        with self._disk.by_hand():
            self._store_layers(self._reading(prefixes))
        return self._done

    def with_corpus(self, sentences: Iterable[Words]) -> Warmed:
        """Store the results of encoded sentences, and then the layers of their commonest prefixes.

        Results come first, as they save most for their size. A layer's size and the work that it
        saves grow alike, so its count alone ranks it.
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
            stored = self._backend.reuse.result
            missing = (words for words in repeated if not stored(words, lambda _: True))
            self._store_results(takewhile(lambda _: not self._done.full, missing))
            prefixes = prefix_counts.repeated_prefixes()
            self._store_layers(self._watch(prefixes, "prefixes") if self._watch else prefixes)
        self._done.full |= full
        return self._done

    def _reading(self, sentences: Iterable[Words]) -> Iterator[Words]:
        for words in sentences:
            self._done.sentences += 1
            yield words

    def _store_results(self, sentences: Iterable[Words]) -> None:
        def node(words: Words) -> Node | None:
            answer = self._backend.answer(words)
            return self._backend.reuse.result_node(words, answer) if answer else None

        for found in filter(None, on_threads(node, sentences, self._jobs, order=tuple)):
            # Sentences are read ahead, and what is stored must not depend on how far.
            self._done.results += not self._done.full and self._store([found])

    def _store_layers(self, prefixes: Iterable[Words]) -> None:
        reuse = self._backend.reuse
        for words in prefixes if self._backend.has_layers else ():
            prefix = reuse.derive(Prefix(), words, Need.BORROW)
            start = sum(key in self._counted for key in prefix.keys)
            nodes = list(reuse.nodes(prefix, start, len(prefix.derivative.layers)))
            if not self._store(nodes):
                return
            self._counted.update(node.key for node in nodes)
            self._done.layers += len(nodes)

    def _store(self, nodes: list[Node]) -> bool:
        values = [*map(encode, nodes)]
        size = sum(map(footprint, values))
        if self._done.size + size > self._room:
            self._done.full = True
            return False
        self._done.size += size
        for node, value in zip(nodes, values, strict=True):
            if node.key not in self._disk:
                self._disk.put_encoded(node.key, node.parent, value)
        self._disk.check()
        return True
