"""The folder that holds a cache, and the mark that says it is one."""

import os
import re
from pathlib import Path

from derpp.errors import DerppError
from derpp.files.locking import try_lock

VERSION = 4
MARK, DATA = "derpp-cache", "data.mdb"


class Unusable(DerppError):
    """A cache that parsing has to do without."""


class Damaged(Unusable):
    """A cache whose contents are unsound. The message says how to mend it."""

    def __str__(self) -> str:
        return f"{super().__str__()} (`derpp cache prune` mends it)"


def claim(folder: Path, *, create: bool) -> None:
    """Refuse what is not a cache. With `create`, a missing or empty folder becomes one.

    The mark stays empty until the data file is whole, so any process can finish the job.
    """
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208
    if (folder / MARK).is_file():
        return
    if names or not create or folder.is_file():
        raise DerppError("not a derpp cache" if folder.exists() else "no such cache", str(folder))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MARK).touch()


def version_of(folder: Path) -> int:
    """The version of a cache's format; 0 while the cache is still being made.

    Raises:
        Unusable: The folder is read-only, or its format is unknown or unreadable.
    """
    if not os.access(folder, os.W_OK) or not folder.stat().st_mode & 0o222:
        raise Unusable("the cache's folder is read-only", str(folder))
    if not (text := (folder / MARK).read_bytes()):
        return 0
    if not (match := re.match(rb"derpp cache (\d{1,9})\s", text)):
        raise Damaged(f"the cache's file {MARK} is damaged", str(folder))
    if not 1 <= (version := int(match[1])) <= VERSION:
        cause = f"cache format {version} is unknown: this derpp reads up to {VERSION}; upgrade it"
        raise Unusable(cause, str(folder))
    return version


def finish(folder: Path) -> None:
    """Write this release's format in a cache's mark, which says that its data file is whole."""
    with (folder / MARK).open("r+b") as mark:
        mark.write(b"derpp cache %d\n" % VERSION)


def hold(folder: Path, *, alone: bool) -> int:
    """Lock a cache's mark, shared or `alone`, until the file descriptor that is returned is closed.

    Raises:
        Unusable: Another process holds a lock that conflicts.
    """
    descriptor = os.open(folder / MARK, os.O_RDONLY)
    if not try_lock(descriptor, alone=alone):
        os.close(descriptor)
        raise Unusable("the cache is in use" if alone else "the cache is being pruned", str(folder))
    return descriptor
