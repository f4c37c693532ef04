"""The one way that files are opened: any usual encoding and line end, gzipped or not."""

import codecs
import gzip
import io
import os
import re
import secrets
import stat
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO, TypeAlias, cast

from derpp import limits
from derpp.errors import DerppError, listing, quoted, warn
from derpp.errors.arguments import file_name

PathLike: TypeAlias = str | os.PathLike[str]
STANDARD = "-"
GZIP, PARQUET = b"\x1f\x8b", b"PAR1\x15"  # how such files start

_CHUNK = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document, not text; save a spreadsheet as CSV",
    b"\xd0\xcf\x11\xe0": "an office document, not text; save a spreadsheet as CSV",
    PARQUET: "a Parquet file, not text; see --input parquet",
    b"%PDF-": "a PDF, not text",
    b"\xfd7zXZ": "an xz archive, not text",
    b"BZh91AY": "a bzip2 archive, not text",
    b"\x28\xb5\x2f\xfd": "a zstd archive, not text",
    b"\x89DERPP": "a model file, not text",
}
_NOTES = re.compile(r"README|LICEN[CS]E|COPYING|^(?i:read.?me|licen[cs]e|copying|credits)(?:\.|$)")
_LINE_END = re.compile("\r\n|[\r\n]")
_AFTER_LINE_END = re.compile("(?<=\n)|(?<=\r)(?!\n)")
_UNDECODED = re.compile("[\udc00-\udcff]")


def _keep_bytes(error: UnicodeError) -> tuple[str, int]:
    """Like `surrogateescape`, but for any codec, so that a fault is met on its own line."""
    assert isinstance(error, UnicodeDecodeError)
    return "".join(chr(0xDC00 + byte) for byte in error.object[error.start : error.end]), error.end


codecs.register_error("derpp.keep", _keep_bytes)


def checked_path(path: PathLike) -> PathLike:
    """A caller's path, or a DerppError if it can name no file. Only the string "-" is a stream."""
    name = file_name(path)
    return name if isinstance(path, str) else Path(name)


def name_of(path: PathLike) -> str:
    """A file's name for messages. A value that can name no file is a DerppError."""
    name = file_name(path)
    return "<stdin>" if path == STANDARD else name


def is_gzip(path: PathLike) -> bool:
    """Whether a file of this name is written gzipped. Reading goes by the content instead."""
    return os.fspath(path).lower().endswith(".gz")


def as_named(path: PathLike, data: bytes) -> bytes:
    """The bytes to write to a file: gzipped if its name ends in .gz, and otherwise unchanged."""
    return gzip.compress(data, mtime=0) if is_gzip(path) else data


@contextmanager
def blaming(path: PathLike) -> Iterator[None]:
    """Turn the operating system's and gzip's errors into DerppErrors that name the file."""
    try:
        yield
    except BrokenPipeError:
        raise
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise DerppError(f"damaged gzip data ({error})", name_of(path)) from None
    except OSError as error:
        if path == "":  # pathlib takes it for the current folder
            raise DerppError("the name of a file or model is empty") from None
        raise DerppError((error.strerror or str(error)).lower(), name_of(path)) from None


def expand(paths: Iterable[PathLike]) -> list[PathLike]:
    """The files named, with each folder replaced by the visible files below it, sorted.

    A README or licence in a folder is skipped, with a warning.
    """
    found: list[PathLike] = []
    for path in map(checked_path, paths):
        files = _files(path)
        if notes := [file for file in files if file is not path and _NOTES.search(Path(file).name)]:
            names = listing(quoted(Path(file).name) for file in notes)
            warn(f"skipped {names}; to read such a file, name it", name_of(path))
        if len(notes) == len(files):
            raise DerppError("the folder holds no files to read", name_of(path))
        found += [file for file in files if file not in notes]
    return found


