"""The names of files and folders, and errors that name them."""

import gzip
import os
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from derpp.errors import DerppError, listing, quoted, warn
from derpp.errors.arguments import file_name

PathLike: TypeAlias = str | os.PathLike[str]
STANDARD = "-"

_NOTES = re.compile(r"README|LICEN[CS]E|COPYING|^(?i:read.?me|licen[cs]e|copying|credits)(?:\.|$)")


def checked_path(path: PathLike) -> PathLike:
    """A caller's path, or a DerppError if it can name no file. Only the string "-" is a stream."""
    name = file_name(path)
    return name if isinstance(path, str) else Path(name)


def name_of(path: PathLike) -> str:
    """A file's name for messages. A value that can name no file is a DerppError."""
    name = file_name(path)
    return "<stdin>" if path == STANDARD else name


def is_gzip(path: PathLike) -> bool:
    """Whether a file of this name is written gzipped. Reading goes by the content instead."""
    return os.fspath(path).lower().endswith(".gz")


def is_rereadable(path: PathLike) -> bool:
    """Whether a path names a file that can be read more than once, as a pipe cannot."""
    return path != STANDARD and Path(path).is_file()


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Turn the operating system's and gzip's errors into DerppErrors that name the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DerppError(f"damaged gzip data ({error})", name_of(path)) from None
    except OSError as error:
        raise DerppError((error.strerror or str(error)).lower(), name_of(path)) from None


def expand(paths: Iterable[PathLike]) -> list[PathLike]:
    """The files named, with each folder replaced by the visible files below it, sorted.

    A README or licence in a folder is skipped, with a warning. So is the file that standard output goes to.
    """
    found: list[PathLike] = []
    for path in map(checked_path, paths):
        files = _files(path)
        if notes := [file for file in files if file is not path and _NOTES.search(Path(file).name)]:
            names = listing(quoted(Path(file).name) for file in notes)
            warn(f"skipped {names}; to read such a file, name it", name_of(path))
        notes += (own := [file for file in files if file is not path and _is_output(file)])
        for file in own:
            warn("skipped, as it is this run's output", name_of(file))
        if len(notes) == len(files):
            raise DerppError("the folder holds no files to read", name_of(path))
        found += [file for file in files if file not in notes]
    return found


def _files(path: PathLike) -> list[PathLike]:
    """The visible files below a folder; or else the path itself, which must exist."""
    with blaming(path):
        if path == STANDARD or not stat.S_ISDIR(Path(path).stat().st_mode):
            return [path]
        below = sorted(file.relative_to(path) for file in Path(path).rglob("*") if file.is_file())
        # Office keeps its locks beside a file, and the writers of Parquet their marks.
        hidden = (".", "~$", *["_"] * any(file.suffix == ".parquet" for file in below))
        return [
            Path(path, file) for file in below if not any(p.startswith(hidden) for p in file.parts)
        ]


def _is_output(path: PathLike) -> bool:
    with suppress(OSError):
        return os.path.samestat(Path(path).stat(), os.fstat(1))
    return False


def refuse_overwrite(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Check, before any work, that `output` has a folder and is none of the inputs."""
    if checked_path(output) == STANDARD:
        return
    with blaming(output):
        if not Path(output).resolve().parent.is_dir():
            raise DerppError("its folder does not exist", name_of(output))
        if not Path(output).is_file():
            return
        target = Path(output).stat()
        existing = (path for path in inputs if path == STANDARD or Path(path).exists())
        for path in chain.from_iterable(map(_files, existing)):
            source = os.fstat(0) if path == STANDARD else Path(path).stat()
            if os.path.samestat(source, target):
                raise DerppError("the output would overwrite an input", name_of(output))
