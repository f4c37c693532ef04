"""Parquet files: reading their rows a batch at a time, and writing rows with typed columns."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from derpp import limits
from derpp.errors import DerppError, lacking, quoted
from derpp.files.paths import STANDARD, blaming, is_gzip
from derpp.files.writing import replacing
from derpp.formats.cells import Flag, Measure, as_text
from derpp.formats.documents import seekable
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.formats.rows import Chosen, choose, document_of
from derpp.text.document import Document

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError:
    raise lacking("Parquet needs pyarrow", "parquet") from None

_BATCH = 1024  # rows that are Python's values at once
_GROUP = 16 << 20  # bytes, before compression, in a row group that is written
_TYPES = {
    str: pa.string(),
    object: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
}
_TYPES |= {Measure: pa.float64(), Flag: pa.bool_()}


@contextmanager
def opened(source: Source) -> Iterator[Any]:
    """A source's `ParquetFile`.

    Raises:
        DerppError: The file is not Parquet, turns out to be damaged, or has two columns of one name.
    """
    with seekable(source) as file:
        try:
            table = pq.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
            if twice := [
                name for name, count in Counter(table.schema_arrow.names).items() if count > 1
            ]:
                raise DerppError(
                    f"two columns are called {quoted(twice[0])}; rename one", source.name
                )
            yield table
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise DerppError(f"this is not Parquet, or is damaged ({cause})", source.name) from None


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each row, with the row's number from 1."""
    with opened(source) as file:
        schema = file.schema_arrow
        texts, kept = _chosen(source, schema, options)
        for title, at in texts:
            if not _is_text(kind := schema.types[at]):
                raise DerppError(f"the column {quoted(title)} holds {kind}, not text", source.name)
        places = sorted({*(at for _, at in texts), *kept.values()})
        names = [schema.names[at] for at in places]
        texts = [(title, places.index(at)) for title, at in texts]
        chosen = Chosen(texts, {name: places.index(at) for name, at in kept.items()})
        _refuse_oversize(file, [schema.names[places[at]] for _, at in texts], source.name)
        number, implied = source.start, _implied(source, schema, options)
        for batch in batches(file, names, source.start, source.end):
            columns = [*map(values, batch.columns)]
            for _, at in texts:
                columns[at] = batch.column(at).cast(pa.large_string()).to_pylist()
            for row in zip(*columns, strict=True):
                more = {
                    name: own[number] if isinstance(own, range) else own
                    for name, own in implied.items()
                }
                found = document_of(row, number := number + 1, chosen, options, source.name)
                yield found._replace(fields={**found.fields, **more}) if more else found


def fields(source: Source, options: InputOptions) -> Columns:
    """The columns that pass through, with their own types."""
    with opened(source) as file:
        schema = file.schema_arrow
        kept, implied = _chosen(source, schema, options).fields, _implied(source, schema, options)
        own = {name: column_type(schema.types[at]) for name, at in kept.items()}
        return own | {name: int if isinstance(one, range) else str for name, one in implied.items()}


