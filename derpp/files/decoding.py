"""Bytes as text. UTF-8 is the default, and chardet names any other encoding from a file's start."""

import codecs
import io
from collections.abc import Iterable, Iterator
from itertools import chain

from derpp import limits
from derpp.errors import DerppError, warn
from derpp.files.lines import lines_with_ends

# How such files start.
PARQUET, PDF, ZIP, OLD_OFFICE = b"PAR1\x15", b"%PDF-", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
BYTE_ORDER_MARK = "\ufeff"

_NOT_TEXT = {
    ZIP: "a zip archive or an office document, not text",
    OLD_OFFICE: "an office document that is encrypted or in an old format; save it anew as .docx or .xlsx",
    PARQUET: "a Parquet file, not text",
    PDF: "a PDF, not text",
    **dict.fromkeys(
        [b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*"],
        "a picture, not text",
    ),
    **dict.fromkeys(
        [b"ID3\x03", b"ID3\x04", b"OggS\0", b"fLaC\0"], "a picture or a recording, not text"
    ),
    b"{\\rtf": "rich text; save it as .docx or as plain text",
    b"\xfd7zXZ": "an xz archive, not text",
    b"BZh91AY": "a bzip2 archive, not text",
    b"\x28\xb5\x2f\xfd": "a zstd archive, not text",
    b"\x89DERPP": "a model file, not text",
}
_ENCODINGS = """
    utf-8 utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1250 cp1251 cp1252 cp1253 cp1254 cp1255
    cp1256 cp1257 iso8859-2 iso8859-5 koi8-r cp866 mac-cyrillic cp932 euc-jp iso2022-jp gb18030 big5 cp949
"""
_CONTROLS = bytes([*range(9), *range(14, 27), *range(28, 32)])
_SURE = 0.1  # chardet's confidence; a few words of Russian, Japanese, Chinese or Polish reach it
_AS_LIKELY = (
    0.6  # of the best confidence. English with one odd letter fits many encodings almost alike.
)
_UNDECODED = "\udcff"  # stands for bytes that do not decode, so that they are met on their own line

codecs.register_error("derpp", lambda error: (_UNDECODED, error.end))


def encoding_of(head: bytes) -> str:
    """The encoding of a file that starts with `head`.

    UTF-8 with a few stray bytes is still UTF-8, as any other reading would garble the rest.
    """
    text = codecs.getincrementaldecoder("utf-8")("derpp").decode(head)
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    # UTF-16 and ISO 2022 may use no byte above 127, but have these.
    if 2 * text.count(_UNDECODED) <= beyond_ascii and "\0" not in text and "\x1b$" not in text:
        return "utf-8"
    import chardet  # only now, as it would delay every start by a tenth of a second

    guesses = chardet.detect_all(head, ignore_threshold=True, include_encodings=_ENCODINGS.split())
    found = {codecs.lookup(one["encoding"] or "utf-8").name: one["confidence"] for one in guesses}
    if found[best := max(found, key=found.__getitem__)] >= _SURE:
        return best
    # Under UTF-8, the first odd byte is an error.
    return "cp1252" if found.get("cp1252", 0) > _AS_LIKELY * found[best] else "utf-8"


def is_binary(head: bytes) -> bool:
    """Whether the start of a file has so many control characters that it is text in no encoding."""
    head = head[:4096]
    controls = len(head) - len(head.translate(None, _CONTROLS))
    return (
        20 * controls > len(head) > 64
        and b"\0" in head
        and not encoding_of(head).startswith(("utf-16", "utf-32"))
    )


def guessed_encoding(head: bytes, name: str) -> str:
    """The `encoding_of` a file, with a warning unless it is UTF-8 or a byte-order mark gives it."""
    if (encoding := encoding_of(head)) not in ("utf-8", "utf-8-sig", "utf-16", "utf-32"):
        warn(f"not UTF-8, so read as {encoding}; see --encoding", name)
    return encoding


def is_valid_unicode(data: bytes) -> bool:
    """Whether the bytes of a whole file are text in one of Unicode's own encodings."""
    encoding = encoding_of(data)
    return encoding.startswith("utf") and _UNDECODED not in data.decode(encoding, "derpp")


def decode_lines(
    chunks: Iterator[bytes],
    name: str,
    encoding: str | None,
    *,
    pad: bool = False,
    ends: bool = False,
    first: int = 1,
) -> Iterator[str]:
    """The lines of `decode_runs`, one by one. They keep their ends only with `ends`."""
    return lines_of(decode_runs(chunks, name, encoding, pad=pad, ends=ends, first=first), ends=ends)


def lines_of(runs: Iterable[str], *, ends: bool = False) -> Iterator[str]:
    """The lines of some runs of whole lines."""
    for run in runs:
        yield from lines_with_ends(run) if ends else run.removesuffix("\n").split("\n")


def decode_runs(
    chunks: Iterator[bytes],
    name: str,
    encoding: str | None,
    *,
    pad: bool = False,
    ends: bool = False,
    first: int = 1,
) -> Iterator[str]:
    """A file's text in runs of whole lines, each as soon as it has arrived.

    Files that were joined have byte-order marks at the start of later lines too. Those are dropped.

    Args:
        encoding: By default, the `guessed_encoding` of the first chunk.
        pad: Turn those marks into spaces, so that offsets in their lines stay true.
        ends: Keep line ends as they are. Otherwise each becomes a line feed.
        first: The number of the first line; above 1 if the chunks are from inside a file.

    Raises:
        DerppError: The file is not text, or after the lines before it, one is too long or does not decode.
    """
    head = next(chunks, b"")
    for signature, kind in _NOT_TEXT.items():
        if first == 1 and head.startswith(signature):
            raise DerppError(f"this is {kind}", name)
    if not encoding and first == 1 and is_binary(head):
        raise DerppError("this is a picture, a recording or other data, not text", name)
    encoding, number = encoding or guessed_encoding(head, name), first
    for run in _whole_lines(_decoded(chain([head], chunks), encoding, name, ends)):
        run = run.lstrip(BYTE_ORDER_MARK) if number == 1 else run
        if len(run) > limits.LINE or _UNDECODED in run or BYTE_ORDER_MARK in run:
            for at, line in enumerate(lines_with_ends(run), number):
                if _UNDECODED in line:
                    raise DerppError(
                        f"not valid {encoding}; name its encoding with --encoding", name, at
                    )
                length = len(line.rstrip("\r\n"))
                limits.check(length, limits.LINE, "characters in a line", name, at)
                if bare := line.lstrip(BYTE_ORDER_MARK):
                    yield bare.rjust(len(line)) if pad else bare
        elif run:
            yield run
        number += run.count("\n") + (ends and run.count("\r") - run.count("\r\n"))


def _decoded(chunks: Iterator[bytes], encoding: str, name: str, ends: bool) -> Iterator[str]:
    """What `io.TextIOWrapper` reads, but without waiting for a number of characters."""
    try:
        b"\0\0\0\0".decode(encoding, "derpp")  # a codec such as `hex` gives no text
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(encoding)("derpp"), not ends
        )
    except (LookupError, TypeError, ValueError):
        raise DerppError(f"unknown text encoding {encoding!r}") from None
    try:
        yield from map(decoder.decode, chunks)
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise DerppError(f"{error}; choose another --encoding", name) from None


def _whole_lines(texts: Iterator[str]) -> Iterator[str]:
    """The same text in runs that end where a line does. A line past the limit is cut off there."""
    unfinished, length = list[str](), 0
    for text in texts:
        if end := max(text.rfind("\n"), text.rfind("\r")) + 1:
            yield "".join([*unfinished, text[:end]])
            unfinished, length = [], 0
        unfinished.append(text[end:])
        if (length := length + len(text) - end) > limits.LINE + 1:
            break
    yield "".join(unfinished)
