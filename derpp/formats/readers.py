"""The kinds of input, and the way from a file through its reader and the segmenter to sentences."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial, reduce
from pkgutil import resolve_name
from typing import Any, NamedTuple

from derpp.errors import DerppError, quoted, warn
from derpp.files.paths import PathLike, expand, is_rereadable
from derpp.formats.inputs import TABLES, Columns, InputOptions, Layout, Source, unused_name, widened
from derpp.formats.rows import missing
from derpp.text.document import Document, Segment
from derpp.text.foreign import LanguageCheck
from derpp.text.language import DEFAULT, Language
from derpp.text.markup.noticing import noticed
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
    "text": Reader("plain:text", ("unwrap", "markup")),
    "lines": Reader("plain:lines", ("markup",)),
    "tokens": Reader("plain:tokens"),
    "tagged": Reader("plain:tagged"),
    "trees": Reader("plain:trees", ("skip_bad",)),
    "jsonl": Reader("jsonl:read", ("split", "keep", "markup"), "jsonl:fields"),
    "conllu": Reader("conllu:read", ("keep",), "conllu:fields"),
    "csv": Reader("delimited:read", _OF_TABLES, "delimited:fields"),
    "parquet": Reader("parquet:read", _OF_TABLES, "parquet:fields"),
}

_BY_LINE = ("lines", "tokens", "tagged")  # the kinds of input in which each line is one sentence


def check_options(options: InputOptions) -> None:
    """Raise a DerppError if the kind of input is unknown, or has no use for one of the options."""
    if options.kind not in READERS:
        raise DerppError(f"unknown kind of input {quoted(options.kind)}")
    for option in dict.fromkeys(name for reader in READERS.values() for name in reader.options):
        if (
            getattr(options, option) not in (None, False)
            and option not in READERS[options.kind].options
        ):
            *others, last = (kind for kind, reader in READERS.items() if option in reader.options)
            names = f"{', '.join(others)} or {last}" if others else last
            raise DerppError(f"--{option.replace('_', '-')} is for --input {names} only")


def layout_of(options: InputOptions, *, several_files: bool = False) -> Layout:
    """Whether the sentences of an input name their file and their line. It lists no fields."""
    by_line = several_files and options.kind in _BY_LINE
    return Layout({}, several_files, options.kind in ("text", *TABLES) or options.split or by_line)


def read_files(
    paths: Iterable[PathLike],
    options: InputOptions,
    segmenter: Segmenter | None = None,
    layout: Layout | None = None,
    check: LanguageCheck | None = None,
) -> Iterator[Segment]:
    """The `read_sources` of files or folders. A missing file is reported before any is read."""
    check_options(options)
    sources = map(Source.whole, expand(paths))
    return read_sources(
        sources, options, segmenter or Segmenter(DEFAULT), layout or layout_of(options), check
    )


def read_sources(
    sources: Iterable[Source],
    options: InputOptions,
    segmenter: Segmenter,
    layout: Layout,
    check: LanguageCheck | None = None,
) -> Iterator[Segment]:
    """The sentences of some sources, lazily. A `check` is shown those of each source."""
    read, check = _imported(READERS[options.kind].read), check or LanguageCheck(None)
    for source in sources:
        documents = _advised(read(source, options), source.name, options, segmenter.language)
        documents = _laid_out(documents, source.name, options, layout)
        whole = None if source.end is None else partial(read, Source.whole(source.path), options)
        is_pipe = not is_rereadable(source.path)
        found = segmenter.of_file(documents, options.unwrap, source.name, whole, is_pipe=is_pipe)
        yield from check.watched(found, source.name)


def without_file(fields: Mapping[str, Any]) -> Columns:
    """The same fields or columns, with `input_` before the name `file`."""
    return {
        unused_name(own, fields) if own == "file" else own: value for own, value in fields.items()
    }


def fields_in(paths: Iterable[PathLike], options: InputOptions) -> Columns | None:
    """The fields that come with the sentences; None if the input can be read only once.

    Raises:
        DerppError: The input lacks a field or column that the options name.
    """
    if not (fields := READERS[options.kind].fields):
        return {}
    with warnings.catch_warnings(action="ignore"):  # reading the sentences gives the same ones
        if not all(map(is_rereadable, files := expand(paths))):
            return None
        each = (_imported(fields)(Source.whole(path), options) for path in files)
        found: Columns = reduce(widened, each, {})
    if options.keep is None or options.kind in TABLES:
        return found
    if lacking := [name for name in options.keep if name not in found]:
        raise missing(lacking[0], found, "--keep", None)
    return {name: kind for name, kind in found.items() if name in options.keep}


def _imported(name: str) -> Any:
    return resolve_name(f"derpp.formats.{name}")


def _laid_out(
    documents: Iterator[Document], name: str, options: InputOptions, layout: Layout
) -> Iterator[Document]:
    """The documents with the fields that are kept, and with their file and line if those are shown."""
    keep = None if options.kind in TABLES else options.keep  # a table's reader chooses its columns
    for document in documents:
        if keep is not None and not (document.sentence and document.sentence.fault):
            kept = {name: value for name, value in document.fields.items() if name in keep}
            document = document._replace(fields=kept)
        if layout.is_traced and "file" in document.fields:
            document = document._replace(fields=without_file(document.fields))
        if layout.file or not layout.line:
            line = document.line if layout.line else None
            document = document._replace(file=name if layout.file else None, line=line)
        yield document


def _advised(
    documents: Iterator[Document], name: str, options: InputOptions, language: Language
) -> Iterator[Document]:
    """The same documents, with one warning for each option that their texts seem to need."""
    needs_markup, needs_split = not options.markup, options.kind == "jsonl" and not options.split
    for document in documents:
        if needs_markup and (markup := noticed(document.text)):
            needs_markup = False
            cause = f"markup seems to be parsed as words; to leave it out, give --markup {markup}"
            warn(cause, name, document.line)
        if needs_split and any(odds > 0 for _, odds in language.rules.odds(document.text)):
            needs_split = False
            warn(
                "a text of several sentences is parsed as one; --split cuts it", name, document.line
            )
        yield document
