"""Cutting an input into parts that can be read alone, without decoding or tokenising it."""

import codecs
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TextIO

from derpp.errors import DerppError, warn
from derpp.files.decoding import encoding_of
from derpp.files.paths import blaming
from derpp.files.reading import CHUNK, GZIP
from derpp.formats import delimited
from derpp.formats.inputs import InputOptions, Source
from derpp.formats.plain import wrapped_width
from derpp.text.wrapping import UNCASED, ends_sentence, is_dangling, is_lower

_FEWEST, _MOST = 64, 50_000  # parts of a large input
_SMALLEST, _USUAL = 32 << 10, 1 << 20  # bytes in a part
_WHOLE = {"trees": "a treebank", "excel": "a workbook", "word": "a Word file", "pdf": "a PDF"}
_STOPLESS = 30  # lines without a stop, after which unwrapped text is taken for posts or verse
_PACKED = 3  # about how many times gzip shrinks text
_LEAST_ROW = 50  # bytes that a row of Parquet counts for, however well it packs
# In these encodings a byte below 128 is always its ASCII character.
_BYTEWISE = (
    "utf-8",
    "ascii",
    "iso8859",
    "cp125",
    "cp437",
    "cp850",
    "cp866",
    "euc_",
    "mac-",
    "koi8",
)


def cut(files: Sequence[Source], options: InputOptions, size: int | None) -> list[list[Source]]:
    """The stretches of each part, in order. Large files are cut, and small ones are joined.

    Args:
        size: About how many bytes of input a part has; by default, it depends on their total.
    """
    total = sum(Path(file.path).stat().st_size for file in files)
    size = size or max(_SMALLEST, min(total // _FEWEST, _USUAL), total // _MOST)
    parts: list[list[Source]] = []
    room = 0
    for file in files:
        with blaming(file.name):
            for stretch, weight in _or_whole(file, _stretches(file, options, size)):
                if weight > room or not parts:
                    parts.append([])
                    room = size
                parts[-1].append(stretch)
                room -= weight
    return parts


def _or_whole(file: Source, stretches: Iterator[tuple[Source, int]]) -> list[tuple[Source, int]]:
    """Some stretches; or all of a folder's file that cannot be read, for its worker to pass over."""
    try:
        return [*stretches]
    except DerppError:
        if not file.is_listed:
            raise
        return [(file, 0)]


def _stretches(file: Source, options: InputOptions, size: int) -> Iterator[tuple[Source, int]]:
    """The stretches of one file, each with about its number of bytes."""
    length = Path(file.path).stat().st_size
    with Path(file.path).open("rb") as stream:
        head = stream.read(CHUNK)
    if reason := _why_whole(head, file, options):
        if length > max(8 * size, _USUAL):
            warn(f"one worker reads all of this file, as {reason} cannot be cut", file.name)
        yield file, length * (_PACKED if head.startswith(GZIP) else 1)
    elif file.kind == "parquet":
        yield from _rows(file, size)
    elif length <= size:
        yield file, length
    else:
        start, line = 0, 1
        # Under Latin-1 a character is a byte, and lines and quotes are where they are in truth.
        with Path(file.path).open(encoding="latin-1", newline="") as text:
            for count, lines in _blocks(text, file, options, size):
                yield file._replace(start=start, end=start + count, line=line), count
                start, line = start + count, line + lines


def _why_whole(head: bytes, file: Source, options: InputOptions) -> str | None:
    if head.startswith(GZIP):
        return "gzip"
    if file.kind == "parquet":
        return None
    if file.kind in _WHOLE or file.markup:
        return _WHOLE.get(file.kind, "a document with markup")
    try:
        is_bytewise = codecs.lookup(options.encoding or encoding_of(head)).name.startswith(
            _BYTEWISE
        )
    except (LookupError, ValueError):
        is_bytewise = False  # the reader names the fault
    return None if is_bytewise else "text in its encoding"


def _blocks(
    text: TextIO, file: Source, options: InputOptions, size: int
) -> Iterator[tuple[int, int]]:
    """The numbers of bytes and of lines in each block of whole lines, paragraphs or rows."""
    if file.kind == "csv" and (header := delimited.header_of(file, options)):
        count, lines = sum(map(len, islice(text, header.lines))), header.lines
        for row in delimited.split_rows(text, header, file.name):
            count, lines = count + sum(map(len, row.lines)), lines + len(row.lines)
            if count >= size:
                yield count, lines
                count = lines = 0
        yield from [(count, lines)] * (count > 0)
        return
    has_paragraphs = (options.unwrap and file.kind == "text") or file.kind == "conllu"
    decides = file.kind == "text" and options.unwrap is None
    width = wrapped_width(file, options) if decides else None
    encoding = options.encoding or encoding_of(next(file.read(), b""))

    def goes_on(block: list[str], after: str) -> bool:
        if has_paragraphs or not decides:
            return bool(has_paragraphs and block[-1].strip(" \t\r\n"))
        last = [line.encode("latin-1").decode(encoding, "replace") for line in block[-_STOPLESS:]]
        is_verse = not width and len(last) == _STOPLESS and not any("." in line for line in last)
        following = after.encode("latin-1").decode(encoding, "replace")
        is_apart = (width == UNCASED and not following[:1].isspace()) or not is_lower(following)
        is_apart = is_apart and not (is_dangling(last[-1]) or last[-1].rstrip().endswith("-"))
        return not (ends_sentence(last[-1], width) or (is_verse and is_apart))

    after = text.readline()
    while after:
        block = [after, *text.readlines(size - len(after))] if len(after) < size else [after]
        while (after := text.readline()) and goes_on(block, after):
            block.append(after)
        yield sum(map(len, block)), len(block)


def _rows(file: Source, size: int) -> Iterator[tuple[Source, int]]:
    """Runs of rows within each row group. A writer may have put a whole table in one group."""
    from derpp.formats.parquet import opened

    with opened(file) as table:
        groups = [*map(table.metadata.row_group, range(table.num_row_groups))]
    first = 0
    for group in groups:
        a_row = max(group.total_byte_size // max(group.num_rows, 1), _LEAST_ROW)
        last, step = first + group.num_rows, max(size // a_row, 1)
        for start in range(first, last, step):
            end = min(start + step, last)
            yield file._replace(start=start, end=end), (end - start) * a_row
        first = last
    if not first:
        yield file, 0
