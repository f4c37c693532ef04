"""Filling a cache ahead of its use."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, takewhile
from typing import Any, NamedTuple, cast

from derpp.backends.base import Backend
from derpp.backends.trees import Trees
from derpp.cache.disk import Disk
from derpp.cache.node import KEY, Node, packed
from derpp.cache.prefix_counts import PrefixCounts
from derpp.cache.trie import AN_ANSWER, room_in
from derpp.errors import DerppError
from derpp.results.columns import Answer
from derpp.reuse import costs
from derpp.reuse.answers import as_stored, key_of
from derpp.reuse.layers import Lifetime, Prefix
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken, as_bytes
from derpp.reuse.warmed import SHORTEST
from derpp.text.sentence import Sentence
from derpp.threads.gate import Gate
from derpp.threads.workers import on_threads

Words = tuple[EncodedToken, ...]
Watch = Callable[[Iterable[Any], str], Iterable[Any]]  # shows progress through named items

_A_RUN = 4096  # about the bytes that a run takes beside its layers
_A_BUNDLE = 400  # and that a bundle takes beside its answers, if it has only one

_Token = tuple[str, str | None, EncodedToken]  # with its tag and its encoding


class Encoded(NamedTuple):
    """A sentence with its tokens as a backend sees them, closed cells included."""

    sentence: Sentence
    words: Words

    @staticmethod
    def of(tokens: Iterable[_Token]) -> "Encoded":
        """The inverse of `triples`."""
        texts, tags, words = zip(*tokens, strict=True)
        return Encoded(Sentence(texts, tags), words)

    @property
    def tokens(self) -> tuple[str, ...]:
        """The sentence's tokens."""
        return self.sentence.tokens

    def triples(self) -> list[_Token]:
        """Each token with its tag and its encoding."""
        return [
            (*pair, word) for pair, word in zip(self.sentence.tagged(), self.words, strict=True)
        ]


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
        prefixes: How many long prefixes are stored in a compact form, beside `layers` and within `size`.
    """

    sentences: int = 0
    results: int = 0
    layers: int = 0
    size: int = 0
    full: bool = False
    work: float = 0.0
    saving: float = 0.0
    prepared: int = 0
    prefixes: int = 0


class Warmer:
    """Fills a cache through a backend. It stops short of the limit, so it never evicts what it stored.

    Args:
        batch: The most sentences that a thread takes at once.
    """

    def __init__(
        self, backend: Backend, disk: Disk, jobs: int, watch: Watch | None, batch: int
    ) -> None:
        self._backend, self._disk, self._watch = backend, disk, watch
        self._jobs, self._batch = jobs, batch
        self._room, self._done = room_in(disk.max_size) * 9 // 10, Warmed()
        self._counted: set[bytes] = set()

    def prepare(self, preparations: Iterable[Preparation[Any]]) -> None:
        """Store what a model prepares, each part if the cache is large enough for it."""
        with self._disk.without_admission():
            for preparation in preparations:
                with suppress(DerppError, MemoryError):  # the model may still give trees
                    self._done.prepared += preparation.store()
        self._room -= self._done.prepared

    def with_prefixes(self, prefixes: Iterable[Encoded]) -> Warmed:
        """Store each encoded prefix, until the cache is full: a long one in any compact form."""
        with self._disk.without_admission():
            for one in self._reading(prefixes):
                if self._done.full:
                    break
                if self._backend.has_layers and not self._store_compact(one):
                    self._store_layers([(one.words, None)])
                self._disk.flush()
        return self._done

    def with_corpus(self, sentences: Iterable[Encoded], closes_cells: bool) -> Warmed:
        """Store the results of encoded sentences, and then the layers of their commonest prefixes.

        Results come first, as they save most for their size. A layer's size and the work that it
        saves grow alike, so its count alone ranks it. A prefix that is too cheap is passed over.
        """
        counts, room = PrefixCounts[_Token](), self._room
        with self._disk.without_admission():
            self._room = room // 2  # the other half is for whatever turns out to recur
            new = (one for one in self._reading(sentences) if not counts.add(one.triples()))
            self._store_results((one for one in new if not self._done.full), closes_cells)
            self._room, full, self._done.full = room, self._done.full, False
            repeated = map(Encoded.of, counts.repeated_sentences() if full else [])
            missing = (one for one in repeated if not self._disk.answers([self._key(one)])[0])
            self._store_results(takewhile(lambda _: not self._done.full, missing), closes_cells)
            prefixes: Iterable[Any] = counts.repeated_prefixes()
            prefixes = self._watch(prefixes, "prefixes") if self._watch else prefixes
            self._store_layers((Encoded.of(one).words, counts.count(one) - 1) for one in prefixes)
        self._done.full |= full
        return self._done

    def _reading(self, sentences: Iterable[Encoded]) -> Iterator[Encoded]:
        for one in sentences:
            self._done.sentences += 1
            yield one

    def _key(self, encoded: Encoded) -> bytes:
        return key_of(self._backend.reuse.root, *encoded)

    def _store_results(self, sentences: Iterable[Encoded], closes_cells: bool) -> None:
        backend, gate = self._backend, Gate(self._jobs, self._backend.memory)

        def attempt(one: Encoded) -> Answer | None:
            found = cast(Trees, backend).attempt(*one)
            return found if isinstance(found, dict) else None

        def answers(batch: list[Encoded]) -> list[tuple[Encoded, Answer | None]]:
            if closes_cells:
                return [*zip(batch, gate.map(attempt, batch), strict=True)]
            return [
                *zip(batch, backend.answer_all([one.sentence for one in batch], gate), strict=True)
            ]

        spare = _A_BUNDLE // self._disk.bundled + KEY + AN_ANSWER
        for one, answer in chain.from_iterable(on_threads(answers, sentences, gate, self._batch)):
            key, (value,) = self._key(one), packed([answer and as_stored(answer)])
            # Sentences are read ahead, and what is stored must not depend on how far.
            if answer and not self._done.full and self._reserve(len(value) * 5 // 4 + spare):
                self._done.results += 1
                if self._disk.answers([key]) != [value]:
                    self._disk.put_answers({key: value})
                self._disk.check()

    def _store_compact(self, prefix: Encoded) -> bool:
        """Store a prefix in its backend's compact form, if there is room. False if it has no such form."""
        backend, nodes = self._backend, list[Node]()
        if len(prefix.words) < SHORTEST or not (warmed := backend.warmed):
            return False
        if found := next(warmed.longest([prefix.sentence], 0), None):
            key, parts = found[0].key, [found[0].part, *warmed.further_parts(found[0])]
        elif compact := backend.compacted(prefix.words):
            nodes = warmed.nodes(prefix.sentence, as_bytes(prefix.words), compact)
            key, parts = nodes[1].key, [*compact.parts]
        else:
            return False
        if key not in self._counted and self._reserve(sum(len(part) + _A_RUN for part in parts)):
            self._disk.write(*nodes)
            self._disk.check()
            self._counted.add(key)
            self._done.prefixes += 1
        return True

    def _store_layers(self, prefixes: Iterable[tuple[Words, int | None]]) -> None:
        """Store each prefix whose repeats would repay the writing. One without a count is always stored."""
        reuse = self._backend.reuse
        for words, repeats in prefixes if self._backend.has_layers else ():
            prefix = reuse.derive(Prefix(), words, Lifetime.BORROWED)
            layers = prefix.derivative.layers
            new = layers[(start := sum(key in self._counted for key in prefix.keys)) :]
            work, size = sum(map(reuse.engine.work, new)), sum(layer.nbytes for layer in new)
            if not new or not (repeats is None or costs.worth_writing(work, size, repeats)):
                continue
            size = sum(reuse.engine.stored(layer).nbytes for layer in new)
            if not self._reserve(size + _A_RUN):
                return
            self._disk.put(*reuse.new_runs(self._disk, prefix, len(layers)))
            self._disk.check()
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
