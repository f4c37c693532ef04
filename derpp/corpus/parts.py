"""A folder of parts: its manifest, which says what job they are from, and which parts are to do."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from derpp.corpus.cutting import cut
from derpp.corpus.job import RunOptions
from derpp.corpus.resume import hash_of
from derpp.errors import DerppError, listing, quoted, warn
from derpp.files.paths import STANDARD, PathLike, blaming, is_rereadable, name_of
from derpp.files.writing import write_text
from derpp.formats.inputs import Source

MANIFEST = ".derpp-parts.json"
IDS = 10**9  # the sentences of part `n` are numbered from `n * IDS`

_VERSION, _OLDER_OPTIONS = 1, 8
# As `replacing` names its files.
_UNFINISHED = re.compile(r"\.(?:part-\d+|\.derpp-parts)\..*\.part")


class Part(NamedTuple):
    """One task: stretches of input, and the file for their records."""

    number: int
    path: str
    sources: list[Source]
    stamps: list[tuple[int, int]]  # of each source's file, as the client saw it

    def check_unchanged(self) -> None:
        """Raise a DerppError if an input has been changed since the job started."""
        for source, stamp in zip(self.sources, self.stamps, strict=True):
            if _stamp(source) != stamp:
                raise DerppError("the file changed while it was being parsed", source.name)


def plan(
    run: RunOptions, files: Sequence[Source], job: Mapping[str, Any], ending: str
) -> list[Part]:
    """All the parts of a job, finished or not. A new job's folder and manifest are made.

    A job that is resumed keeps its parts, whatever the run's `part_size`.

    Args:
        job: Plain values for all but the input that decides the records.
        ending: The end of each part's name, such as ".jsonl".

    Raises:
        DerppError: The folder holds anything but this job on this input.
            The folder is then left as it was.
    """
    folder = run.output
    stored = _stored(folder)
    settings = json.loads(json.dumps({**job, "ending": ending}))
    if stored:
        differing = [name for name in settings if stored["job"].get(name) != settings[name]]
        if differing:
            cause = f"it holds the parts of another job, which differs in {listing(differing)}"
            raise DerppError(cause, folder)
        if not run.resume:
            raise DerppError("it holds parts already; to finish them, give --resume", folder)
    stamps = [*map(_stamp, files)]
    hashes = [{"name": file.name, "xxh3": hash_of(file)} for file in files]
    if stored:
        _check_same(stored["files"], hashes, folder)
    else:
        places = {file.name: at for at, file in enumerate(files)}
        stretches = [
            [[places[one.name], *one[2:6]] for one in part]
            for part in cut(files, run.input, run.part_size)
        ]
        stored = {"version": _VERSION, "job": settings, "files": hashes, "parts": stretches}
        with blaming(folder):
            Path(folder).mkdir(exist_ok=True)
        write_text(Path(folder, MANIFEST), [json.dumps(stored)])
    paths = [os.fspath(Path(file.path).resolve()) for file in files]
    return [
        Part(
            number,
            os.fspath(Path(folder, name).resolve()),
            [
                files[at]._replace(
                    path=paths[at],
                    name=stored["files"][at]["name"],
                    start=start,
                    end=end,
                    line=line,
                )
                for at, start, end, line, _ in part
            ],
            [stamps[at] for at, *_ in part],
        )
        for number, (name, part) in enumerate(zip(_names(stored), stored["parts"], strict=True))
    ]


def remove_unfinished(folder: str) -> None:
    """Remove the hidden files in which workers were writing when they were killed."""
    with suppress(OSError):
        for path in Path(folder).iterdir():
            if _UNFINISHED.fullmatch(path.name):
                path.unlink(missing_ok=True)


def warn_of_missing(paths: Iterable[PathLike]) -> None:
    """Warn of each path that is a folder of parts, and lacks some."""
    for folder in map(name_of, paths):
        if os.path.isfile(Path(folder, MANIFEST)) and (stored := _stored(folder)):  # noqa: PTH113
            names = _names(stored)
            if lacking := sum(not Path(folder, name).exists() for name in names):
                cause = f"{lacking:,} of its {len(names):,} parts are missing"
                warn(f"{cause}; `derpp parse --parts --resume` makes them", folder)


def _names(stored: Mapping[str, Any]) -> list[str]:
    count = len(stored["parts"])
    digits = max(5, len(str(count - 1)))
    return [f"part-{number:0{digits}}{stored['job']['ending']}" for number in range(count)]


def has_older_manifest(folder: str) -> bool:
    """Whether a folder was begun by a release whose options of input had no `sheet`, and other defaults."""
    stored = _stored(folder)
    return bool(stored and len(stored["job"].get("input options", ())) == _OLDER_OPTIONS)


def check_inputs(inputs: Sequence[PathLike], folder: str) -> None:
    """Raise a DerppError if an input is a pipe, or holds the folder of parts."""
    for path in inputs:
        if Path(folder).resolve().is_relative_to(Path(path).resolve()):
            raise DerppError(
                f"the parts would be written into the input {quoted(name_of(path))}", folder
            )
        if not (
            is_rereadable(path)
            or (path != STANDARD and (Path(path).is_dir() or not Path(path).exists()))
        ):
            raise DerppError("--parts needs files, as workers cannot share a pipe", name_of(path))


def _stored(folder: str) -> dict[str, Any] | None:
    """A folder's manifest; None if the folder is missing or empty."""
    with blaming(folder):
        if not Path(folder).exists():
            return None
        if not Path(folder).is_dir():
            raise DerppError("--parts needs a folder, and this is a file", folder)
        if not Path(folder, MANIFEST).exists():
            if not all(_UNFINISHED.fullmatch(path.name) for path in Path(folder).iterdir()):
                raise DerppError("it holds other files; give -o a new or empty folder", folder)
            return None
        data = Path(folder, MANIFEST).read_bytes()
    with suppress(ValueError, RecursionError):
        if _is_manifest(stored := json.loads(data)):
            return stored
    raise DerppError(f"its {MANIFEST} is damaged, or from a later derpp", folder)


