"""Files beside LMDB's that hold long runs of layers, so that kernels read them where they lie.

A file is written once, under a new name, and is only ever unlinked. A map of it therefore stays
whole, whatever other processes evict or prune.
"""

import mmap
import os
import re
import secrets
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from io import FileIO
from itertools import pairwise
from pathlib import Path
from weakref import WeakSet

from xxhash import xxh3_64_intdigest

from derpp.cache.folder import Damaged
from derpp.cache.node import File, Node
from derpp.jit.arrays import aligned

FOLDER = "layers"
LEAST = 64 << 10  # bytes; a smaller run stays in LMDB

_LEAST_MAPPED = 256 << 10  # bytes; fewer are quicker to copy than to map
_MOST_MAPS = 64  # each holds a file descriptor, so any further layers are copied
_MOST_VERIFIED = 1 << 15

_maps: WeakSet[mmap.mmap] = WeakSet()
_verified: dict[tuple[int, ...], int] = {}  # for each state of a file, a mask of its sound layers


def moved_out(node: Node) -> Node:
    """The node that stands for a run in LMDB once its body is in a file of a new name."""
    sums = _checksums(memoryview(node.body), 0, node.ends)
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
        state = os.fstat(file.fileno())
        data = _part(file, start, end) if state.st_size == node.ends[-1] else memoryview(b"")
    if len(data) != end - start:
        raise Damaged("the cache is damaged: a file of layers has the wrong size")
    identity = hash((node.key, node.ends, node.file)), state.st_ino, state.st_ctime_ns
    known, wanted = _verified.get(identity, 0), (1 << last) - (1 << first)
    if wanted & ~known or not check:
        sums = _checksums(data, start, node.ends[first:last])
        if sums != node.file.checksums[first:last]:
            raise Damaged("the cache is damaged: a checksum is wrong")
    if wanted & ~known and check:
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


def _checksums(data: memoryview, start: int, ends: tuple[int, ...]) -> tuple[int, ...]:
    """Those of the layers in `data`, which is the part of a run from byte `start` on."""
    places = pairwise((start, *ends))
    return tuple([xxh3_64_intdigest(data[low - start : high - start]) for low, high in places])


def _part(file: FileIO, start: int, end: int) -> memoryview:
    """A file's bytes from `start` to `end`, mapped or else copied. There are fewer if it ends first."""
    if end - start < _LEAST_MAPPED or len(_maps) >= _MOST_MAPS:
        copy = aligned((end - start) // 4).data.cast("B")
        file.seek(start)
        return copy[: file.readinto(copy)]
    skip = start % mmap.ALLOCATIONGRANULARITY
    found = mmap.mmap(
        file.fileno(), end - start + skip, access=mmap.ACCESS_READ, offset=start - skip
    )
    _maps.add(found)
    return memoryview(found)[skip:]