def _implied(source: Source, schema: Any, options: InputOptions) -> dict[str, range | str | None]:
    """The columns that a file does not hold: a range that was pandas's index, and Hive's folders."""
    found: dict[str, range | str | None] = {}
    with suppress(ValueError, TypeError, LookupError):
        for index in (schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and (
                index["name"] or (index["start"], index["step"]) != (0, 1)
            ):
                found[str(index["name"] or "index")] = range(
                    index["start"], index["step"] << 62, index["step"]
                )
    for name, is_key, value in (folder.partition("=") for folder in Path(source.name).parent.parts):
        if name and is_key:
            found[unquote(name)] = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
    kept = found if options.keep is None else options.keep
    return {name: one for name, one in found.items() if name in kept and name not in schema.names}


def _chosen(source: Source, schema: Any, options: InputOptions) -> Chosen:
    implied = _implied(source, schema, options)
    keep = options.keep and tuple(name for name in options.keep if name not in implied)
    return choose(schema.names, replace(options, keep=keep), source.name)


def _refuse_oversize(file: Any, names: list[str], name: str) -> None:
    """Raise a DerppError, before anything is unpacked, if a column of text must have an oversize cell."""
    for group in map(file.metadata.row_group, range(file.num_row_groups)):
        for column in map(group.column, range(group.num_columns)):
            least = column.total_uncompressed_size // (4 * max(group.num_rows, 1))  # characters
            limits.check(
                least * (column.path_in_schema in names), limits.LINE, "characters in a cell", name
            )


def column_type(kind: Any) -> Any:
    """One of Arrow's types as a value of `Columns`."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_null(kind):
        return None
    return str if kind in (pa.string(), pa.large_string(), pa.string_view()) else kind


def batches(
    file: Any, names: list[str] | None, start: int = 0, end: int | None = None
) -> Iterator[Any]:
    """Some columns of a `ParquetFile`'s rows from `start` to `end`, a batch at a time."""
    end, first = file.metadata.num_rows if end is None else end, 0
    for group in range(file.num_row_groups):
        at, first = first, first + file.metadata.row_group(group).num_rows
        if first <= start:
            continue
        for batch in file.iter_batches(_BATCH, [group], names, use_threads=False):
            if at >= end:
                return
            if at + len(batch) > start:
                yield batch.slice(max(start - at, 0), end - max(start, at))
            at += len(batch)


def values(column: Any) -> list[Any]:
    """An Arrow array as Python's values. Dates, times of events and decimals become strings."""
    return (column.cast(pa.string()) if _is_spelled(column.type) else column).to_pylist()


def _is_spelled(kind: Any) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_decimal(kind)


def _is_text(kind: Any) -> bool:
    return column_type(kind) in (str, None) or kind in (pa.binary(), pa.large_binary())


def check_output(path: str) -> None:
    """Raise a DerppError if an output is a terminal, or has a name that asks for gzip."""
    if path == STANDARD and sys.stdout.isatty():
        raise DerppError("Parquet is not text: give -o a file")
    if is_gzip(path):
        raise DerppError("Parquet is compressed already: leave out .gz", path)


class ParquetOutput(AbstractContextManager["ParquetOutput"]):
    """A Parquet file, or standard output, to which rows are written. A file appears once it is whole.

    Raises:
        DerppError: The output is a terminal, or its name asks for gzip.
    """

    is_terminal = False

    def __init__(self, path: str, columns: Columns) -> None:
        check_output(path)
        self._path, self._name = path, "<stdout>" if path == STANDARD else path
        self._schema = pa.schema([(_sound(name), _arrow(kind)) for name, kind in columns.items()])
        self._rows: list[Sequence[Any]] = []
        self._batches: list[Any] = []
        self._stack, self._writer, self._size = ExitStack(), None, 0

    def write(self, rows: Iterable[Sequence[Any]]) -> None:
        """Write some rows, or hold them until their row group is full."""
        self._rows += rows
        if len(self._rows) >= _BATCH:
            self._end_batch()
            if self._size >= _GROUP:
                self._end_group()

    def claim(self) -> None:
        """Do nothing, as the file appears only once it is whole."""

    def flush(self) -> None:
        """Do nothing, as no reader can use a Parquet file before its end."""

    def __exit__(self, *raised: Any) -> None:
        if raised[0]:
            self._stack.__exit__(*raised)
            return
        with blaming(self._name), self._stack:
            self._end_batch()
            self._end_group()

    def _end_batch(self) -> None:
        if self._rows:
            columns = map(_array, zip(*self._rows, strict=True), self._schema.types)
            self._batches.append(batch := pa.record_batch([*columns], schema=self._schema))
            self._rows, self._size = [], self._size + batch.nbytes

    def _end_group(self) -> None:
        with blaming(self._name):
            writer = self._writer = self._writer or self._open()
            if self._batches:
                writer.write_table(pa.Table.from_batches(self._batches))
        self._batches, self._size = [], 0

    def _open(self) -> Any:
        if self._path == STANDARD:
            self._stack.callback((file := sys.stdout.buffer).flush)
        else:
            file = self._stack.enter_context(replacing(self._path))
        return self._stack.enter_context(pq.ParquetWriter(file, self._schema, compression="zstd"))


def _arrow(kind: Any) -> Any:
    if isinstance(kind, list):
        return pa.list_(_arrow(kind[0]))
    if isinstance(kind, dict):
        return pa.struct({name: _arrow(part) for name, part in kind.items()})
    return kind if isinstance(kind, pa.DataType) else _TYPES[kind or object]


def _array(column: Sequence[Any], kind: Any) -> Any:
    if _is_spelled(kind):
        return pa.array(column, pa.string()).cast(kind)
    if kind == pa.string():
        column = [one if one is None or type(one) is str else as_text(one) for one in column]
    try:
        return pa.array(column, kind)
    except UnicodeEncodeError:
        return pa.array(_sound(column), kind)


def _sound(value: Any) -> Any:
    """A value with a backslash escape for each lone surrogate in its strings, as UTF-8 has none."""
    if isinstance(value, list | tuple):
        return [*map(_sound, value)]
    if isinstance(value, dict):
        return {name: _sound(part) for name, part in value.items()}
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
