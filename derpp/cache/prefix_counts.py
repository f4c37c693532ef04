"""Counting the prefixes of a corpus in bounded memory."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)

NODES = 400_000  # about 100 MB


class _Node(Generic[Item]):
    __slots__ = ("children", "count", "ends")

    def __init__(self) -> None:
        self.count = self.ends = 0
        self.children: dict[Item, _Node[Item]] = {}


class PrefixCounts(Generic[Item]):
    """Counts of sentences and their prefixes, in a trie of about so many `nodes`.

    When it is full, the rarest prefixes are forgotten; so a count may be too low, never too high.

    >>> counts = PrefixCounts()
    >>> for sentence in "abc", "abd", "abd", "ax":
    ...     _ = counts.add(sentence)
    >>> ["".join(prefix) for prefix in counts.repeated_prefixes()]
    ['a', 'ab', 'abd']
    """

    def __init__(self, nodes: int = NODES) -> None:
        self._root, self._size, self._limit = _Node[Item](), 0, nodes

    def add(self, sentence: Sequence[Item]) -> int:
        """Count a sentence and its prefixes. Returns how often it has come before."""
        if self._size > self._limit:
            self._forget()
        node = self._root
        for item in sentence:
            if item not in node.children:
                node.children[item] = _Node()
                self._size += 1
            node = node.children[item]
            node.count += 1
        node.ends += 1
        return node.ends - 1

    def count(self, prefix: Sequence[Item]) -> int:
        """How often a prefix came, which must be one of the `repeated_prefixes`."""
        node = self._root
        for item in prefix:
            node = node.children[item]
        return node.count

    def repeated_prefixes(self) -> list[tuple[Item, ...]]:
        """The prefixes that came more than once, commonest first.

        A prefix that is always followed by the same item is left out, in favour of the longer one.
        """
        found = [
            (node.count, prefix)
            for prefix, node in self._walk(least=2)
            if all(child.count < node.count for child in node.children.values())
        ]
        return [prefix for _, prefix in sorted(found, key=lambda pair: (-pair[0], len(pair[1])))]

    def repeated_sentences(self) -> list[tuple[Item, ...]]:
        """The whole sentences that came more than once, commonest first."""
        found = [(node.ends, prefix) for prefix, node in self._walk(least=2) if node.ends > 1]
        return [prefix for _, prefix in sorted(found, key=lambda pair: -pair[0])]

    def _walk(self, least: int) -> Iterator[tuple[tuple[Item, ...], _Node[Item]]]:
        stack: list[tuple[tuple[Item, ...], _Node[Item]]]
        stack = [((item,), node) for item, node in self._root.children.items()]
        while stack:
            prefix, node = stack.pop()
            if node.count >= least:
                yield prefix, node
                stack += [((*prefix, item), child) for item, child in node.children.items()]

    def _forget(self) -> None:
        """Drop the rarest prefixes, until at most half the room is taken."""
        sizes = Counter(node.count for _, node in self._walk(least=1))
        least = 1
        for count in sorted(sizes):
            if self._size > self._limit // 2:
                least, self._size = count + 1, self._size - sizes[count]
        for node in [self._root, *(node for _, node in self._walk(least))]:
            node.children = {item: n for item, n in node.children.items() if n.count >= least}
