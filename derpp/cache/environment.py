"""LMDB, with its pitfalls covered: one handle a process, a map that grows, forks, short files."""

import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeAlias, TypeVar, cast
from weakref import WeakValueDictionary

import lmdb

from derpp.cache import folder as folders
from derpp.cache import pages
from derpp.cache.faults import cause_of
from derpp.cache.folder import DATA, Damaged, Unusable

Transaction: TypeAlias = Any
Answer = TypeVar("Answer")

_FIRST_MAP, _READERS = 1 << 16, 1024
# Pages that were read count as this process's memory until the file is mapped anew.
_USES_OF_A_MAP = 500
_SMALL = 32 << 20  # bytes of a file that need not be mapped anew
_DAMAGE = (
    lmdb.CorruptedError,
    lmdb.InvalidError,
    lmdb.PageNotFoundError,
    lmdb.VersionMismatchError,
)

# Transactions are short and take turns, so a map can be dropped whenever this is held.
_turn = threading.RLock()


class Full(Exception):
    """The file would outgrow its limit."""


class Environment:
    """The LMDB file of one cache folder. It opens when first used, and again after `close`."""

    _shared: ClassVar[WeakValueDictionary[Path, "Environment"]] = WeakValueDictionary()

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lmdb: Any = None
        self._hold: int | None = None
        self._uses = self._most_uses = 0
        self._trusted = False
        self.swept = False  # whether this process has removed what killed writers left

    @classmethod
    def of(cls, folder: Path) -> "Environment":
        """The environment of a folder. LMDB may be open only once in a process, so all users share it."""
        with _turn:
            return cls._shared.setdefault(folder.resolve(), cls(folder.resolve()))

    def read(self, work: Callable[[Transaction], Answer]) -> Answer:
        """Run `work` in a read transaction, and return its result.

        Raises:
            Unusable: The file cannot be read, or is damaged.
        """
        return self._run(work, None)

    def get(self, key: bytes) -> bytes | None:
        """The value of one key, as `read` would give it, but by a shorter way."""
        with _turn:
            if self._lmdb is not None and self._uses < self._most_uses:
                self._uses += 1
                try:
                    with self._lmdb.begin() as transaction:
                        return cast(bytes | None, transaction.get(key))
                except lmdb.Error:
                    pass  # `read` recovers from it, or explains it
            return cast(bytes | None, self.read(lambda transaction: transaction.get(key)))

    def count_reads(self, count: int) -> None:
        """Note that a transaction read so many records, whose pages now count as memory."""
        self._uses += count

    def write(
        self, work: Callable[[Transaction], Answer], limit: int = sys.maxsize, growth: int = 0
    ) -> Answer:
        """Run `work` in a write transaction, and return its result.

        If the file grows by more than `growth` bytes, `work` may have to run again.

        Raises:
            Full: The file would grow beyond `limit` bytes. Nothing was written.
            Unusable: The file cannot be written, or is damaged.
        """
        return self._run(work, limit, growth)

    def hold(self, *, alone: bool) -> None:
        """Lock the folder until `close`: against pruning or, if `alone`, against every other user."""
        with _turn:
            self.close()
            self._hold = folders.hold(self.folder, alone=alone)

    def unmap(self) -> None:
        """Close the LMDB file, but keep the lock on the folder."""
        with _turn:
            if self._lmdb is not None:
                self._lmdb.close()
            self._lmdb, self._uses = None, 0

    def close(self) -> None:
        """Close the LMDB file, and release the lock on the folder."""
        with _turn:
            self.unmap()
            if self._hold is not None:
                os.close(self._hold)
            self._hold, self._trusted = None, False

    __del__ = close

    def _run(
        self, work: Callable[[Transaction], Answer], limit: int | None, growth: int = 0
    ) -> Answer:
        with _turn:
            try:
                sizes = set()
                while True:
                    try:
                        return self._attempt(work, limit, growth)
                    except lmdb.MapResizedError:
                        # Another process has grown the file, unless it is only said to have grown.
                        if (size := (self.folder / DATA).stat().st_size) in sizes:
                            raise lmdb.CorruptedError("it misstates its size") from None
                        sizes.add(size)
                        self.unmap()
                    except lmdb.MapFullError:
                        self._grow(limit or 0)
            except _DAMAGE as error:
                raise Damaged(
                    f"the cache is damaged: {cause_of(error, self.folder)}", str(self.folder)
                ) from None
            except (lmdb.Error, OSError) as error:
                raise Unusable(
                    f"the cache failed: {cause_of(error, self.folder)}", str(self.folder)
                ) from None

    def _attempt(
        self, work: Callable[[Transaction], Answer], limit: int | None, growth: int
    ) -> Answer:
        write = limit is not None
        self._uses += 1
        if self._uses > self._most_uses:
            self.unmap()
        if self._lmdb is None:
            self._open()
        if limit is not None:
            self._resize(limit, growth)
            self._lmdb.reader_check()  # a killed reader would keep old pages from being used again
        with self._lmdb.begin(write=write) as transaction:
            answer = work(transaction)
        # LMDB does not write a last page that the same transaction freed. That must not look
        # like a file cut short.
        if write and self._shortfall():
            with self._lmdb.begin(write=True), (self.folder / DATA).open("ab") as file:
                file.write(bytes(self._shortfall()))
        if write:
            pages.vouch(self.folder)
            self._uses = self._most_uses  # a write reads pages all over the file
        return answer

    def _open(self) -> None:
        if self._hold is None:
            self._hold = folders.hold(self.folder, alone=False)
        new, data = not folders.version_of(self.folder), self.folder / DATA
        size = data.stat().st_size if data.exists() else 0
        self._most_uses = _USES_OF_A_MAP if size > _SMALL else sys.maxsize
        if size or new:
            _reserve_locks(self.folder)
            self._lmdb = lmdb.open(
                str(self.folder),
                map_size=max(size, _FIRST_MAP),
                max_readers=_READERS,
                max_spare_txns=0,
                readahead=False,
                mode=0o777,
                lib_version=0,
            )
        # Reading past the end of the file would kill the process.
        try:
            if self._lmdb is None or self._shortfall():
                raise Damaged("the cache is cut short", str(self.folder))
            if not (self._trusted or pages.vouched_for(self.folder)):
                with self._lmdb.begin(write=True):
                    if pages.faults(self.folder):
                        raise Damaged("the cache's pages are damaged", str(self.folder))
                    pages.vouch(self.folder)
        except BaseException:
            self.unmap()
            raise
        self._trusted = True
        if new:
            folders.finish(self.folder)

    def _needed(self) -> int:
        return int((self._lmdb.info()["last_pgno"] + 1) * self._lmdb.stat()["psize"])

    def _shortfall(self) -> int:
        return max(self._needed() - (self.folder / DATA).stat().st_size, 0)

    def _grow(self, limit: int) -> None:
        size, limit = self._lmdb.info()["map_size"], limit - limit % _FIRST_MAP
        if size >= limit:
            raise Full
        self._lmdb.set_mapsize(min(max(2 * size, 1 << 20), limit))

    def _resize(self, limit: int, growth: int) -> None:
        """Give the map room for a write, but none with which it could go beyond its limit."""
        size = self._lmdb.info()["map_size"]
        if (wanted := min(max(size, self._needed() + growth), limit)) != size:
            self._lmdb.set_mapsize(wanted - wanted % _FIRST_MAP)  # LMDB keeps the pages in use


def _reserve_locks(folder: Path) -> None:
    """Allocate LMDB's file of locks, which is mapped: on a full disk its use would be a bus error."""
    if hasattr(os, "posix_fallocate") and not (path := folder / "lock.mdb").exists():
        try:
            with path.open("ab") as file:
                os.posix_fallocate(file.fileno(), 0, 64 * (_READERS + 2))
        except OSError:
            path.unlink(missing_ok=True)
            raise


def _before_fork() -> None:
    _turn.acquire()
    for environment in list(Environment._shared.values()):
        environment.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_turn.release, after_in_child=_turn.release
    )
