"""A parser's options."""

from dataclasses import dataclass

from derpp import limits
from derpp.errors import DerppError


@dataclass(frozen=True)
class Options:
    """The keywords of `Parser`."""

    max_length: int = 250  # a longer sentence is `too_long`
    memory: int = 128 << 20  # bytes for reuse within this process; with 0 and no cache, none at all
    max_size: int | None = None  # bytes for the cache on disk, which remembers this; at first 2 GiB
    kbest: int = 0  # give each result so many of the best trees
    beam: float | None = None  # in nats, for a Collins model; math.inf is exact
    decode: str | None = None  # "viterbi" or "mbr"; by default, as suits the model
    close_cells: bool = False  # where the boundary taggers are sure
    open_cells: float | None = None  # leave at most so many cells open for each word

    def __post_init__(self) -> None:
        limits.check(self.max_length, limits.SENTENCE, "words for --max-length")
        if self.kbest < 0:
            raise DerppError(f"the number of trees must be at least 0, not {self.kbest}")
        if self.decode not in (None, "viterbi", "mbr"):
            raise DerppError(f"decode must be 'viterbi' or 'mbr', not {self.decode!r}")
        if self.decode == "mbr" and self.kbest:
            raise DerppError("k-best trees are the likeliest, so they need --decode viterbi")
        if self.open_cells is not None and not self.open_cells > 0:
            raise DerppError(f"the open cells for each word must be above 0, not {self.open_cells}")
        if self.beam is not None and not self.beam > 0:
            raise DerppError(f"the beam must be above 0, not {self.beam}")
