"""Layers as caches of the first format hold them."""

import numpy as np

from derpp.derive.layer import parts_of


def packed(ring, layer):
    parts, spans, lanes = parts_of(ring, layer), [], []
    for row in [*parts.rules, *parts.paths]:
        live = np.flatnonzero(row != ring.zero)
        first, end = (live[0], live[-1] + 1) if len(live) else (0, 0)
        spans += first, end - first
        lanes += row[first:end].tolist()
    plain = parts.header, parts.forward, parts.targets, parts.runs, parts.predicted, parts.slots
    rest = np.array(spans, np.uint8), np.array([0] * 16 + lanes + [0] * 16, ring.zero.dtype)
    return b"".join(part.tobytes() for part in (*plain, *rest))
