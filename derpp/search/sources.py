"""Where trees come from: files, known by their content; `Tree`s; and a parser's results."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import Any

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.files.decoding import PARQUET, decode_runs, encoding_of
from derpp.files.paths import is_rereadable
from derpp.formats.inputs import Source
from derpp.formats.records import with_fields, with_language
from derpp.results.result import Result
from derpp.search import record_files
from derpp.search.blocks import Piece
from derpp.search.bracket_files import read_brackets
from derpp.search.passages import Record, Wording
from derpp.text.sentence import Sentence
from derpp.trees.reading import Skipped

_JSON = re.compile(r'\s*+\{\s*+"')
# An array, or an object over several lines.
_PLAIN_JSON = re.compile(r'\s*+(?:\[\s*+\{|\{ *\n)\s*+"')
_TREE_FIELD = re.compile(r'"tree"\s*:\s*(?:"|null)')
# Brackets with any labels, or after lines of other text.
_BRACKETS = re.compile(
    r"^\ufeff?\s*\([^\s()]+ [^\s()]+(?: \(.*)?\)+\s*$"
    r"|(?m:^\s*\(\s*[^\s()]*\s*\([^\s()]+\s[^\n]*\)\s*\)|^\([A-Z]+\s*$)"
)
_HEAD = 4096  # characters
_RECORDS = 200  # in a piece


def has_trees(source: Source, encoding: str | None) -> tuple[bool, Source]:
    """Whether a source holds brackets, or records with trees; and the source, with a pipe still unread."""
    if source.kind not in ("jsonl", "parquet", "text") or source.markup:
        return source.kind == "trees", source
    chunks = source.read()
    # Its reader meets the same.
    with suppress(DerppError), warnings.catch_warnings(action="ignore"):
        head = [*chunks] if source.kind == "parquet" and source.chunks else [*islice(chunks, 1)]
        again = source._replace(chunks=source.chunks and chain(head, chunks))
        if source.kind == "parquet":
            from derpp.formats import parquet

            with parquet.opened(source._replace(chunks=source.chunks and iter(head))) as file:
                return "tree" in file.schema_arrow.names, again
        text = b"".join(head).decode(encoding or encoding_of(b"".join(head)), "replace")
        return bool((_TREE_FIELD if source.kind == "jsonl" else _BRACKETS).search(text)), again
    return False, source


def read_parsed(sources: Iterable[Source], encoding: str | None, skip_bad: bool) -> Iterator[Piece]:
    """The parsed sentences of files that hold brackets, JSON Lines or Parquet.

    Raises:
        DerppError: A file holds none of these, or is malformed.
    """
    skipped = Skipped() if skip_bad else None
    for source in sources:
        has_records, runs = _opened(source, encoding)
        read = record_files.read_records if has_records else read_brackets
        yield from read(runs, source.name, skipped)
    if skipped:
        skipped.warn()


def field_names(sources: Sequence[Source], encoding: str | None) -> list[str] | None:
    """What `record_files.field_names` finds in all of some files; None if one can be read only once."""
    if not all(is_rereadable(source.path) for source in sources):
        return None
    with warnings.catch_warnings(action="ignore"):  # reading the trees gives the same ones
        opened = (_opened(source, encoding) for source in sources)
        return record_files.field_names(
            run for has_records, runs in opened if has_records for run in runs
        )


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


def _opened(source: Source, encoding: str | None) -> tuple[bool, Iterator[Any]]:
    """Whether a file holds records; and its runs of rows if so, or else of whole lines in UTF-8."""
    first = next(chunks := source.read(), b"")
    chunks = chain([first], chunks)
    if first.startswith(PARQUET):
        return True, record_files.parquet_rows(source._replace(chunks=chunks))
    runs, head = decode_runs(chunks, source.name, encoding), ""
    while len(head.strip()) < _HEAD and len(head) <= limits.LINE and (run := next(runs, None)):
        head += run
    if _PLAIN_JSON.match(head):
        raise DerppError("this is JSON, not JSON Lines; write one object a line", source.name)
    runs = (run.removesuffix("\n") for run in chain([head], runs) if run)
    if _JSON.match(head):
        return True, (run.split("\n") for run in runs)
    return False, (f"{run}\n".encode(errors="surrogatepass") for run in runs)


def from_results(results: Iterator[Result], file: str | None = None) -> Iterator[Piece]:
    """A parser's results, in pieces. `file` is for sentences that name none."""
    while records := [*map(_record, islice(results, _RECORDS))]:
        yield Piece.of_records(records, file)


def _record(result: Result) -> Record:
    sentence = result.sentence or Sentence(result.tokens)
    fields = with_fields({} if sentence.line is None else {"line": sentence.line}, sentence)
    with_language(fields, result).pop("text", None)
    parts = result.tokens, sentence.text, sentence.offsets, result.lemmas
    return Record(result.brackets, fields, partial(Wording, *parts), bool(result.lemmas))
