"""Where a stream of records goes."""

import gzip
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, ExitStack
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from derpp.files.locking import claim
from derpp.files.paths import STANDARD, blaming, is_gzip
from derpp.files.writing import replacing
from derpp.formats.inputs import Columns
from derpp.trees.drawing import visible

MEMBER = 1000  # records in each gzip member

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # on which a terminal would act
_LINES = 20  # of a run, which are written as one record


class Sink(Protocol):
    """What takes the records of a `Format`."""

    is_terminal: bool

    def write(self, record: Any, /) -> None:
        """Write one record."""

    def claim(self) -> None:
        """Open the output now, and keep other runs from it."""

    def flush(self) -> None:
        """Let readers see as much as they can use."""


def opened(
    path: str, columns: Columns | None, start: int = 0, *, whole: bool = False
) -> AbstractContextManager[Sink]:
    """An `Output` for text; or for rows with `columns`, a Parquet file, which is always `whole`."""
    if columns is None:
        return Output(path, start, whole=whole)
    from derpp.formats.parquet import ParquetOutput

    return ParquetOutput(path, columns)


class Output(AbstractContextManager["Output"]):
    """A file or standard output, to which records are written after its first `start` bytes.

    A file is opened by its first record, so a run that cannot start leaves it alone. Gzip is
    written in whole members of a fixed number of records, so that a run can resume after any member.
    With `whole`, the file appears only once all is written.
    """

    def __init__(self, path: str, start: int = 0, *, whole: bool = False) -> None:
        self._path, self._start, self._whole, self._stack = path, start, whole, ExitStack()
        self._name = "<stdout>" if path == STANDARD else path
        self._file: BinaryIO | None = None
        self._member: list[bytes] = []
        self._is_gzip, self._has_member = is_gzip(path), False
        self.is_terminal = path == STANDARD and sys.stdout.isatty()

    def write(self, record: str) -> None:
        """Write one record, or hold it until its gzip member is full."""
        data = encoded(
            _CONTROL.sub(lambda one: visible(one[0]), record) if self.is_terminal else record
        )
        if not self._is_gzip:
            self._write(data)
            return
        self._member.append(data)
        if len(self._member) == MEMBER:
            self._end_member()

    def claim(self) -> None:
        """Open the file now. A DerppError says if another run is writing to it."""
        self._write(b"")

    def flush(self) -> None:
        """Hand what has been written to the operating system. An unfinished gzip member stays held."""
        if self._file:
            with blaming(self._name):
                self._file.flush()

    def __exit__(self, *raised: Any) -> None:
        with blaming(self._name):
            if raised[0] and self._whole:
                self._stack.__exit__(*raised)
                return
            with self._stack:
                is_new_gzip = self._is_gzip and not (self._has_member or self._start)
                if self._member or (is_new_gzip and not raised[0]):
                    self._end_member()
                if not raised[0]:
                    self._write(b"")
                self.flush()

    def _end_member(self) -> None:
        records, self._member, self._has_member = self._member, [], True
        self._write(gzip.compress(b"".join(records), compresslevel=6, mtime=0))

    def _write(self, data: bytes) -> None:
        try:
            self._file = self._file or self._open()
            self._file.write(data)
        except Exception:
            with blaming(self._name):  # only now, as it takes longer than most writes
                raise

    def _open(self) -> BinaryIO:
        if self._path == STANDARD:
            return sys.stdout.buffer
        if self._whole:
            return self._stack.enter_context(replacing(self._path))
        file = self._stack.enter_context(Path(self._path).open("ab"))  # noqa: SIM115
        if Path(self._path).is_file():
            claim(file.fileno(), self._path)
            file.truncate(self._start)
        return file


def write_runs(path: str, runs: Iterable[Iterable[str]]) -> None:
    """Write lines as they come, and let readers see each run of them."""
    with Output(path) as out:
        for run in runs:
            lines = iter(run)
            while text := "".join(islice(lines, _LINES)):
                out.write(text)
            out.flush()


def encoded(record: str) -> bytes:
    """A record in UTF-8, with any lone surrogate as a backslash escape."""
    return record.encode(errors="backslashreplace")
