"""What the readers of Word, Excel and PDF share: a file to seek in, and one error for a library's many."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from derpp import limits
from derpp.errors import DerppError
from derpp.files.paths import blaming, is_rereadable
from derpp.files.reading import GZIP
from derpp.formats.inputs import Source


def is_seekable(source: Source) -> bool:
    """Whether a source is a file on disk that is not gzipped."""
    if not is_rereadable(source.path):
        return False
    with Path(source.path).open("rb") as file:
        return file.read(len(GZIP)) != GZIP


@contextmanager
def seekable(source: Source, most: int | None = None) -> Iterator[BinaryIO]:
    """A source's whole file. A pipe or gzip is first copied to disk, up to `most` bytes."""
    with blaming(source.name), ExitStack() as stack:
        if is_seekable(source):
            yield stack.enter_context(Path(source.path).open("rb"))
            return
        file = stack.enter_context(TemporaryFile())
        for chunk in source.from_start().read():
            file.write(chunk)
            limits.check(file.tell(), most or file.tell(), "bytes once it is unpacked", source.name)
        file.seek(0)
        yield file


@contextmanager
def document(source: Source, kind: str, *, is_archive: bool = False) -> Iterator[BinaryIO]:
    """A document's file, for a library to read within the block.

    Args:
        kind: What the file should be, as in "a PDF".

    Raises:
        DerppError: The file is empty or unpacks to too much, or the library fails on it.
    """
    with seekable(source, limits.UNPACKED) as file:
        if not file.read(1):
            raise DerppError(f"this should be {kind}, but is empty", source.name)
        try:
            if is_archive:
                size = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
                limits.check(size, limits.UNPACKED, "bytes once it is unpacked", source.name)
            file.seek(0)
            yield file
        except (DerppError, MemoryError):
            raise
        except Exception as error:  # each library raises many kinds, for all that a file can hold
            cause = " ".join(str(error).split())[:200]
            if "password" in cause.lower():
                raise DerppError(
                    "it is encrypted; save it without a password", source.name
                ) from None
            raise DerppError(f"this is not {kind}, or is damaged ({cause})", source.name) from None
