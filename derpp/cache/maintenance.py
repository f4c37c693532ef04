"""Looking after a cache: what it holds, whether it is sound, and making it smaller."""

import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from derpp.cache import files, pages
from derpp.cache import folder as folders
from derpp.cache.disk import check_size
from derpp.cache.environment import Environment, Transaction
from derpp.cache.faults import cause_of
from derpp.cache.folder import DATA, Damaged, Unusable
from derpp.cache.node import LAYER, NO_PARENT, RESULT, SPACE, Node, decode, kind_of
from derpp.cache.trie import (
    DEFAULT_SIZE,
    ENTRY,
    INDEX,
    QUEUE,
    VALUE,
    Trie,
    answers_in,
    read_entry,
    room_in,
)
from derpp.cache.writing import sweep, write_nodes
from derpp.errors import warn
from derpp.files.paths import PathLike, blaming


@dataclass(frozen=True)
class Stats:
    """A cache's format; its numbers of grammars, layers and results; and its sizes in bytes."""

    format: int
    grammars: int
    layers: int
    results: int
    used_bytes: int
    file_bytes: int
    max_bytes: int


def stats(folder: PathLike) -> Stats:
    """Count what the cache in a folder holds.

    Raises:
        DerppError: The folder is not a cache, or cannot be read.
    """

    def count(transaction: Transaction) -> Stats:
        trie = Trie(transaction)
        grammars, layers, results = set(), 0, 0
        for key, value in trie.table(ENTRY):
            grammars.add(key[:SPACE])
            results += kind_of(key) == RESULT
            layers += read_entry(key, value).layers if kind_of(key) == LAYER else 0
        results += sum(kind_of(key) == RESULT for key, _ in trie.table(INDEX))
        version, limit = folders.version_of(Path(folder)), trie.settings()[0]
        on_disk = Path(folder, DATA).stat().st_size + trie.outside()
        return Stats(version, len(grammars), layers, results, trie.size(), on_disk, limit)

    with _opened(folder) as environment:
        return environment.read(count)


def verify(folder: PathLike) -> list[str]:
    """Describe every fault in a cache's pages, checksums and links. Writers wait meanwhile.

    Raises:
        DerppError: The folder is not a cache, or cannot be read.
    """

    def check(transaction: Transaction) -> list[str]:
        return pages.faults(Path(folder)) or list(_node_faults(Trie(transaction), Path(folder)))

    with _opened(folder) as environment:
        try:
            return environment.write(check)
        except Damaged as error:
            return [error.cause]


def prune(folder: PathLike, max_size: int | None = None) -> None:
    """Write a cache anew, within `max_size` bytes and without damaged nodes.

    Raises:
        DerppError: The folder is not a cache, the cache is in use, or the size is out of range.
    """
    check_size(max_size)
    with _opened(folder) as old:
        old.hold(alone=True)
        with suppress(Damaged):
            folders.version_of(old.folder)
        folders.finish(old.folder)
        draft = old.folder / "pruning"
        shutil.rmtree(draft, ignore_errors=True)
        try:
            folders.claim(draft, create=True)
            with closing(Environment.of(draft)) as new:
                _copy(old, new, max_size)
            old.unmap()
            (draft / DATA).replace(old.folder / DATA)
            pages.vouch(old.folder)
            sweep(old)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _copy(old: Environment, new: Environment, max_size: int | None) -> None:
    sound, size = not pages.faults(old.folder), max_size or DEFAULT_SIZE
    if sound:
        with suppress(Damaged):
            size = max_size or old.read(lambda t: Trie(t).settings())[0]
            old.write(lambda t: Trie(t).evict(room_in(size)))
    else:
        warn("the cache's pages are damaged, so it starts again empty", str(old.folder))
    new.write(lambda t: Trie(t).set_max_size(size))
    write_nodes(new, _sound_nodes(old) if sound else ())


def _sound_nodes(environment: Environment) -> Iterator[Node]:
    """In the order of their birth, so parents come first."""
    after = b""

    def more(transaction: Transaction) -> list[tuple[bytes, bytes]]:
        return list(islice(Trie(transaction).table(VALUE, after), 64))

    while rows := environment.read(more):
        after = rows[-1][0] + b"\0"
        for _, value in rows:
            with suppress(Damaged):
                yield _with_sound_file(decode(value), environment.folder)


def _with_sound_file(node: Node, folder: Path) -> Node:
    """The same node. Raises `Damaged` if it has a file that is missing or unsound."""
    try:
        if node.file:
            files.read(folder, node, 0, len(node.ends), None)
    except FileNotFoundError:
        raise Damaged("the cache is damaged: a file of layers is missing") from None
    return node


@contextmanager
def _opened(folder: PathLike) -> Iterator[Environment]:
    with blaming(folder):
        folders.claim(Path(folder), create=False)
        with closing(Environment.of(Path(folder))) as environment:
            try:
                yield environment
            except Unusable as error:
                error.file = str(folder)
                raise
            except OSError as error:
                cause = f"the cache failed: {cause_of(error, environment.folder)}"
                raise Unusable(cause, str(folder)) from None


def _node_faults(trie: Trie, folder: Path) -> Iterator[str]:
    trie.settings()
    children, entries, leaves, outside = Counter[bytes](), 0, 0, 0
    indexed = Counter(bundle for _, bundle in trie.table(INDEX))
    for key, value in trie.table(ENTRY):
        entries, answers = entries + 1, indexed.pop(key, 0)
        try:
            entry = read_entry(key, value)
            children[key] += entry.children
            leaves += not entry.children
            if not children[key]:
                del children[key]
            if entry.parent != NO_PARENT:
                children[entry.parent] -= 1
            outside += entry.file_size
            node = _with_sound_file(trie.node(entry), folder)
            if trie.bundles_of(answers_in(node)).count(key) != answers:
                yield f"the index names answers that node {key.hex()} lacks"
        except Damaged as error:
            yield f"{error.cause} at node {key.hex()}"
    yield from (
        f"node {key.hex()} is missing or miscounts its children" for key, n in children.items() if n
    )
    queued = (QUEUE + key for key, _ in trie.table(QUEUE))
    waiting = Counter(bool((e := trie.entry(key[9:])) and e.queue_key == key) for key in queued)
    if waiting != Counter({True: leaves}):
        yield "the queue does not hold just the leaves"
    if sum(1 for _ in trie.table(VALUE)) != entries:
        yield "values and entries differ in number"
    if indexed:
        yield "the index names bundles that are missing"
    if outside != trie.outside():
        yield "the size of the files of layers is misstated"
