"""What every reader is given: a stretch of a file, and the options for reading it."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from derpp.files.decoding import decode_runs, guessed_encoding, lines_of
from derpp.files.paths import STANDARD, PathLike, blaming, is_rereadable, name_of
from derpp.files.reading import CHUNK, read_chunks

# Each column's type: `str`, `int`, `float` or `bool`; a list of one type, or a dictionary of several;
# a type of Arrow's; or `object` for any value, which is written as text.
Columns: TypeAlias = dict[str, Any]

TABLES = ("csv", "excel", "parquet")
AUTO = "auto"

_EXACT = 2**53  # a column of whole numbers may turn out to hold floats too


@dataclass(frozen=True)
class InputOptions:
    """How input is read. The kind is a key of `READERS`, or AUTO for whichever suits each file."""

    kind: str = AUTO
    encoding: str | None = None
    unwrap: bool | None = None  # whether a single line break is a space; by default, it depends
    split: bool | None = None  # whether a text of JSON Lines is cut into sentences, as by default
    skip_bad: bool = False  # among trees, those with unbalanced brackets are passed over
    text: tuple[str, ...] | None = None  # a table's columns of text; by default, "text"
    keep: tuple[str, ...] | None = None  # the fields that pass through; by default, all
    markup: str | None = None  # one of `MARKUPS`; by default, whichever a file or text has
    sheet: str | None = None  # of a workbook; by default, each that has the columns of text


class Source(NamedTuple):
    """A file, or a stretch of one that can be read without the rest."""

    path: PathLike
    name: str  # for messages and records
    start: int = 0  # a byte; in Parquet, a row
    end: int | None = None  # None for the whole file
    line: int = 1  # the number of the first line
    encoding: str | None = None  # that of the whole file, if it is known
    kind: str = "text"  # a key of `READERS`
    markup: str | None = None  # that of the whole file
    is_listed: bool = (
        False  # it was found in a folder, so that it is passed over if it cannot be read
    )
    chunks: Iterator[bytes] | None = None  # of a pipe whose start has been looked at
    is_at_hand: bool = False  # whether all its `chunks` are there already
    passed_over: set[str] | None = None  # gets its name, if it is

    @classmethod
    def whole(cls, path: PathLike) -> "Source":
        """All of a file, or of standard input."""
        return cls(path, name_of(path))

    @classmethod
    def of_text(cls, text: str, kind: str) -> "Source":
        """A text that is in memory, which can be read once. It must have no lone surrogate."""
        data = text.encode()
        chunks = (data[at : at + CHUNK] for at in range(0, len(data), CHUNK))
        return cls(STANDARD, "<text>", encoding="utf-8", kind=kind, chunks=chunks, is_at_hand=True)

    @property
    def is_pipe(self) -> bool:
        """Whether its next bytes may be long in coming."""
        return not (self.is_at_hand or is_rereadable(self.path))

    def from_start(self) -> "Source":
        """All of the stretch's file."""
        return self._replace(start=0, end=None, line=1)

    def read(self) -> Iterator[bytes]:
        """The stretch's bytes, decompressed."""
        return self.chunks or (
            read_chunks(self.path) if self.end is None else self._chunks(self.end)
        )

    def lines(
        self, encoding: str | None, *, pad: bool = False, ends: bool = False
    ) -> Iterator[str]:
        """The stretch's lines, as `decode_lines` gives them."""
        return lines_of(self.runs(encoding, pad=pad, ends=ends), ends=ends)

    def runs(self, encoding: str | None, *, pad: bool = False, ends: bool = False) -> Iterator[str]:
        """The stretch's text, as `decode_runs` gives it."""
        encoding = encoding or self.encoding
        if self.end is not None and not encoding:
            encoding = guessed_encoding(next(read_chunks(self.path), b""), self.name)
        return decode_runs(self.read(), self.name, encoding, pad=pad, ends=ends, first=self.line)

    def _chunks(self, end: int) -> Iterator[bytes]:
        with blaming(self.name), Path(self.path).open("rb") as file:
            file.seek(self.start)
            while chunk := file.read(min(CHUNK, end - file.tell())):
                yield chunk


class Layout(NamedTuple):
    """What an input's sentences bring beside their words, for which a table needs columns."""

    fields: Columns
    file: bool = False
    line: bool = False
    is_traced: bool = False  # `file` is the true one, even if the input has such a field


def unused_name(name: str, taken: Container[str]) -> str:
    """The name for a field of the input, with `input_` before it until it is none of those `taken`.

    >>> unused_name("id", ["id", "input_id"])
    'input_input_id'
    """
    while name in taken:
        name = f"input_{name}"
    return name


def type_of(value: object) -> type | None:
    """The type of a column that holds a value; None for None, which any column holds."""
    if type(value) is int and abs(value) > _EXACT:
        return object
    return (
        type(value) if type(value) in (str, int, float, bool) else None if value is None else object
    )


def widened(columns: Columns, more: Columns) -> Columns:
    """The columns of both, each with a type that holds the values of both."""
    merged = {**columns}
    for name, kind in more.items():
        old = merged.get(name)
        if old is None or kind is None or old is kind or str(old) == str(kind):
            merged[name] = old if kind is None else kind
        else:
            merged[name] = float if {str(old), str(kind)} == {str(int), str(float)} else object
    return merged
