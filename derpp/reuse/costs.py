"""What the caches cost, in the unit that engines count their work in: a nanosecond of a typical core.

The prices are constants and nothing is timed, so the same input always leads to the same decisions.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derpp.grammar.grammar import Grammar

# The bytes of a dense inside-outside chart, in float32 and in float64, over those of Viterbi layers.
MINIMUM_RISK, MARGINALS = 3, 6

_COPY, _COPY_A_BYTE = 20_000, 1.0  # into fresh memory
_READ, _READ_A_BYTE = 60_000, 0.15  # looking a run up, mapping it and verifying it
_WRITE, _WRITE_A_BYTE = 200_000, 1.0
_LEAST_SAVING = 250_000  # a run that saves less is not worth its room on disk


def saving(work: int, size: int) -> float:
    """The work that is saved by reading `size` bytes of layers instead of deriving them."""
    return work - _READ - _READ_A_BYTE * size


def worth_keeping(work: int, size: int, repeats: int) -> bool:
    """Whether the work saved by past repeats exceeds the cost of copying the layers to memory."""
    return repeats * work >= _COPY + _COPY_A_BYTE * size


def worth_writing(work: int, size: int, repeats: int) -> bool:
    """Whether the work saved by past repeats exceeds the cost of writing the layers to disk."""
    saved = saving(work, size)
    return saved >= _LEAST_SAVING and repeats * saved >= _WRITE + _WRITE_A_BYTE * size


def chart_bytes(grammar: "Grammar | None", words: int) -> int:
    """About the most memory that a sentence's Viterbi layers take, as fitted on treebank grammars."""
    symbols = len(grammar.symbols) + int((grammar.table.length - 2).clip(0).sum()) if grammar else 0
    return words * words * max(int(3.3 * symbols), 2000)


def chart_work(words: int) -> int:
    """The relative work of a chart's first words: word `j` tries `j (j + 1) / 2` splits, and its
    rules at `j` origins.
    """
    return words * (words + 1) * (words + 32) // 6
