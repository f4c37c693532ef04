"""The Parquet of `derpp parse`, and of any program that writes a column `tree`."""

from collections.abc import Iterable, Iterator

from derpp.corpus import parquet
from derpp.corpus.inputs import Source
from derpp.corpus.output import encoded
from derpp.corpus.writers import json_line
from derpp.errors import DerppError
from derpp.text.files import PathLike

_LEFT_OUT = ("score", "reason", "line", "offsets")  # of a line of JSON, where they are null


def read_parquet(path: PathLike, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A file's rows as runs of JSON Lines. `chunks` are its bytes, for a pipe or gzip.

    Raises:
        DerppError: The file is damaged, or has no trees.
    """
    source = Source.whole(path)
    with parquet.opened(source, None if parquet.is_seekable(source) else chunks) as file:
        if "tree" not in (names := file.schema_arrow.names):
            cause = "it has no column 'tree'; to parse its text first, give --input parquet"
            raise DerppError(cause, source.name)
        for batch in parquet.batches(file, None):
            rows = zip(*map(parquet.values, batch.columns), strict=True)
            yield encoded("".join(_line(zip(names, row, strict=True)) for row in rows))


def _line(members: Iterable[tuple[str, object]]) -> str:
    return json_line(
        {name: one for name, one in members if one is not None or name not in _LEFT_OUT}
    )
