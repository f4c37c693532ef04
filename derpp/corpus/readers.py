"""Sentences from each kind of input, lazily."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from itertools import count, repeat
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from derpp.corpus import conllu, delimited, jsonl
from derpp.corpus.inputs import BY_LINE, TABLES, Columns, InputOptions, Source, widened
from derpp.corpus.raw import RawTexts
from derpp.corpus.rows import missing
from derpp.errors import DerppError, quoted, warn
from derpp.text.files import STANDARD, PathLike, expand, runs_of_lines
from derpp.text.foreign import LanguageCheck
from derpp.text.markup.sentences import in_lines
from derpp.text.sentence import Sentence, changed
from derpp.text.splitting import unwrapping_advised
from derpp.trees.dropped import Dropped
from derpp.trees.reading import Skipped, read_located
from derpp.trees.treebank import tagged_words

Numbered = Iterator[tuple[int, Sentence]]  # sentences, each after the number of its first line

_FOR_KINDS = {
    "unwrap": ("text", *TABLES),
    "split": ("jsonl",),
    "skip_bad": ("trees",),
    "text": TABLES,
    "keep": ("jsonl", "conllu", *TABLES),
    "markup": ("text", "lines", "jsonl", *TABLES),
}


def check_options(options: InputOptions) -> None:
    """Raise a DerppError if the kind of input is unknown, or has no use for one of the options."""
    if options.kind not in READERS:
        raise DerppError(f"unknown kind of input {quoted(options.kind)}")
    for option, kinds in _FOR_KINDS.items():
        if getattr(options, option) not in (None, False) and options.kind not in kinds:
            *others, last = kinds
            names = f"{', '.join(others)} or {last}" if others else last
            raise DerppError(f"--{option.replace('_', '-')} is for --input {names} only")


def read_sentences(
    paths: Iterable[PathLike],
    options: InputOptions | None = None,
    *,
    located: bool = False,
    check: LanguageCheck | None = None,
) -> Iterator[Sentence]:
    """The sentences in files or folders, lazily. A missing file is reported before any is read.

    With `located`, each sentence has its `file`; and its `line` too, if a line is a sentence.
    A `check` is shown the sentences of each file.
    """
    check_options(chosen := options or InputOptions())
    watched = (check or LanguageCheck(None)).watched

    def sentences(source: Source) -> Iterator[Sentence]:
        for number, sentence in _read(source, chosen):
            line = number if chosen.kind in BY_LINE else sentence.line
            yield changed(sentence, file=source.name, line=line) if located else sentence

    sources = map(Source.whole, expand(paths))
    return (one for source in sources for one in watched(sentences(source), source.name))


def read_traced(source: Source, options: InputOptions) -> Iterator[Sentence]:
    """A source's sentences, each with its `file` and `line`, which no field of the input hides."""
    for number, sentence in _read(source, options):
        fields = without_file(sentence.fields) if "file" in sentence.fields else sentence.fields
        yield changed(sentence, file=source.name, line=number, fields=fields)


def without_file(fields: Mapping[str, Any]) -> Columns:
    """The same fields or columns, with `input_` before the name `file`."""
    name = "file"
    while name in fields:
        name = f"input_{name}"
    return {name if own == "file" else own: value for own, value in fields.items()}


def fields_in(paths: Iterable[PathLike], options: InputOptions) -> Columns | None:
    """The fields that come with the sentences; None if the input can be read only once.

    Raises:
        DerppError: The input lacks a field or column that the options name.
    """
    if options.kind not in _FIELDS:
        return {}
    with warnings.catch_warnings(action="ignore"):  # reading the sentences gives the same ones
        files = expand(paths)
        if not all(path != STANDARD and Path(path).is_file() for path in files):
            return None
        each = (_FIELDS[options.kind](Source.whole(path), options) for path in files)
        found: Columns = reduce(widened, each, {})
    if options.keep is None or options.kind in TABLES:
        return found
    if lacking := [name for name in options.keep if name not in found]:
        raise missing(lacking[0], found, "--keep", None)
    return {name: kind for name, kind in found.items() if name in options.keep}