def _files(path: PathLike) -> list[PathLike]:
    """The visible files below a folder; or else the path itself, which must exist."""
    with blaming(path):
        if path == STANDARD or not stat.S_ISDIR(Path(path).stat().st_mode):
            return [path]
        below = (file.relative_to(path) for file in Path(path).rglob("*") if file.is_file())
        return [
            Path(path, file) for file in sorted(below) if not any(p[0] == "." for p in file.parts)
        ]


def refuse_overwrite(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Check, before any work, that `output` has a folder and is none of the inputs."""
    if output == STANDARD:
        return
    with blaming(output):
        if not Path(output).resolve().parent.is_dir():
            raise DerppError("its folder does not exist", name_of(output))
        if not Path(output).is_file():
            return
        target = Path(output).stat()
        existing = (path for path in inputs if path == STANDARD or Path(path).exists())
        for path in chain.from_iterable(map(_files, existing)):
            source = os.fstat(0) if path == STANDARD else Path(path).stat()
            if os.path.samestat(source, target):
                raise DerppError("the output would overwrite an input", name_of(output))


def read_chunks(path: PathLike) -> Iterator[bytes]:
    """A file's bytes, decompressed, as soon as they arrive."""
    with blaming(path), ExitStack() as stack:
        stream = (
            _standard_input() if path == STANDARD else stack.enter_context(Path(path).open("rb"))
        )
        if stream.peek(2)[:2] == GZIP:
            stream = cast(io.BufferedReader, stack.enter_context(gzip.GzipFile(fileobj=stream)))
        while chunk := stream.read1(_CHUNK):
            yield chunk


def read_bounded(path: PathLike) -> Iterator[bytes]:
    """A file's decompressed bytes in chunks, with a DerppError once they pass the size limit."""
    size = 0
    for chunk in read_chunks(path):
        limits.check(size := size + len(chunk), limits.WHOLE_FILE, "bytes", name_of(path))
        yield chunk


def runs_of_lines(
    lines: Iterable[str], name: str | None = None, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Each run of lines between blank lines, with the number of its first line, counted from `first`."""
    run: list[str] = []
    size = 0
    for number, line in enumerate(chain(lines, [""]), first):
        if line.strip():
            run.append(line)
            limits.check(
                size := size + len(line),
                limits.LINE,
                "characters without a blank line",
                name,
                number,
            )
        elif run:
            yield number - len(run), run
            run, size = [], 0


def _standard_input() -> io.BufferedReader:
    """A separate reader, as Python aborts at exit if a thread still waits on `sys.stdin`."""
    if sys.stdin is None:
        raise DerppError("it is closed", name_of(STANDARD))
    try:
        return io.BufferedReader(io.FileIO(sys.stdin.fileno(), closefd=False))
    except io.UnsupportedOperation:
        return cast(io.BufferedReader, sys.stdin.buffer)


def read_lines(path: PathLike, encoding: str | None = None, *, pad: bool = False) -> Iterator[str]:
    """A file's lines without their ends, each as soon as it is whole."""
    return decode_lines(read_chunks(path), name_of(path), encoding, pad=pad)


def decode_lines(
    chunks: Iterator[bytes],
    name: str,
    encoding: str | None,
    *,
    unicode_first: bool = False,
    pad: bool = False,
    ends: bool = False,
    first: int = 1,
) -> Iterator[str]:
    """Decode by `encoding`, else by the byte-order mark, else as UTF-8, else as Windows-1252.

    With `unicode_first`, the encoding applies only if the text turns out not to be Unicode.
    Files that were joined have byte-order marks at the start of later lines too. Those are dropped;
    with `pad` they become spaces, so that offsets in the line stay true. With `ends`, lines keep their
    ends. `first` is the number of the first line; if it is above 1, the chunks are from inside a file.
    """
    if encoding and unicode_first:
        whole = list(chunks)  # not joined, as the limit on lines is checked between chunks
        chunks, encoding = iter(whole), None if _is_unicode(b"".join(whole)) else encoding
    head = next(chunks, b"")
    for signature, kind in _NOT_TEXT.items():
        if first == 1 and head.startswith(signature):
            raise DerppError(f"this is {kind}", name)
    certain = encoding or (_evident_encoding(head, name) if first == 1 else None)
    try:
        b"\0\0\0\0".decode(certain or "utf-8", "derpp.keep")
        decoder = codecs.getincrementaldecoder(certain or "utf-8")("derpp.keep")
    except (LookupError, TypeError, ValueError):
        raise DerppError(f"unknown text encoding {encoding!r}") from None

    guessed, texts = False, _decoded(chain([head], chunks), decoder, name)
    for number, line in enumerate(_split(texts, name, first, ends), first):
        if not line.isascii() and _UNDECODED.search(line):
            if certain:
                raise DerppError(f"not valid {certain}; choose another --encoding", name, number)
            if not guessed:
                warn("not UTF-8, so read as cp1252 (Windows-1252); see --encoding", name, number)
            guessed = True
            line = _as_cp1252(line)
        bare = line.lstrip("\ufeff")
        yield bare.rjust(len(line)) if pad and number > 1 else bare


def lines_with_ends(text: str) -> list[str]:
    """A string cut after each line end, so that the parts join to give it again."""
    return [*filter(None, _AFTER_LINE_END.split(text))]


def split_lines(text: str) -> list[str]:
    """The lines of a string, by the same line ends as those of a file."""
    return _LINE_END.split(text.lstrip("\ufeff"))


def _as_cp1252(line: str) -> str:
    """A line reread as Windows-1252: only its stray bytes, if most of it is sound UTF-8."""

    def reread(text: str) -> str:
        return text.encode(errors="surrogateescape").decode("cp1252", "replace")

    if sum(not char.isascii() for char in line) > 2 * len(_UNDECODED.findall(line)):
        return _UNDECODED.sub(lambda stray: reread(stray[0]), line)
    return reread(line)


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return data.startswith(tuple(_MARKS))
    return True


def _evident_encoding(head: bytes, name: str) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 16:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        warn(f"no byte-order mark, but read as {encoding}; see --encoding", name)
        return encoding
    return None


def _decoded(
    chunks: Iterable[bytes], decoder: codecs.IncrementalDecoder, name: str
) -> Iterator[str]:
    for chunk in chain(chunks, [None]):
        try:
            text = decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeError as error:
            raise DerppError(f"{error}; choose another --encoding", name) from None
        if text:
            yield text


def _split(texts: Iterable[str], name: str, number: int, ends: bool) -> Iterator[str]:
    # Without `ends`, a line that ends in CR is given out at once, so its LF may come with the next
    # text. With `ends`, the CR waits.
    unfinished: list[str] = []
    after_cr, length = False, 0
    for text in texts:
        if ends:
            *lines, rest = _AFTER_LINE_END.split("\r" * after_cr + text.removesuffix("\r"))
        else:
            *lines, rest = _LINE_END.split(text.removeprefix("\n") if after_cr else text)
        after_cr = text.endswith("\r")
        if lines:
            lines[0], unfinished = "".join([*unfinished, lines[0]]), []
            limits.check(len(lines[0]), limits.LINE, "characters in a line", name, number)
            number, length = number + len(lines), 0
            yield from lines
        unfinished.append(rest)
        limits.check(
            length := length + len(rest), limits.LINE, "characters in a line", name, number
        )
    if last := "".join(unfinished).lstrip("\ufeff") + "\r" * (ends and after_cr):
        yield last


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` only once it is whole."""
    with blaming(path):
        if Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as device:
                yield device
            return
        target = Path(path).resolve()
        temporary = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_text(path: PathLike, lines: Iterable[str]) -> None:
    """Write lines as UTF-8, atomically, and gzipped if the name ends in .gz."""
    data = "".join(line + "\n" for line in lines).encode(errors="backslashreplace")
    if path == STANDARD:
        with blaming("<stdout>"):
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        return
    with replacing(path) as file:
        file.write(as_named(path, data))
