"""What to tell a user of an error that the operating system or LMDB gave in a cache's folder."""

import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from derpp.cache.folder import DATA

_LOCK = "lock.mdb"
_NEARLY_FULL = 1 << 20  # bytes


def cause_of(error: Exception, folder: Path) -> str:
    """An error's cause in lower case, after the name of the file in `folder` that is at fault, if any."""
    cause = str(getattr(error, "strerror", None) or error).split(": ")[-1].lower()
    with suppress(OSError):
        if cause == os.strerror(errno.EIO).lower():
            return _short_write(folder) or cause
        path = getattr(error, "filename", None) or _unusable_file(folder)
        if path and folder.resolve() in (place := Path(path).absolute()).parents:
            return f"{place}: {cause}"
    return cause


def _short_write(folder: Path) -> str | None:
    """Why a write may have stopped short. LMDB reports every such write as an input/output error."""
    if sys.platform != "win32":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        if 0 <= limit <= (folder / DATA).stat().st_size:
            return f"file too large: `ulimit -f` allows {limit:,} bytes"
    return "no space left on device" if shutil.disk_usage(folder).free < _NEARLY_FULL else None


def _unusable_file(folder: Path) -> Path | None:
    """The first of LMDB's files that is there but cannot be written. LMDB's errors name no file."""
    for path in folder / _LOCK, folder / DATA:
        if os.path.lexists(path) and not (path.is_file() and os.access(path, os.R_OK | os.W_OK)):
            return path
    return None
