"""The counts after a cycle of training, in a file from which training goes on."""

from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from derpp.errors import DerppError
from derpp.files.paths import PathLike, blaming
from derpp.files.writing import replacing
from derpp.grammar.rules import RuleTable
from derpp.models.latent.counts import Counts, Layout

_LAYOUT = ("states", "rule", "left", "right")


def write(path: PathLike, job: str, cycle: int, counts: Counts) -> None:
    """Write the counts atomically. `job` is a hash of the trees and options that gave them."""
    arrays = {name: getattr(counts.layout, name) for name in _LAYOUT}
    with replacing(path) as file:
        np.savez(file, job=job, cycle=cycle, values=counts.values, **arrays)


def read(path: PathLike, job: str, cycles: int, table: RuleTable) -> tuple[Counts, int] | None:
    """The counts of the rules in `table`, and the cycle that gave them; None if there is no file.

    Raises:
        DerppError: The file is damaged, from another job, or past the last of `cycles`.
    """
    if not Path(path).exists():
        return None
    with blaming(path), Path(path).open("rb") as file:
        try:
            kept = np.lib.npyio.NpzFile(file)
            if kept["job"] == job and kept["cycle"] <= cycles:
                layout = Layout(table, *(kept[name] for name in _LAYOUT))
                return Counts(layout, kept["values"]), int(kept["cycle"])
        except (BadZipFile, KeyError, ValueError):
            pass
    raise DerppError("this checkpoint is damaged or from another training; move it away", str(path))
