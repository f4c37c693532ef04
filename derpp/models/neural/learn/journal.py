"""The file in which a teacher's labels are saved as they come, so that a run can resume."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from derpp.files.paths import blaming


class Journal:
    """A line of JSON for each chunk of sentences. Without a `path`, nothing is saved.

    Args:
        teacher: What tells the teacher, and what it is asked for, from any other.
    """

    def __init__(self, path: Path | None, teacher: bytes) -> None:
        self._path, self._teacher, self._places = path, teacher, dict[bytes, int]()
        if path and path.exists():
            with blaming(path), path.open("rb") as file:
                place = 0
                for line in file:
                    self._places[line[2:66]], place = place, place + len(line)

    def find(self, chunk: object) -> list[Any] | None:
        """The rows that were saved for a chunk, or None."""
        if self._path and (place := self._places.get(self._key(chunk).encode())) is not None:
            with blaming(self._path), self._path.open("rb") as file, suppress(ValueError):
                file.seek(place)
                return json.loads(file.readline())[1]  # unless a run was cut off within the line
        return None

    def add(self, chunk: object, rows: list[Any]) -> None:
        """Save the rows of a chunk. Bytes are written in hexadecimal."""
        if self._path:
            line = json.dumps([self._key(chunk), rows], separators=(",", ":"), default=bytes.hex)
            with blaming(self._path), self._path.open("a", encoding="ascii") as file:
                file.write("\n" + line)

    def _key(self, chunk: object) -> str:
        return hashlib.sha256(self._teacher + ascii(chunk).encode()).hexdigest()
