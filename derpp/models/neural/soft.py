"""Soft labels: a teacher's probability for each span's chains, beside its best tree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Floats, Longs

_ROW = np.dtype([("span", "u1", 2), ("chain", "<u2"), ("p", "<f2")])


class SoftLabels(NamedTuple):
    """The likely chains of a sentence's spans. They are packed, as a run holds millions of them.

    >>> labels = SoftLabels.of(np.array([[0, 1, 1]]), np.array([0.75]), [("NP",), ("S", "VP")])
    >>> labels.chains, labels.unpacked()
    ((('S', 'VP'),), (array([[0, 1, 0]]), array([0.75])))
    """

    chains: tuple[tuple[str, ...], ...]
    rows: bytes

    @staticmethod
    def of(spans: Longs, chances: Floats, chains: Sequence[tuple[str, ...]]) -> "SoftLabels":
        """Pack the labels of a sentence of up to 256 words.

        Args:
            spans: [span, 3] the first word, the last word, and a place in `chains`.
            chances: [span] the probability that those words have that chain.
        """
        rows = np.empty(len(spans), _ROW)
        used, rows["chain"] = np.unique(spans[:, 2], return_inverse=True)
        rows["span"], rows["p"] = spans[:, :2], chances
        return SoftLabels(tuple(chains[at] for at in used.tolist()), rows.tobytes())

    def unpacked(self) -> tuple[Longs, Floats]:
        """The spans and chances that `of` takes, with places in the labels' own `chains`."""
        rows = np.frombuffer(self.rows, _ROW)
        spans = np.column_stack([rows["span"], rows["chain"]]).astype(np.int64)
        return spans, rows["p"].astype(float)
