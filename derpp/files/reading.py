"""A file's bytes, gzipped or not, and its lines."""

import gzip
import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from derpp import limits
from derpp.errors import DerppError
from derpp.files.decoding import decode_lines
from derpp.files.paths import STANDARD, PathLike, blaming, name_of

GZIP = b"\x1f\x8b"  # how such a file starts
CHUNK = 1 << 16  # bytes


def read_chunks(path: PathLike) -> Iterator[bytes]:
    """A file's bytes, decompressed, as soon as they arrive."""
    with blaming(path), ExitStack() as stack:
        stream = (
            _standard_input() if path == STANDARD else stack.enter_context(Path(path).open("rb"))
        )
        if stream.peek(2)[:2] == GZIP:
            stream = cast(io.BufferedReader, stack.enter_context(gzip.GzipFile(fileobj=stream)))
        while chunk := stream.read1(CHUNK):
            yield chunk


def read_bounded(path: PathLike) -> Iterator[bytes]:
    """A file's decompressed bytes in chunks, with a DerppError once they pass the size limit."""
    size = 0
    for chunk in read_chunks(path):
        limits.check(size := size + len(chunk), limits.WHOLE_FILE, "bytes", name_of(path))
        yield chunk


def read_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """A file's lines without their ends, each as soon as it is whole."""
    return decode_lines(read_chunks(path), name_of(path), encoding)


def _standard_input() -> io.BufferedReader:
    """A separate reader, as Python aborts at exit if a thread still waits on `sys.stdin`."""
    if sys.stdin is None:
        raise DerppError("it is closed", name_of(STANDARD))
    try:
        return io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
    except io.UnsupportedOperation:
        return cast(io.BufferedReader, sys.stdin.buffer)
