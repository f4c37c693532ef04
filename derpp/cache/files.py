"""Files beside LMDB's that hold long runs of layers, so that kernels read them where they lie.

A file is written once, under a new name, and is only ever unlinked. A map of it therefore stays
whole, whatever other processes evict or prune.
"""

import mmap
import os
import re
import secrets
from collections import deque
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from io import FileIO
from itertools import pairwise
from pathlib import Path
from weakref import WeakSet, finalize

from xxhash import xxh3_64_intdigest

from derpp.cache.folder import Damaged
from derpp.cache.node import File, Node
from derpp.jit.arrays import Indices, aligned

FOLDER = "layers"
LEAST = 64 << 10  # bytes; a smaller run stays in LMDB

_LEAST_MAPPED = 256 << 10  # bytes; fewer are quicker to copy than to map
_MOST_MAPS = 64  # each holds a file descriptor, so any further layers are copied
_MOST_VERIFIED = 1 << 15
_MOST_COPIED = 16 << 20  # bytes that are read into spare memory to be verified
_WRONG_SIZE = "the cache is damaged: a file of layers has the wrong size"

_maps: WeakSet[mmap.mmap] = WeakSet()
_spare: deque[Indices] = deque(maxlen=2)
_verified: dict[tuple[int, ...], int] = {}  # for each state of a file, a mask of its sound layers


def moved_out(node: Node) -> Node:
    """The node that stands for a run in LMDB once its body is in a file of a new name."""
    sums = tuple(map(xxh3_64_intdigest, _parts(memoryview(node.body), 0, node.ends)))
    return node._replace(body=b"", file=File(secrets.randbits(63) + 1, sums))


def write(folder: Path, name: int, body: bytes | memoryview) -> None:
    """Write a file that no stored node names yet. The caller holds LMDB's lock for writing."""
    (folder / FOLDER).mkdir(exist_ok=True)
    Path(_path(folder, name)).write_bytes(body)


def read(
    folder: Path, node: Node, first: int, last: int, check: Callable[[memoryview], object] | None
) -> memoryview:
    """The bytes of a run's layers from `first` to `last`, from its file.

    Their checksums are compared, and `check` is called, unless this process has done both since the
    file last changed. Without a `check`, the checksums are always compared.

    Raises:
        Damaged: The file has the wrong size, or a checksum is wrong.
        OSError: It cannot be read. Another process may have evicted it.
    """
    assert node.file, "the run has no file"
    start, end = node.place(first, last)
    with FileIO(_path(folder, node.file.name)) as file:
        if (state := os.fstat(file.fileno())).st_size != node.ends[-1]:
            raise Damaged(_WRONG_SIZE)
        identity = hash((node.key, node.ends, node.file)), state.st_ino, state.st_ctime_ns
        known, wanted = _verified.get(identity, 0), (1 << last) - (1 << first)
        if check and not wanted & ~known:
            return _mapped(file, start, end)
        data, checksums = _with_checksums(file, start, node.ends[first:last])
    if checksums != node.file.checksums[first:last]:
        raise Damaged("the cache is damaged: a checksum is wrong")
    if check:
        check(data)
        if len(_verified) >= _MOST_VERIFIED:
            _verified.clear()
        _verified[identity] = known | wanted
    return data


def remove(folder: Path, names: Iterable[int]) -> None:
    """Unlink some files. One that is gone, or that Windows keeps for a reader, is passed over."""
    for name in names:
        with suppress(OSError):
            Path(_path(folder, name)).unlink()


def sweep(folder: Path, used: Container[int]) -> None:
    """Remove the files that a killed writer left. The caller holds LMDB's lock for writing."""
    with suppress(FileNotFoundError):
        found = (path.name for path in (folder / FOLDER).iterdir())
        names = [int(name, 16) for name in found if re.fullmatch("[0-9a-f]{16}", name)]
        remove(folder, [name for name in names if name not in used])


def _path(folder: Path, name: int) -> str:
    return f"{folder}/{FOLDER}/{name:016x}"


def _parts(data: memoryview, start: int, ends: tuple[int, ...]) -> list[memoryview]:
    """The layers in `data`, which is the part of a run from byte `start` on."""
    return [data[low - start : high - start] for low, high in pairwise((start, *ends))]


def _with_checksums(
    file: FileIO, start: int, ends: tuple[int, ...]
) -> tuple[memoryview, tuple[int, ...]]:
    """The layers of a file from byte `start` on, and the checksum of each.

    A checksum reads every page. Unless a file system has huge pages, faulting those into a map costs
    more than copying them to memory that has been used before.
    """
    if ends[-1] - start > _MOST_COPIED:
        data = _mapped(file, start, ends[-1])
        return data, tuple(map(xxh3_64_intdigest, _parts(data, start, ends)))
    data = _spare_memory(ends[-1] - start)
    file.seek(start)
    layers = (_filled(file, layer) for layer in _parts(data, start, ends))
    return data.toreadonly(), tuple(map(xxh3_64_intdigest, layers))


def _spare_memory(size: int) -> memoryview:
    """Aligned bytes, which are lent again once nothing refers to them."""
    if size < _LEAST_MAPPED:
        return aligned(size // 4).data.cast("B")
    try:
        buffer = _spare.pop()
    except IndexError:
        buffer = aligned(0)
    if buffer.nbytes < size:
        buffer = aligned(size // 2)  # twice the size, of which only what is used takes memory
    lent = buffer[: size // 4]
    finalize(lent, _spare.append, buffer).atexit = False
    return lent.data.cast("B")


def _filled(file: FileIO, buffer: memoryview) -> memoryview:
    if file.readinto(buffer) != len(buffer):
        raise Damaged(_WRONG_SIZE)
    return buffer


def _mapped(file: FileIO, start: int, end: int) -> memoryview:
    """A file's bytes from `start` to `end`. They are copied if they are few, or if many are mapped."""
    if end - start < _LEAST_MAPPED or len(_maps) >= _MOST_MAPS:
        file.seek(start)
        return _filled(file, aligned((end - start) // 4).data.cast("B"))
    skip = start % mmap.ALLOCATIONGRANULARITY
    found = mmap.mmap(
        file.fileno(), end - start + skip, access=mmap.ACCESS_READ, offset=start - skip
    )
    _maps.add(found)
    return memoryview(found)[skip:]
