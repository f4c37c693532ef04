"""Whether LMDB's own records in a file are sound. It trusts them, and a wrong one can crash it.

Walking a large file takes long. So each writer notes the file's state as it leaves it, and a large
file is walked only if something else has changed, copied or cut it since.
"""

from contextlib import suppress
from pathlib import Path

from lmdb.verify import VerifyError, verify

from derpp.cache.folder import DATA

_NOTE = "last-write"
_ALWAYS_WALKED = 1 << 20


def faults(folder: Path) -> list[str]:
    """Describe the faults in the pages of a cache's file. No one may write meanwhile."""
    try:
        return list(verify(str(folder)))
    except (VerifyError, FileNotFoundError) as error:
        return [str(error)]


def vouch(folder: Path) -> None:
    """Note the present state of a cache's file as one whose pages are sound."""
    with suppress(OSError):
        (folder / _NOTE).touch()
        with (folder / _NOTE).open("r+b") as note:
            note.write(_state(folder))


def vouched_for(folder: Path) -> bool:
    """Whether a cache's file is large, and unchanged since `vouch`, so that it need not be walked."""
    with suppress(OSError):
        large = (folder / DATA).stat().st_size > _ALWAYS_WALKED
        return large and (folder / _NOTE).read_bytes() == _state(folder)
    return False


def _state(folder: Path) -> bytes:
    file = (folder / DATA).stat()
    return b"%20d %20d %20d\n" % (file.st_ino, file.st_size, file.st_ctime_ns)
