"""Where trees come from: files, known by their content; `Tree`s; and a parser's results."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, compress, islice
from typing import Any

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.files.decoding import PARQUET, decode_runs, encoding_of
from derpp.files.paths import is_rereadable
from derpp.formats.inputs import Source
from derpp.formats.readers import passing_over
from derpp.formats.records import with_fields, with_language
from derpp.results.result import Result
from derpp.search import conllu_files, record_files
from derpp.search.bracket_files import read_brackets
from derpp.search.passages import ARC_FIELDS, Piece, Record, Wording, word_lines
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
_SIGNS = {  # of trees, and of arcs
    "text": (_BRACKETS, None),
    "jsonl": (_TREE_FIELD, re.compile(r'"deprels"\s*:\s*(?:\[|null)')),
    "conllu": (conllu_files.HAS_TREES, conllu_files.HAS_ARCS),
}
EMPTY = "empty"  # stands for the annotation of an empty file, which needs no parser
_HEAD = 4096  # characters
_RECORDS = 200  # in a piece
_READERS: dict[str, Callable[[Any, str, Skipped | None], Iterator[Piece]]] = {
    "brackets": read_brackets,
    "records": record_files.read_records,
    "conllu": conllu_files.read_word_lines,
}
_FIELD_NAMES: dict[str, Callable[[Any], list[str]]] = {
    "records": record_files.field_names,
    "conllu": conllu_files.field_names,
}


def annotations_in(source: Source, encoding: str | None) -> tuple[set[str], Source]:
    """Which of "tree" and "dependencies" a source starts with; and the source, with a pipe still unread."""
    if source.kind not in ("jsonl", "parquet", "conllu", "text") or source.markup:
        return {"tree"} if source.kind == "trees" else set(), source
    chunks = source.read()
    # The source's reader meets the same faults.
    with suppress(DerppError), warnings.catch_warnings(action="ignore"):
        head = [*chunks] if source.kind == "parquet" and source.chunks else [*islice(chunks, 1)]
        again = source._replace(chunks=source.chunks and chain(head, chunks))
        if not any(head):
            return {EMPTY}, again
        if source.kind == "parquet":
            from derpp.formats import parquet

            with parquet.opened(source._replace(chunks=source.chunks and iter(head))) as file:
                names = file.schema_arrow.names
            found = "tree" in names, "heads" in names and "deprels" in names
        else:
            text = b"".join(head).decode(encoding or encoding_of(b"".join(head)), "replace")
            tree, arcs = _SIGNS[source.kind]
            found = bool(tree.search(text)), bool(arcs and arcs.search(text))
        return {*compress(("tree", "dependencies"), found)}, again
    return set(), source


def read_parsed(sources: Iterable[Source], encoding: str | None, skip_bad: bool) -> Iterator[Piece]:
    """The parsed sentences of files that hold brackets, CoNLL-U, JSON Lines or Parquet.

    Raises:
        DerppError: A file holds none of these, or is malformed.
    """
    skipped = Skipped() if skip_bad else None
    for source in sources:
        with passing_over(source):
            kind, runs = _opened(source, encoding)
            yield from _READERS[kind](runs, source.name, skipped)
    if skipped:
        skipped.warn()


def field_names(sources: Sequence[Source], encoding: str | None) -> list[str] | None:
    """What `record_files.field_names` finds in all of some files; None if one can be read only once."""
    if not all(is_rereadable(source.path) for source in sources):
        return None
    with warnings.catch_warnings(action="ignore"):  # reading the trees gives the same ones
        names = list[str]()
        for source in sources:
            with passing_over(source):
                kind, runs = _opened(source, encoding)
                names += _FIELD_NAMES[kind](runs) if kind in _FIELD_NAMES else ()
        return [*dict.fromkeys(names)]


def with_first_fields(pieces: Iterator[Piece]) -> tuple[Iterator[Piece], list[str]]:
    """The same pieces, and the names of the first one's fields. A later field gets a warning."""

    def watched(piece: Piece) -> Piece:
        if new := [name for name in _names_in(piece) if name not in told]:
            told.update(new)
            cause = "from a pipe, only the first records' fields get columns, and not"
            warn(f"{cause} {listing(map(quoted, new))}; give a file")
        return piece

    first = next(pieces, Piece.of_trees([]))
    told = {*(names := _names_in(first))}
    return chain([first], map(watched, pieces)), names


def _names_in(piece: Piece) -> list[str]:
    if piece.is_conllu:
        return conllu_files.field_names([piece.text])
    return record_files.names_of(piece.records or ())


def _opened(source: Source, encoding: str | None) -> tuple[str, Iterator[Any]]:
    """Which of the readers a file needs; and its runs of rows for records, or else of lines in UTF-8."""
    first = next(chunks := source.read(), b"")
    chunks = chain([first], chunks)
    if first.startswith(PARQUET):
        return "records", record_files.parquet_rows(source._replace(chunks=chunks))
    runs, head = decode_runs(chunks, source.name, encoding), ""
    while len(head.strip()) < _HEAD and len(head) <= limits.LINE and (run := next(runs, None)):
        head += run
    if _PLAIN_JSON.match(head):
        raise DerppError("this is JSON, not JSON Lines; write one object a line", source.name)
    runs = (run.removesuffix("\n") for run in chain([head], runs) if run)
    if _JSON.match(head):
        return "records", (run.split("\n") for run in runs)
    kind = "conllu" if source.kind == "conllu" or conllu_files.START.match(head) else "brackets"
    return kind, (f"{run}\n".encode(errors="surrogatepass") for run in runs)


def from_results(results: Iterator[Result], file: str | None = None) -> Iterator[Piece]:
    """A parser's results, in pieces. `file` is for sentences that name none."""
    while records := [*map(_record, islice(results, _RECORDS))]:
        yield Piece.of_records(records, file)


def _record(result: Result) -> Record:
    sentence = result.sentence or Sentence(result.tokens)
    fields = with_fields({} if sentence.line is None else {"line": sentence.line}, sentence)
    with_language(fields, result).pop("text", None)
    parts = result.tokens, sentence.text, sentence.offsets, result.lemmas
    columns = [getattr(result, name) for name in ARC_FIELDS]
    arcs = partial(word_lines, result.brackets, columns) if result.heads else None
    wording = partial(Wording, *parts)
    return Record(result.brackets, fields, wording, bool(result.lemmas), arcs, sentence.is_heading)
