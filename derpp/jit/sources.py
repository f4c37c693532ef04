"""The source files that a kernel's machine code may depend on.

Numba notices edits to a kernel's own file only, though it also compiles in callees and constants
from other files. All of those are reached by imports, so imports are followed, across any folders.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
# A pattern, as parsing these files would delay every start. A kernel's globals come only from the
# imports at the top level.
_IMPORT = re.compile(r"^(?:from|import) (derpp[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def sources(file: Path) -> set[Path]:
    """A file, all of derpp that it imports however indirectly, and the operations in `derpp.jit`."""
    found, stack = set[Path](), [file, *Path(__file__).parent.glob("*.py")]
    while stack:
        if (path := stack.pop()) not in found:
            found.add(path)
            stack += _read(path)[1]
    return found


def fingerprint(file: Path) -> str:
    """A name that changes whenever one of the file's `sources` does."""
    digests = (_read(path)[0] for path in sorted(sources(file)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """The hash of a file, and the files of derpp that it imports."""
    data, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(data.decode()):
        if (path := _ROOT.joinpath(*module.split("."))).is_dir():
            imported += [path / f"{name}.py" for name in ("__init__", *re.findall(r"\w+", names))]
        else:
            imported.append(path.with_suffix(".py"))
    return hashlib.sha256(data).digest(), [path for path in imported if path.is_file()]
