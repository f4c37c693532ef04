"""Going on with the output of a run that was cut off."""

import re
import zlib
from collections.abc import Callable, Iterator
from itertools import chain, groupby, islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from derpp.errors import DerppError
from derpp.files.paths import blaming, is_gzip
from derpp.formats.format import Format
from derpp.formats.output import MEMBER, encoded
from derpp.results.analyses import Analyses
from derpp.text.document import Segment

_ENOUGH = 16  # bytes that are compared to recognise an incomplete first record
_REUSED = re.compile(rb'"reused": \d+')
_NUMBER = re.compile(rb"(\d{1,18})[\t,]")
_FOREIGN = "cannot resume: it is not the output of this job"


class Done(NamedTuple):
    """How much of an output file an earlier run finished."""

    records: int = 0
    size: int = 0  # the bytes that those records take in the file


class _Found(NamedTuple):
    done: Done
    samples: dict[int, bytes]  # the first and last of the finished records, by their numbers
    rest: bytes = b""  # the start of a record that is to be written again


class _Stretch(NamedTuple):
    records: list[bytes]
    size: int
    whole: bool  # an incomplete stretch is written again


def skip_done(
    path: str,
    form: Format,
    sentences: Iterator[Segment],
    analyse: Callable[[list[Segment]], Analyses],
) -> tuple[Done, Iterator[Segment]]:
    """How much the output file already answers, and the sentences that remain.

    The file's first and last records are made again from `analyse`, and the file is refused if they
    differ in anything but `reused`.
    """
    if not Path(path).is_file():
        return Done(), sentences
    with blaming(path), Path(path).open("rb") as file:
        if form.numbered:
            done, samples, rest = _in_table(file, encoded(form.head), path)
        else:
            done, samples, rest = _in_records(file, form.end, path)

    def record(number: int, sentence: Segment) -> bytes:
        return encoded(form.records(number, analyse([sentence]))[0])

    count, opening = 0, list(islice(sentences, 1))
    sentences = chain(opening, sentences)
    for number, sentence in enumerate(islice(sentences, done.records)):
        count += 1
        if number in samples and _plain(record(number, sentence)) != _plain(samples[number]):
            raise DerppError(f"cannot resume: record {number + 1} is not from this job", path)
    if count < done.records:
        raise DerppError(f"cannot resume: it has {done.records} records, the input {count}", path)
    if rest and not done.records:
        first = b"".join(record(0, sentence) for sentence in opening)
        if not first.startswith(rest[:_ENOUGH]):
            raise DerppError(_FOREIGN, path)
    return done, sentences


def _in_records(file: BinaryIO, end: bytes, path: str) -> _Found:
    """What is finished in a file whose records each finish with the bytes `end`."""
    done, samples = Done(), dict[int, bytes]()
    for stretch in _stretches(file, end, path):
        if not stretch.whole or (is_gzip(path) and len(stretch.records) < MEMBER):
            return _Found(done, samples, b"".join(stretch.records))
        done = Done(done.records + len(stretch.records), done.size + stretch.size)
        samples = {0: samples.get(0, stretch.records[0]), done.records - 1: stretch.records[-1]}
    return _Found(done, samples)


def _in_table(file: BinaryIO, head: bytes, path: str) -> _Found:
    """What is finished in a table whose rows start with the number of their record.

    A record may have any number of rows, so it is known to be finished only once a later one has
    begun; in gzip, once a later member has. The rest is written again.
    """
    done, samples, size = Done(), dict[int, bytes](), 0
    latest: dict[int, bytes] = {}  # the first and last records so far, finished or not
    for turn, stretch in enumerate(_stretches(file, b"\n", path)):
        rows = stretch.records
        if not turn and rows and not head.startswith(rows[0]):
            raise DerppError(_FOREIGN, path)
        if not stretch.whole:
            break
        if is_gzip(path):
            done, samples = Done(turn * MEMBER, size), latest
        for number, group in groupby(rows[not turn :], _number):
            if number is None:
                raise DerppError(_FOREIGN, path)
            if number not in latest and number and not is_gzip(path):
                done, samples = Done(number, size), latest
            first = dict(islice(latest.items(), 1))
            latest = first | {number: latest.get(number, b"") + b"".join(group)}
        size += stretch.size
    return _Found(done, samples)


def _number(row: bytes) -> int | None:
    return int(match[1]) if (match := _NUMBER.match(row)) else None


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


def _stretches(file: BinaryIO, end: bytes, path: str) -> Iterator[_Stretch]:
    """Each member of a gzip file, or each record of another."""
    if is_gzip(path):
        return _members(file, end)
    return (_Stretch([record], len(record), record.endswith(end)) for record in _split(file, end))


def _members(file: BinaryIO, end: bytes) -> Iterator[_Stretch]:
    data = file.read(1 << 16)
    while data:
        member, size, text = zlib.decompressobj(wbits=31), 0, b""
        while data and not member.eof:
            text += member.decompress(data)
            size += len(data) - len(member.unused_data)
            data = member.unused_data or file.read(1 << 16)
        yield _Stretch(list(_split(iter(text.splitlines(keepends=True)), end)), size, member.eof)
