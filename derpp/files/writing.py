"""Writing whole files atomically."""

import gzip
import os
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from derpp.files.paths import STANDARD, PathLike, blaming, is_gzip


def as_named(path: PathLike, data: bytes) -> bytes:
    """The bytes to write to a file: gzipped if its name ends in .gz, and otherwise unchanged."""
    return gzip.compress(data, mtime=0) if is_gzip(path) else data


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` only once it is whole."""
    with blaming(path):
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as device:
                yield device
            return
        target = Path(path).resolve()
        temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: PathLike, lines: Iterable[str]) -> None:
    """Write lines as UTF-8, atomically, and gzipped if the name ends in .gz."""
    data = "".join(line + "\n" for line in lines).encode(errors="backslashreplace")
    if path == STANDARD:
        with blaming("<stdout>"):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        return
    with replacing(path) as file:
        file.write(as_named(path, data))
