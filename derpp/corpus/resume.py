"""Going on with the output of a run that was cut off."""

import gzip
import hashlib
import json
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, count, groupby, islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from xxhash import xxh3_128

from derpp.errors import DerppError, listing
from derpp.files.paths import STANDARD, blaming, is_gzip, is_rereadable
from derpp.formats.format import Format
from derpp.formats.inputs import Source
from derpp.formats.output import MEMBER, Sink, encoded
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


class Stamp:
    """A hidden file beside an unfinished output, which says what job and what input that is from.

    Args:
        settings: Plain values for all but the input that decides the records.
    """

    def __init__(self, output: str, settings: Mapping[str, Any], sources: Sequence[Source]) -> None:
        self._output, self._sources = output, sources
        self._settings = json.loads(json.dumps(settings))
        self._path = Path(output).parent / f".{Path(output).name[:200]}.derpp-run"
        self._is_written = False

    def vouches(self) -> bool:
        """Whether the output was begun on the present input.

        Raises:
            DerppError: It was begun with other settings.
        """
        try:
            stored = json.loads(self._path.read_bytes())
            differing = [name for name, own in self._settings.items() if stored["job"][name] != own]
        except (OSError, ValueError, LookupError, TypeError):
            return False
        if differing:
            raise DerppError(
                f"cannot resume: it is from a job that differs in {listing(differing)}",
                self._output,
            )
        return stored.get("files") == self._hashes is not None

    def around(self, batches: Iterable[Analyses], out: Sink) -> Iterator[Analyses]:
        """The same batches. With the first, the output is claimed and stamped."""
        for analyses in batches:
            if not self._is_written and self._output != STANDARD:
                out.claim()
                self._is_written = True
                if Path(self._output).is_file():
                    with suppress(OSError):  # without a stamp, resuming checks every record
                        self._path.write_text(
                            json.dumps({"job": self._settings, "files": self._hashes})
                        )
            yield analyses

    def remove(self) -> None:
        """Note that the output is finished."""
        if self._output != STANDARD:
            with suppress(OSError):
                self._path.unlink()

    @cached_property
    def _hashes(self) -> list[list[str]] | None:
        if not all(is_rereadable(source.path) for source in self._sources):
            return None
        return [[source.name, hash_of(source)] for source in self._sources]


def hash_of(source: Source) -> str:
    """A hash of the bytes of a source's file."""
    with blaming(source.name), Path(source.path).open("rb") as file:
        return hashlib.file_digest(file, xxh3_128).hexdigest()


def skip_done(
    path: str,
    make_form: Callable[[], Format],
    sentences: Iterator[Segment],
    analyse: Callable[[Iterable[Segment]], Iterable[Analyses]],
    stamp: Stamp,
) -> tuple[Done, Iterator[Segment]]:
    """How much the output file already answers, and the sentences that remain.

    The file's records are made again from `analyse`, and the file is refused if they differ in anything
    but `reused`. If its stamp vouches for it, only the first and the last are.
    """
    if not Path(path).is_file():
        return Done(), sentences
    form, is_vouched_for = make_form(), stamp.vouches()
    with blaming(path), Path(path).open("rb") as file:
        if form.numbered:
            done, samples, rest = _in_table(file, encoded(form.head), path)
        else:
            done, samples, rest = _in_records(file, form.end, path)

    def record(number: int, sentence: Segment) -> bytes:
        return b"".join(encoded(make_form().records(number, one)[0]) for one in analyse([sentence]))

    opening, counter = list(islice(sentences, 1)), count()
    sentences = chain(opening, sentences)
    finished = (
        sentence for sentence, _ in zip(islice(sentences, done.records), counter, strict=False)
    )
    if is_vouched_for:
        for number, sentence in enumerate(finished):
            if number in samples and _plain(record(number, sentence)) != _plain(samples[number]):
                raise _not_ours(number, path)
    elif done.records:
        _compare(path, form, analyse(finished))
    if (read := next(counter)) < done.records:
        raise DerppError(f"cannot resume: it has {done.records} records, the input {read}", path)
    if rest and not done.records:
        first = b"".join(record(0, sentence) for sentence in opening)
        if not first.startswith(rest[:_ENOUGH]):
            raise DerppError(_FOREIGN, path)
    return done, sentences


def _compare(path: str, form: Format, batches: Iterable[Analyses]) -> None:
    """Raise a DerppError unless a file starts with the records of some analyses."""
    number = 0
    with blaming(path), gzip.open(path) if is_gzip(path) else Path(path).open("rb") as file:
        file.read(len(encoded(form.head)))
        for analyses in batches:
            for record in map(encoded, form.records(number, analyses)):
                if _plain(b"".join(islice(file, record.count(b"\n")))) != _plain(record):
                    raise _not_ours(number, path)
                number += 1


def _not_ours(number: int, path: str) -> DerppError:
    cause = f"record {number + 1} is not from this job; has the input or an option changed?"
    return DerppError(f"cannot resume: {cause}", path)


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
