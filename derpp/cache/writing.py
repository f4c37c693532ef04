"""Adding nodes to a cache, and evicting others, within its limit."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial

from derpp.cache import files
from derpp.cache import folder as folders
from derpp.cache.environment import Environment, Full, Transaction
from derpp.cache.folder import DATA, Unusable
from derpp.cache.node import Node, encode
from derpp.cache.trie import AN_ANSWER, Trie, answers_in, footprint, room_in

_BATCH = 64 << 20
_PAGE = 4096  # each new entry may make LMDB copy one
_SLACK = 256 << 10  # bytes, for the branch pages that even a small write copies
_Encoded = tuple[Node, bytes]  # a node as LMDB is to hold it, and its value there


def write_nodes(environment: Environment, nodes: Iterable[Node]) -> tuple[int, int]:
    """Add nodes, parents first, and evict others. Returns the trie's settings."""
    if not environment.swept:
        sweep(environment)
    try:
        _Writer(environment).write(nodes)
    except BaseException:
        with suppress(Unusable):
            sweep(environment)
        raise
    return environment.read(lambda t: Trie(t).settings())


def sweep(environment: Environment) -> None:
    """Remove the files of layers that no node names."""
    if (environment.folder / files.FOLDER).exists():
        environment.write(lambda t: files.sweep(environment.folder, Trie(t).files()))
    environment.swept = True


class _Writer:
    """A file is written before the node that names it is committed, and removed after it is gone."""

    def __init__(self, environment: Environment) -> None:
        self._environment, self._folder = environment, environment.folder
        self._max_size, _ = environment.read(lambda t: Trie(t).settings())
        self._room = room_in(self._max_size)
        self._bodies: dict[int, bytes | memoryview] = {}  # of the batch's new files, by name

    def write(self, nodes: Iterable[Node]) -> None:
        for batch in self._batches(nodes):
            if any(node.ends or answers_in(node) for node, _ in batch):
                folders.finish(self._folder)  # earlier formats lack runs or bundles
            # Free pages may lie too scattered for a large value. Then more go, or the batch does.
            for _ in range(3):
                if self._fits(partial(self._add, batch), self._growth(batch)):
                    break
                for work in self._renew, self._thin, self._renew:
                    self._fits(work)
            else:
                files.remove(self._folder, self._bodies)
            self._bodies = {}

    def _batches(self, nodes: Iterable[Node]) -> Iterator[list[_Encoded]]:
        """Freed pages come back only two transactions later, so each must be small beside the file."""
        batch: list[_Encoded] = []
        size, most = 0, min(self._max_size // 16, _BATCH)
        for node in nodes:
            if node.ends and files.LEAST <= len(node.body) < self._room_outside() // 2:
                body, node = node.body, files.moved_out(node)
                self._bodies[node.file_name] = body
            value = encode(node)
            if (taken := footprint(value) + node.file_size) < self._room // 2:
                batch.append((node, value))
                size += taken + _PAGE * (1 + len(answers_in(node)))
            elif node.file:
                self._bodies.pop(node.file_name, None)
            if size > most:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    def _growth(self, batch: list[_Encoded]) -> int:
        """A generous guess at what LMDB's file grows by, as new pages and as copies of old ones."""
        answers = sum(len(answers_in(node)) for node, _ in batch)
        copies = min(_PAGE * (len(batch) + answers), self._file_size())
        new = sum(footprint(value) for _, value in batch) + AN_ANSWER * answers
        return 2 * new + copies + _SLACK

    def _file_size(self) -> int:
        return (self._folder / DATA).stat().st_size

    def _room_outside(self) -> int:
        """What files may take. LMDB's file never shrinks; once it is large, it must hold runs itself."""
        return min(self._max_size * 7 // 8 - self._file_size(), self._room)

    def _add(self, batch: list[_Encoded], trie: Trie) -> None:
        trie.add(batch)
        trie.evict(self._room, self._most_outside())
        kept = trie.files()
        for name, body in self._bodies.items():
            if name in kept:
                files.write(self._folder, name, body)
            else:
                trie.dropped.append(name)  # an earlier attempt may have written it

    def _thin(self, trie: Trie) -> None:
        trie.evict(min(trie.size(), self._room) * 7 // 8)

    def _renew(self, trie: Trie) -> None:
        """The least change, which lets the pages that the last one freed be used again."""
        trie.set_max_size(self._max_size)

    def _fits(self, work: Callable[[Trie], None], growth: int = 0) -> bool:
        def run(transaction: Transaction) -> list[int]:
            work(trie := Trie(transaction))
            return trie.dropped

        outside = self._environment.read(lambda t: Trie(t).outside())
        outside = min(outside + sum(map(len, self._bodies.values())), self._most_outside())
        try:
            dropped = self._environment.write(run, self._max_size - outside, growth)
        except Full:
            return False
        files.remove(self._folder, dropped)
        return True

    def _most_outside(self) -> int:
        return max(self._room_outside(), 0) if self._bodies else self._room