def _is_manifest(stored: Any) -> bool:
    def is_file(file: Any) -> bool:
        return isinstance(file, dict) and isinstance(file.get("name"), str) and "xxh3" in file

    def is_stretch(stretch: Any, files: int) -> bool:
        match stretch:
            case [int(at), int(), int() | None, int(), str() | None]:
                return 0 <= at < files
        return False

    match stored:
        case {
            "version": version,
            "job": {"ending": str(end)},
            "files": [*files],
            "parts": [*parts],
        }:
            return (
                version == _VERSION
                and bool(re.fullmatch(r"[.\w]+", end))
                and all(map(is_file, files))
                and all(isinstance(part, list) for part in parts)
                and all(is_stretch(one, len(files)) for part in parts for one in part)
            )
    return False


def _check_same(before: list[dict[str, str]], now: list[dict[str, str]], folder: str) -> None:
    """Raise a DerppError unless the files have the same bytes. They may have been moved."""
    for old, new in zip(before, now, strict=False):
        if old["xxh3"] != new["xxh3"]:
            if old["name"] == new["name"]:
                raise DerppError(
                    f"cannot resume: it has changed since {folder} was begun", new["name"]
                )
            cause = (
                f"it holds the parts of another job, which read {old['name']}, not {new['name']}"
            )
            raise DerppError(cause, folder)
    if len(before) != len(now):
        counts = f"from {len(before):,} files to {len(now):,}"
        raise DerppError(f"cannot resume: the input has changed {counts}", folder)


def _stamp(source: Source) -> tuple[int, int]:
    with blaming(source.name):
        status = Path(source.path).stat()
    return status.st_size, status.st_mtime_ns
