"""What a file is, by the ending of its name or else by its first bytes."""

import codecs
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path

from derpp.errors import DerppError, warn
from derpp.files.decoding import OLD_OFFICE, PARQUET, PDF, ZIP, encoding_of
from derpp.files.paths import STANDARD, PathLike, checked_path, expand, is_rereadable
from derpp.files.reading import read_chunks
from derpp.formats.inputs import AUTO, InputOptions, Source
from derpp.formats.rows import place_of, text_titles
from derpp.text.markup.elements import KNOWN
from derpp.text.wrapping import has_stop

_ENDINGS = {
    "csv": ".csv .tsv .tab",
    "excel": ".xlsx .xlsm .xls",
    "parquet": ".parquet .pq",
    "jsonl": ".jsonl .ndjson .json",
    "conllu": ".conllu",
    "trees": ".mrg .ptb .psd .tbf .bracket .trees",
    "word": ".docx .doc",
    "pdf": ".pdf",
    "html": ".html .htm .xhtml",
    "markdown": ".md .markdown .rmd .qmd",
    "subtitles": ".srt .vtt",
}
_BY_ENDING = {ending: kind for kind, endings in _ENDINGS.items() for ending in endings.split()}
_MARKUPS = "html", "markdown", "subtitles"
# How each kind starts. A pattern is compiled only for a text that has the sign before it.
_BY_START = {
    "jsonl": ("{", r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:'),
    "conllu": ("\t", r"(?:\s*#.*\n)*+\s*1(?:-\d+)?(?:\t[^\t\n]+){9}\r?(?:\n|$)"),
    "trees": (
        "(",
        r"(?:\s*(?:\*x\*|[#;%]).*\n)*+\s*\(\s*(?:[A-Z][^\s()]*\s*)?\([^\s()a-z]+\s+[^\s)]",
    ),
    "subtitles": ("-->", r"\s*(?:WEBVTT|\d+\s*\n[ \t]*\d+:[\d:,.]+[ \t]*-->)"),
    "html": (
        "<",
        rf"(?is)\s*(?:<!--.*?-->\s*)*+<(?:\?xml|!doctype html|(?:{KNOWN})(?<!<[abisu])[\s>])",
    ),
}
_MARKDOWN = re.compile(
    r"(?m)^```|^#{1,6} \w.*\n\s*\n|\w\]\((?:https?:|\.*/)|\*\*\w[^*\n]{0,80}\w\*\*"
)
_TITLES = re.compile(r'"?[^\W\d][\w. -]{0,40}"?')
_CHARSET = re.compile(rb"""(?i)<meta[^>]+charset\s*=\s*["']?([\w-]+)""")
_LOOKED_AT = 8192  # bytes


def sources_of(
    paths: Iterable[PathLike],
    options: InputOptions,
    *,
    by_content: bool = True,
    output: str = STANDARD,
) -> list[Source]:
    """The files of some files and folders, each with its kind. A pipe is read as far as that needs.

    Args:
        by_content: Whether text can be something else than its name says. A formal language's cannot.
        output: The run's own. It is passed over if it lies in one of the folders.

    Raises:
        DerppError: A file is missing, or a folder has none.
    """
    found = []
    for path in map(checked_path, paths):
        for file in expand([path]):
            source = Source.whole(file)._replace(is_listed=str(file) != str(path))
            if source.is_listed and is_rereadable(output) and Path(file).samefile(output):
                warn("skipped, as it is this run's output", source.name)
            else:
                found.append(_settled(source, options, by_content))
    return found


def without_output(
    paths: Iterable[PathLike], output: str, own: re.Pattern[bytes]
) -> list[PathLike]:
    """A command's inputs, for `refuse_overwrite`, but for a folder's file that an earlier run wrote.

    Args:
        own: Matches the start of what the command writes.
    """
    with suppress(DerppError):
        if is_rereadable(output) and own.match(next(read_chunks(output), b"")):
            return [path for path in paths if not Path(path).is_dir()]
    return [*paths]


def _settled(source: Source, options: InputOptions, by_content: bool) -> Source:
    if options.kind != AUTO:
        markup = options.markup if options.kind == "text" and options.markup != "none" else None
        return source._replace(kind=options.kind, markup=markup)
    head = b""
    if not is_rereadable(source.path):
        if not (source.path == STANDARD and sys.stdin and sys.stdin.isatty()):
            head = next(chunks := read_chunks(source.path), b"")
            source = source._replace(chunks=chain([head] * bool(head), chunks))
    else:
        with suppress(DerppError):  # its reader meets the same fault
            head = next(read_chunks(source.path), b"")
    ending = Path(source.name.lower().removesuffix(".gz")).suffix
    kind = _by_signature(head, ending) or _BY_ENDING.get(ending)
    if kind is None:
        kind = (
            _by_content(_as_text(head[:_LOOKED_AT], options), options, ending)
            if by_content
            else "text"
        )
    if kind != "text" and kind not in _MARKUPS:
        return source._replace(kind=kind)
    markup = options.markup or (None if kind == "text" else kind)
    declared = _declared(head) if markup == "html" else None
    return source._replace(markup=None if markup == "none" else markup, encoding=declared)


def _by_signature(head: bytes, ending: str) -> str | None:
    if head.startswith(ZIP) and ending not in _BY_ENDING:
        return "word" if b"word/" in head else "excel" if b"xl/" in head else None
    if head.startswith(OLD_OFFICE):
        return "text"  # whose reader says what it is
    return "pdf" if head.startswith(PDF) else "parquet" if head.startswith(PARQUET) else None


def _as_text(head: bytes, options: InputOptions) -> str:
    """Enough of a file's text to tell its kind by. ASCII will do, unless its characters are wide."""
    is_wide = b"\0" in head
    with suppress(LookupError, ValueError, TypeError):
        return head.decode(
            (options.encoding or encoding_of(head)) if is_wide else "utf-8", "replace"
        ).lstrip("\ufeff")
    return ""


def _by_content(text: str, options: InputOptions, ending: str) -> str:
    for kind, (sign, start) in _BY_START.items():
        if sign in text and re.match(start, text):
            return kind
    lines = [line for line in text.splitlines()[:20] if line.strip()]
    if _is_table(lines, options) or (options.text and ending != ".txt"):
        return "csv"
    # Markdown is read whole, so a line that someone types is never taken for it.
    return (
        "markdown"
        if len(lines) > 2 and len(_MARKDOWN.findall(text)) > (ending == ".txt")
        else "text"
    )


def _is_table(lines: list[str], options: InputOptions) -> bool:
    """Whether some lines start with the titles of columns, among which is that of the text."""
    for separator in "\t,;|" if lines else "":
        titles = [title.strip().strip('"') for title in lines[0].split(separator)]
        has_text = all(place_of(title, titles) is not None for title in text_titles(options))
        is_header = len(titles) > 1 and all(_TITLES.fullmatch(one) for one in titles if one)
        is_even = len(lines) > 2 and {line.count("\t") for line in lines[:-1]} == {len(titles) - 1}
        is_prose = (
            separator != "\t"
            and f"{separator} " in lines[0]
            and (len(lines) < 2 or has_stop(lines[0]))
        )
        if (
            is_header
            and not is_prose
            and (has_text or (separator == "\t" and is_even and all(titles)))
        ):
            return True
    return False


def _declared(head: bytes) -> str | None:
    """The encoding that a page names, unless the page is in UTF-8, as one that was saved anew may be."""
    if not (named := _CHARSET.search(head[:_LOOKED_AT])):
        return None
    with suppress(LookupError):
        name = codecs.lookup(named[1].decode()).name
        is_unicode = name.startswith("utf") or (
            not head.isascii() and encoding_of(head).startswith("utf")
        )
        as_browsers_do = "cp1252" if name in ("iso8859-1", "ascii") else name
        return None if is_unicode else as_browsers_do
    return None
