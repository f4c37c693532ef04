"""Going on with the output of a run that was cut off."""

import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from derpp.corpus.output import MEMBER, encoded
from derpp.errors import DerppError
from derpp.text.files import blaming, is_gzip
from derpp.text.sentence import Sentence

_ENOUGH = 16  # bytes that are compared to recognise an incomplete first record
_REUSED = re.compile(rb'"reused": \d+')


class Done(NamedTuple):
    """How much of an output file an earlier run finished."""

    records: int = 0
    size: int = 0  # the bytes that those records take in the file


class _Stretch(NamedTuple):
    records: list[bytes]
    size: int
    whole: bool  # an incomplete stretch is written again


def skip_done(
    path: str, end: bytes, sentences: Iterator[Sentence], record: Callable[[int, Sentence], str]
) -> tuple[Done, Iterator[Sentence]]:
    """How much the output file already answers, and the sentences that remain.

    Each record finishes with the bytes `end`. The file's first and last records are made again by
    `record`, and the file is refused if they differ in anything but `reused`.
    """
    if not Path(path).is_file():
        return Done(), sentences
    done, samples, rest = Done(), dict[int, bytes](), b""
    with blaming(path), Path(path).open("rb") as file:
        for stretch in _members(file, end) if is_gzip(path) else _records(file, end):
            if not stretch.whole:
                rest = b"".join(stretch.records)
                break
            done = Done(done.records + len(stretch.records), done.size + stretch.size)
            samples = {0: samples.get(0, stretch.records[0]), done.records - 1: stretch.records[-1]}

    count, opening = 0, list(islice(sentences, 1))
    sentences = chain(opening, sentences)
    for number, sentence in enumerate(islice(sentences, done.records)):
        count += 1
        if number in samples and _plain(encoded(record(number, sentence))) != _plain(
            samples[number]
        ):
            raise DerppError(f"cannot resume: record {number + 1} is not from this job", path)
    if count < done.records:
        raise DerppError(f"cannot resume: it has {done.records} records, the input {count}", path)
    if rest and not done.records:
        first = b"".join(encoded(record(0, sentence)) for sentence in opening)
        if not first.startswith(rest[:_ENOUGH]):
            raise DerppError("cannot resume: it is not the output of this job", path)
    return done, sentences


def _plain(record: bytes) -> bytes:
    return _REUSED.sub(b"", record)


def _split(lines: Iterator[bytes], end: bytes) -> Iterator[bytes]:
    record = b""
    for line in lines:
        if (record := record + line).endswith(end):
            yield record
            record = b""
    if record:
        yield record


def _records(file: BinaryIO, end: bytes) -> Iterator[_Stretch]:
    return (_Stretch([record], len(record), record.endswith(end)) for record in _split(file, end))


def _members(file: BinaryIO, end: bytes) -> Iterator[_Stretch]:
    data = file.read(1 << 16)
    while data:
        member, size, text = zlib.decompressobj(wbits=31), 0, b""
        while data and not member.eof:
            text += member.decompress(data)
            size += len(data) - len(member.unused_data)
            data = member.unused_data or file.read(1 << 16)
        records = list(_split(iter(text.splitlines(keepends=True)), end))
        yield _Stretch(records, size, member.eof and len(records) >= MEMBER)
