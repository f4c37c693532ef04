"""Where a stream of records goes."""

import gzip
import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from derpp.text.files import STANDARD, blaming, is_gzip

MEMBER = 1000  # records in each gzip member


class Output(AbstractContextManager["Output"]):
    """A file or standard output, to which records are written after its first `start` bytes.

    A file is opened by its first record, so a run that cannot start leaves it alone. Gzip is
    written in whole members of a fixed number of records, so that a run can resume after any member.
    """

    def __init__(self, path: str, start: int = 0) -> None:
        self._path, self._start = path, start
        self._name = "<stdout>" if path == STANDARD else path
        self._file: BinaryIO | None = None
        self._member: list[bytes] = []
        self.is_terminal = path == STANDARD and sys.stdout.isatty()

    def write(self, record: str) -> None:
        """Write one record, or hold it until its gzip member is full."""
        data = encoded(record)
        if not is_gzip(self._path):
            self._write(data)
            return
        self._member.append(data)
        if len(self._member) == MEMBER:
            self._end_member()

    def flush(self) -> None:
        """Hand what has been written to the operating system. An unfinished gzip member stays held."""
        if self._file:
            with blaming(self._name):
                self._file.flush()

    def __exit__(self, kind: object, *_: object) -> None:
        try:
            if self._member or (
                kind is None and is_gzip(self._path) and not (self._file or self._start)
            ):
                self._end_member()
            if kind is None:
                self._write(b"")
            self.flush()
        finally:
            if self._file and self._path != STANDARD:
                with blaming(self._name):
                    self._file.close()

    def _end_member(self) -> None:
        records, self._member = self._member, []
        self._write(gzip.compress(b"".join(records), compresslevel=6, mtime=0))

    def _write(self, data: bytes) -> None:
        with blaming(self._name):
            self._file = self._file or self._open()
            self._file.write(data)

    def _open(self) -> BinaryIO:
        if self._path == STANDARD:
            return sys.stdout.buffer
        if not self._start:
            return Path(self._path).open("wb")
        file = Path(self._path).open("ab")  # noqa: SIM115
        file.truncate(self._start)
        return file


def encoded(record: str) -> bytes:
    """A record in UTF-8, with any lone surrogate as a backslash escape."""
    return record.encode(errors="backslashreplace")
