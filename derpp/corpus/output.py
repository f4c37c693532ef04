"""Where a stream of records goes."""

import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from derpp.files import STANDARD, blaming


class Output(AbstractContextManager["Output"]):
    """A file is opened by its first record, so a run that cannot start leaves it alone."""

    def __init__(self, path: str) -> None:
        self._path, self._name = path, "<stdout>" if path == STANDARD else path
        self._file: BinaryIO | None = None
        self.is_terminal = path == STANDARD and sys.stdout.isatty()

    def write(self, text: str) -> None:
        with blaming(self._name):
            if self._file is None:
                self._file = (
                    sys.stdout.buffer if self._path == STANDARD else Path(self._path).open("wb")  # noqa: SIM115
                )
            self._file.write(text.encode(errors="backslashreplace"))
            self._file.flush()

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None:
            self.write("")
        if self._file and self._path != STANDARD:
            with blaming(self._name):
                self._file.close()
