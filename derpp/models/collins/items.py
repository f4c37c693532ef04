"""Items, and how a layer holds them.

A layer has a header; then, for each origin, where its finished, left and right items start and where
they end; then the items. Those after an origin's right items were pruned, but others came from them.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derpp.derive.derivative import HEADER, PATHS
from derpp.jit.arrays import Indices, int64, uint32
from derpp.jit.kernels import inlined, portable
from derpp.jit.lanes import view
from derpp.models.collins.states import Info

Items: TypeAlias = NDArray[Any]

NO_ITEM = -1
# `score` counts each word by P(word | tag) until it becomes a modifier; `base` is its head's entry's.
# A join has its `left` item in layer `split`; `right` is always in the item's own layer.
ITEM = np.dtype(
    [("score", np.float64), ("prior", np.float64), ("base", np.float64), ("key", np.int64)]
    + [(name, np.int32) for name in ("pair", "split", "left", "right", "place", *Info._fields)],
    align=True,
)
WIDTH = ITEM.itemsize // 4


class Layer(NamedTuple):
    """The items that end at one word, and where each origin's lie."""

    header: Indices
    cells: Indices  # [origins, 4]
    items: Items


@portable
def items_start(j: int) -> int:
    """Where the items of layer `j` start, in uint32."""
    return HEADER + 4 * j


@inlined
def layer_at(address: int, j: int, like: Items) -> Layer:
    """The parts of layer `j` at an address, as views. `like` gives only the type of the items."""
    header = view(address, (HEADER,), uint32(0))
    return Layer(
        header,
        view(address + 4 * HEADER, (j, 4), uint32(0)),
        view(address + 4 * items_start(j), (header[PATHS],), like[0]),
    )


@inlined
def info_of(item: Any) -> Info:
    """The information that an item's record holds."""
    return Info(
        int64(item["stage"]),
        int64(item["label"]),
        int64(item["tag"]),
        int64(item["word"]),
        int64(item["has_verb"]),
        int64(item["parent"]),
        int64(item["length"]),
        int64(item["child"]),
        int64(item["anchor_tag"]),
        int64(item["anchor_word"]),
        int64(item["previous"]),
        int64(item["earlier"]),
        int64(item["over_verb"]),
        int64(item["seen"]),
    )


@inlined
def set_info(item: Any, info: Info) -> None:
    """Write information into an item's record."""
    item["stage"], item["label"], item["tag"], item["word"], item["has_verb"] = info[:5]
    item["parent"], item["length"], item["child"], item["anchor_tag"] = info[5:9]
    item["anchor_word"], item["previous"], item["earlier"] = info[9:12]
    item["over_verb"], item["seen"] = info[12:]
