"""What the caches cost, in the unit that engines count their work in: a nanosecond of a typical core.

The prices are constants and nothing is timed, so the same input always leads to the same decisions.
"""

_COPY, _COPY_A_BYTE = 20_000, 1.0  # into fresh memory
_READ, _READ_A_BYTE = 60_000, 0.15  # looking a run up, mapping it and verifying it
_WRITE, _WRITE_A_BYTE = 200_000, 1.0
_LEAST_SAVING = 250_000  # for which a run is worth its room on disk


def saving(work: int, size: int) -> float:
    """What is saved by reading so many bytes of layers, in place of the work of deriving them."""
    return work - _READ - _READ_A_BYTE * size


def worth_keeping(work: int, size: int, repeats: int) -> bool:
    """Whether layers in memory would by now have repaid their copy, having come so often again."""
    return repeats * work >= _COPY + _COPY_A_BYTE * size


def worth_writing(work: int, size: int, repeats: int) -> bool:
    """Whether layers on disk would by now have repaid their writing, having come so often again."""
    saved = saving(work, size)
    return saved >= _LEAST_SAVING and repeats * saved >= _WRITE + _WRITE_A_BYTE * size


def chart_work(words: int) -> int:
    """The relative work of a chart's first words: word `j` tries `j (j + 1) / 2` splits, and its
    rules at `j` origins.
    """
    return words * (words + 1) * (words + 32) // 6
