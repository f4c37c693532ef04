"""Long prefixes that were warmed, each stored in whatever compact form its backend goes on from.

A form has one or more parts. The first is a node that is named by the prefix's text, and each further
one is the child of the part before. Above the first is a *stem*: an empty node that is named by the
first few words, so that a sentence which begins in another way takes one look-up.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

from derpp.cache.disk import Disk
from derpp.cache.folder import Damaged
from derpp.cache.node import COMPACT, NO_PARENT, STEM, Node, child_key
from derpp.reuse.answers import text_of
from derpp.reuse.layers import MIN_PREFIX_BYTES
from derpp.reuse.tiers import TOKEN
from derpp.text.sentence import Sentence

SHORTEST = MIN_PREFIX_BYTES // TOKEN  # words of a prefix
_AT_ONCE = 32


class Compact(NamedTuple):
    """A prefix's compact form."""

    header: Any  # plain values
    parts: Sequence[bytes]


class Found(NamedTuple):
    """The first part of the compact form of a sentence's prefix."""

    key: bytes
    words: int
    encoded: bytes  # the prefix's tokens, which are yet to be checked
    header: Any
    part: bytes | memoryview


class WarmedPrefixes:
    """The compact forms below one root of a cache."""

    def __init__(self, root: bytes, disk: Disk) -> None:
        self._root, self._disk = root, disk

    def longest(self, sentences: Sequence[Sentence], most: float) -> Iterator[dict[int, Found]]:
        """The form of each sentence's longest prefix that leaves at `most` so many words.

        They come by the sentences' places, a few at a time, so that their memory is used again.
        """
        if not self._disk.has_kind(self._root, STEM):
            return
        long = [at for at, sentence in enumerate(sentences) if len(sentence.tokens) >= SHORTEST]
        stems = [self._key(STEM, sentences[at], SHORTEST) for at in long]
        begun = [*compress(long, self._disk.holds(stems))]
        for first in range(0, len(begun), _AT_ONCE):
            some = {at: sentences[at] for at in begun[first : first + _AT_ONCE]}
            if found := self._longest(some, most):
                yield found

    def further_parts(self, found: Found) -> Iterator[bytes | memoryview]:
        """The parts after the first, lazily, as far as they have not been evicted."""
        key = found.key
        while node := self._disk.get(key := child_key(key, COMPACT, b"")):
            yield node.body

    def nodes(self, prefix: Sentence, encoded: bytes, compact: Compact) -> list[Node]:
        """What a cache needs to hold the compact form of a prefix of SHORTEST words or more."""
        stem = Node(self._key(STEM, prefix, SHORTEST), NO_PARENT, None)
        key, (first, *rest) = self._key(COMPACT, prefix, len(prefix.tokens)), compact.parts
        nodes = [stem, Node(key, stem.key, (encoded, compact.header), first)]
        for part in rest:
            nodes.append(Node(child_key(nodes[-1].key, COMPACT, b""), nodes[-1].key, None, part))
        return nodes

    def fail(self, cause: object) -> None:
        """Give the cache up, as a form does not fit its model."""
        self._disk.fail(Damaged(f"the cache is damaged: {cause}"))

    def _longest(self, sentences: dict[int, Sentence], most: float) -> dict[int, Found]:
        found, further = {}, 0
        while sentences and further <= most:
            ends = {at: len(sentence.tokens) - further for at, sentence in sentences.items()}
            keys = [self._key(COMPACT, sentences[at], end) for at, end in ends.items()]
            for (at, end), node in zip(ends.items(), self._disk.get_all(keys), strict=True):
                match node:
                    case Node(key, _, (bytes(words), header), part) if len(words) == TOKEN * end:
                        found[at] = Found(key, end, words, header, part)
                    case Node():
                        self.fail("a compact prefix is malformed")
                if node or end == SHORTEST:
                    del sentences[at]
            further += 1
        return found

    def _key(self, kind: bytes, sentence: Sentence, end: int) -> bytes:
        tags = sentence.tags[:end] if sentence.tags else ()
        return child_key(self._root, kind, text_of(sentence.tokens[:end], tags))