def _read(source: Source, options: InputOptions) -> Numbered:
    found, keep = READERS[options.kind](source, options), options.keep
    if keep is None or options.kind in TABLES:  # a table's reader chooses its columns itself
        return found

    def kept(sentence: Sentence) -> Sentence:
        fields = {name: value for name, value in sentence.fields.items() if name in keep}
        return sentence if sentence.fault else changed(sentence, fields=fields)

    return ((number, kept(sentence)) for number, sentence in found)


def _prose(source: Source, options: InputOptions) -> Iterator[str]:
    """A source's lines, with a warning if they seem to be a table's."""
    lines = source.lines(options.encoding, pad=True)
    for first in lines:
        if source.line == 1 and delimited.looks_like_table(source.name, first):
            warn("this looks like a table, but is read as prose; see --input csv", source.name)
        yield first
        yield from lines


def _text(source: Source, options: InputOptions) -> Numbered:
    lines, name = _prose(source, options), source.name
    if options.markup:
        found = in_lines(options.markup, lines, options.language, options.unwrap, name)
        yield from ((sentence.line or 0, sentence) for sentence in found)
        return
    runs = runs_of_lines(lines, name, source.line)
    paragraphs = ((number, " ".join(run)) for number, run in runs)
    advised = unwrapping_advised(lines, "--unwrap", name, count(source.line))
    raw = RawTexts(options, name)
    for number, text in paragraphs if options.unwrap else enumerate(advised, source.line):
        yield from zip(repeat(number), raw.of_paragraph(text, number), strict=False)


def _lines(source: Source, options: InputOptions) -> Numbered:
    raw = RawTexts(options, source.name)
    for number, line in enumerate(_prose(source, options), source.line):
        yield number, raw.as_one(line, number)


def _tokens(source: Source, options: InputOptions) -> Numbered:
    for number, line in enumerate(source.lines(options.encoding, pad=True), source.line):
        yield number, Sentence(tuple(line.split()), text=line)


def _tagged(source: Source, options: InputOptions) -> Numbered:
    for number, line in enumerate(source.lines(options.encoding), source.line):
        items = line.split()
        parts = [item.rpartition("/") for item in items]
        if faulty := [at for at, (word, _, tag) in enumerate(parts) if not (word and tag)]:
            fault = f"word {faulty[0] + 1}, {quoted(items[faulty[0]])}, is not written word/TAG"
            yield number, Sentence(tuple(items), fault=fault)
        else:
            words, tags = (tuple(part[at] for part in parts) for at in (0, 2))
            yield number, Sentence(words, tags)


def _trees(source: Source, options: InputOptions) -> Numbered:
    skipped, dropped = Skipped(), Dropped()
    for tree, first, _ in read_located(source.path, options.encoding, options.skip_bad, dropped):
        if tree is None:
            skipped.add(source.name, first)
        else:
            yield first, Sentence(tuple(word for word, _ in tagged_words(tree)))
    dropped.warn()
    skipped.warn()


# Parquet's module is imported at first need, as pyarrow is an extra.
READERS: dict[str, Callable[[Source, InputOptions], Numbered]] = {
    "text": _text,
    "lines": _lines,
    "tokens": _tokens,
    "tagged": _tagged,
    "conllu": conllu.read,
    "trees": _trees,
    "jsonl": jsonl.read,
    "csv": delimited.read,
    "parquet": lambda *given: resolve_name("derpp.corpus.parquet:read")(*given),
}
_FIELDS: dict[str, Callable[[Source, InputOptions], Columns]] = {
    "conllu": conllu.fields,
    "jsonl": jsonl.fields,
    "csv": delimited.fields,
    "parquet": lambda *given: resolve_name("derpp.corpus.parquet:fields")(*given),
}
