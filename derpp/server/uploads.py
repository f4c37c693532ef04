"""Files that a browser sends, which wait in a temporary folder."""

import secrets
import shutil
from collections.abc import AsyncIterable
from pathlib import Path, PureWindowsPath

from derpp.errors import DerppError, quoted
from derpp.server import limits
from derpp.server.limits import Refused


class Upload:
    """One set of files, in a new folder below another."""

    def __init__(self, parent: Path) -> None:
        self.id, self._bytes, self._names = secrets.token_hex(8), 0, list[str]()
        self.folder = parent / self.id
        self.folder.mkdir()

    @property
    def files(self) -> tuple[str, ...]:
        """The files and folders at the top, as a command would be given them."""
        names = sorted({name.partition("/")[0] for name in self._names})
        return tuple("./-" if name == "-" else name for name in names)

    async def add(self, name: str, chunks: AsyncIterable[bytes]) -> None:
        """Write a file, whose name may have folders before it. One that fails leaves nothing."""
        parts = name.replace("\\", "/").split("/")
        if "\0" in name or {"", ".", ".."} & {*parts} or PureWindowsPath(name).is_absolute():
            raise DerppError(f"{quoted(name)} is no name for a file")
        if len(self._names) >= limits.UPLOADED_FILES:
            raise Refused(413, f"more than {limits.UPLOADED_FILES:,} files, which is the limit")
        try:
            if not (path := (self.folder / name).resolve()).is_relative_to(self.folder.resolve()):
                raise DerppError(f"{quoted(name)} is no name for a file")
            path.parent.mkdir(parents=True, exist_ok=True)
            await self._write(path, chunks)
        except OSError as error:
            raise DerppError((error.strerror or "it cannot be written").lower(), name) from None
        self._names.append(name)

    def remove(self) -> None:
        """Delete the files."""
        shutil.rmtree(self.folder, ignore_errors=True)

    async def _write(self, path: Path, chunks: AsyncIterable[bytes]) -> None:
        with path.open("xb") as file:
            try:
                async for chunk in chunks:
                    self._bytes += file.write(chunk)
                    if self._bytes > limits.UPLOAD:
                        raise Refused(
                            413, f"more than {limits.UPLOAD:,} bytes of files, which is the limit"
                        )
            except BaseException:
                self._bytes -= file.tell()
                file.close()
                path.unlink(missing_ok=True)
                raise
