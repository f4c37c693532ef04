"""Where trees come from: files, known by their content; `Tree`s; and a parser's results."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

from derpp import limits
from derpp.corpus.writers import with_fields
from derpp.errors import DerppError, listing, quoted, warn
from derpp.results.result import Result
from derpp.search import record_files
from derpp.search.blocks import Piece
from derpp.search.bracket_files import read_brackets
from derpp.search.lines import read_runs
from derpp.search.passages import Record, Wording
from derpp.text.files import PARQUET, STANDARD, PathLike, name_of, read_chunks
from derpp.text.sentence import Sentence
from derpp.trees.reading import Skipped

_JSON = re.compile(rb'\s*+\{\s*+"')
_PLAIN_JSON = re.compile(
    rb'\s*+(?:\[\s*+\{|\{ *\n)\s*+"'
)  # an array, or an object over several lines
_HEAD = 4096  # bytes
_RECORDS = 200  # in a piece


def read_files(files: Iterable[PathLike], encoding: str | None, skip_bad: bool) -> Iterator[Piece]:
    """The parsed sentences of files that hold brackets, JSON Lines or Parquet.

    Raises:
        DerppError: A file holds none of these, or is malformed.
    """
    skipped = Skipped() if skip_bad else None
    for path in files:
        is_json, runs = _opened(path, encoding)
        read = record_files.read_records if is_json else read_brackets
        yield from read(runs, name_of(path), skipped)
    if skipped:
        skipped.warn()


def field_names(files: Sequence[PathLike], encoding: str | None) -> list[str] | None:
    """What `record_files.field_names` finds in all of some files; None if one can be read only once."""
    if not all(path != STANDARD and Path(path).is_file() for path in files):
        return None
    with warnings.catch_warnings(action="ignore"):  # reading the trees gives the same ones
        opened = (_opened(path, encoding) for path in files)
        return record_files.field_names(run for is_json, runs in opened if is_json for run in runs)


def with_first_fields(pieces: Iterator[Piece]) -> tuple[Iterator[Piece], list[str]]:
    """The same pieces, and the names of the first one's fields. A later field gets a warning."""

    def watched(piece: Piece) -> Piece:
        if new := [name for name in record_files.names_of(piece.records or ()) if name not in told]:
            told.update(new)
            cause = "from a pipe, only the first records' fields get columns, and not"
            warn(f"{cause} {listing(map(quoted, new))}; give a file")
        return piece

    first = next(pieces, Piece.of_trees([]))
    told = {*(names := record_files.names_of(first.records or ()))}
    return chain([first], map(watched, pieces)), names


def _opened(path: PathLike, encoding: str | None) -> tuple[bool, Iterator[bytes]]:
    """Whether a file holds records, and its runs of lines. Parquet is given as JSON Lines."""
    first = next(chunks := read_chunks(path), b"")
    chunks = chain([first], chunks)
    if first.startswith(PARQUET):
        from derpp.search.parquet_files import read_parquet

        return True, read_parquet(path, chunks)
    runs, head = read_runs(path, encoding, chunks), b""
    while len(head.strip()) < _HEAD and len(head) <= limits.LINE and (run := next(runs, None)):
        head += run
    if _PLAIN_JSON.match(head):
        raise DerppError("this is JSON, not JSON Lines; write one object a line", name_of(path))
    return bool(_JSON.match(head)), chain([head], runs)


def from_results(
    parsed: Iterator[tuple[Sentence, Result]], file: str | None = None
) -> Iterator[Piece]:
    """A parser's results, each with its sentence, in pieces. `file` is for sentences that name none."""
    while records := [_record(*pair) for pair in islice(parsed, _RECORDS)]:
        yield Piece.of_records(records, file)


def _record(sentence: Sentence, result: Result) -> Record:
    fields = with_fields({} if sentence.line is None else {"line": sentence.line}, sentence)
    fields.pop("text", None)
    parts = result.tokens, sentence.text, sentence.offsets, result.lemmas
    return Record(result.brackets, fields, partial(Wording, *parts), bool(result.lemmas))
