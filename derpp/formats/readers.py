"""The kinds of input, and the way from a file through its reader and the segmenter to sentences."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

from derpp.errors import DerppError, either, pass_over, quoted
from derpp.errors.arguments import wrong
from derpp.files.paths import PathLike, is_rereadable
from derpp.formats.inputs import (
    AUTO,
    TABLES,
    Columns,
    InputOptions,
    Layout,
    Source,
    unused_name,
    widened,
)
from derpp.formats.kinds import sources_of
from derpp.formats.rows import missing
from derpp.text.document import Document, Segment
from derpp.text.foreign import LanguageCheck
from derpp.text.language import DEFAULT
from derpp.text.markup.prose import has_debris
from derpp.text.markup.sentences import MARKUPS
from derpp.text.segmenter import Segmenter


class Reader(NamedTuple):
    """A kind of input. Its functions take a `Source` and `InputOptions`, and are imported at first need.

    Attributes:
        read: As "module:name" within this package, what gives a source's documents.
        options: The fields of `InputOptions` that it heeds, beside the encoding.
        fields: Likewise, what gives the `Columns` that its documents have, if they have any.
    """

    read: str
    options: tuple[str, ...] = ()
    fields: str | None = None


_OF_TABLES = "unwrap", "text", "keep", "markup"
READERS = {
    "text": Reader("plain:text", ("unwrap", "markup"), "plain:fields"),
    "lines": Reader("plain:lines", ("markup",)),
    "tokens": Reader("plain:tokens"),
    "tagged": Reader("plain:tagged"),
    "trees": Reader("plain:trees", ("skip_bad",)),
    "jsonl": Reader("jsonl:read", ("split", "unwrap", "keep", "markup"), "jsonl:fields"),
    "conllu": Reader("conllu:read", ("keep",), "conllu:fields"),
    "csv": Reader("delimited:read", _OF_TABLES, "delimited:fields"),
    "parquet": Reader("parquet:read", _OF_TABLES, "parquet:fields"),
    "excel": Reader("excel:read", (*_OF_TABLES, "sheet"), "excel:fields"),
    "word": Reader("word:read", ("unwrap",), "word:fields"),
    "pdf": Reader("pdf:read", ("unwrap",), "pdf:fields"),
}

_BY_LINE = ("lines", "tokens", "tagged")  # the kinds of input in which each line is one sentence


def check_options(options: InputOptions) -> None:
    """Raise a DerppError if the kind of input is unknown, or has no use for one of the options."""
    if options.markup not in (None, *MARKUPS):
        raise wrong(options.markup, "the markup", " or ".join(MARKUPS))
    if options.kind == AUTO:
        return
    if options.kind not in READERS:
        raise DerppError(f"unknown kind of input {quoted(str(options.kind))}")
    for option in dict.fromkeys(name for reader in READERS.values() for name in reader.options):
        if (
            getattr(options, option) not in (None, False, "none")
            and option not in READERS[options.kind].options
        ):
            names = either(kind for kind, reader in READERS.items() if option in reader.options)
            raise DerppError(f"--{option.replace('_', '-')} is for --input {names} only")


def layout_of(
    sources: Iterable[Source], options: InputOptions, *, several_files: bool = False
) -> Layout:
    """Whether the sentences of some sources name their file and their line. It lists no fields."""
    lined = (
        "text",
        "word",
        *TABLES,
        *["jsonl"] * (options.split is not False),
        *_BY_LINE * several_files,
    )
    return Layout({}, several_files, any(source.kind in lined for source in sources))


def read_files(
    paths: Iterable[PathLike],
    options: InputOptions,
    segmenter: Segmenter | None = None,
    *,
    several_files: bool = False,
) -> Iterator[Segment]:
    """The `read_sources` of files or folders. A missing file is reported before any is read."""
    check_options(options)
    layout = layout_of(sources := sources_of(paths, options), options, several_files=several_files)
    return read_sources(sources, options, segmenter or Segmenter(DEFAULT), layout)


def read_sources(
    sources: Iterable[Source],
    options: InputOptions,
    segmenter: Segmenter,
    layout: Layout,
    check: LanguageCheck | None = None,
) -> Iterator[Segment]:
    """The sentences of some sources, lazily. A `check` is shown those of each source."""
    check = check or LanguageCheck(None)
    # A formal language has a sentence a line, and no debris.
    if segmenter.language.name == "terminals":
        options = replace(options, unwrap=bool(options.unwrap), markup=options.markup or "none")
    for source in sources:
        read = _imported(READERS[source.kind].read)
        with passing_over(source):
            documents = _laid_out(read(source, options), source, options, layout)
            whole = None if source.end is None else partial(read, source.from_start(), options)
            found = segmenter.of_file(
                documents, options.unwrap, source.name, whole, is_pipe=source.is_pipe
            )
            yield from check.watched(found, source.name)


@contextmanager
def passing_over(source: Source) -> Iterator[None]:
    """Turn a fault of a folder's file into a warning, so that the rest of the folder is read."""
    try:
        yield
    except DerppError as error:
        if not (source.is_listed and error.file == source.name):
            raise
        if source.passed_over is not None:
            source.passed_over.add(source.name)
        pass_over(error.cause, source.name, error.line)


def without_file(fields: Mapping[str, Any]) -> Columns:
    """The same fields or columns, with `input_` before the name `file`."""
    return {
        unused_name(own, fields) if own == "file" else own: value for own, value in fields.items()
    }


def fields_in(sources: Sequence[Source], options: InputOptions) -> Columns | None:
    """The fields that come with the sentences; None if the input can be read only once.

    Raises:
        DerppError: The input lacks a field or column that the options name.
    """
    found: Columns = {}
    own = [
        one
        for one in sources
        if READERS[one.kind].fields and (one.kind != "text" or one.markup == "subtitles")
    ]
    if not all(is_rereadable(source.path) for source in own):
        return None
    with warnings.catch_warnings(action="ignore"):  # reading the sentences gives the same ones
        for source in own:
            with passing_over(source):
                found = widened(
                    found, _imported(READERS[source.kind].fields or "")(source, options)
                )
    if options.keep is None or any(source.kind in TABLES for source in sources):
        return found
    if lacking := [name for name in options.keep if name not in found]:
        raise missing(lacking[0], found, "--keep", None)
    return {name: kind for name, kind in found.items() if name in options.keep}


def _imported(name: str) -> Any:
    return resolve_name(f"derpp.formats.{name}")


def _laid_out(
    documents: Iterator[Document], source: Source, options: InputOptions, layout: Layout
) -> Iterator[Document]:
    """The documents with the fields that are kept, any markup that they have, and their file and line."""
    keep = None if source.kind in TABLES else options.keep  # a table's reader chooses its columns
    may_have_debris = not options.markup and source.kind != "lines"
    for document in documents:
        if document.markup == "none":
            document = document._replace(markup=None)
        elif may_have_debris and not document.markup and has_debris(document.text):
            document = document._replace(markup="prose")
        if keep is not None and not (document.sentence and document.sentence.fault):
            kept = {name: value for name, value in document.fields.items() if name in keep}
            document = document._replace(fields=kept)
        if layout.is_traced and "file" in document.fields:
            document = document._replace(fields=without_file(document.fields))
        if layout.file or not layout.line:
            line = document.line if layout.line else None
            document = document._replace(file=source.name if layout.file else None, line=line)
        yield document
