"""A file as UTF-8 in runs of whole lines, without the cost of handling each line."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain, islice, repeat

from derpp import limits
from derpp.text.files import PathLike, decode_lines, name_of, read_chunks

_LINES = 500  # in a run of text that had to be decoded
_MARKS = re.compile(b"(?m)^(?:%s)+" % codecs.BOM_UTF8)


def read_runs(
    path: PathLike, encoding: str | None, chunks: Iterator[bytes] | None = None
) -> Iterator[bytes]:
    """The lines that `read_lines` gives, in UTF-8, each with a line feed after it, many at a time.

    `chunks` are the file's bytes, if it has been opened already.
    """
    chunks, rest, lines = chunks or read_chunks(path), bytearray(), 0
    while not encoding and len(rest) <= limits.LINE:
        searched = len(rest)
        rest += (chunk := next(chunks, b""))
        # A carriage return at the very end may yet get its line feed.
        end = max(rest.rfind(b"\n", searched), rest.rfind(b"\r", searched, -1)) + 1
        if (run := _tidied(bytes(rest[:end] if chunk else rest))) is None:
            break
        if run:
            yield run if run.endswith(b"\n") else run + b"\n"
        if not chunk:
            return
        del rest[:end]
        lines += run.count(b"\n")
    # Blank lines stand for those that are done, so that messages have the right numbers.
    blanks = chain(repeat(b"\n" * _LINES, lines // _LINES), [b"\n" * (lines % _LINES) + rest])
    decoded = decode_lines(filter(None, chain(blanks, chunks)), name_of(path), encoding)
    remaining = islice(decoded, lines, None)
    while some := [*islice(remaining, _LINES)]:
        yield "\n".join([*some, ""]).encode(errors="surrogatepass")


def _tidied(run: bytes) -> bytes | None:
    """Lines with plain ends and no byte-order marks; None unless they are text in UTF-8."""
    if b"\0" in run:
        return None
    if b"\r" in run:
        run = run.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    try:
        return _MARKS.sub(b"", run) if "\ufeff" in run.decode() else run
    except UnicodeDecodeError:
        return None
