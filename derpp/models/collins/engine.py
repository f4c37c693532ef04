"""The compiled engine for a Collins model."""

import math
import threading

import numpy as np

from derpp.derive.derivative import HEADER, PATHS, Derivative, owned
from derpp.errors import DerppError
from derpp.grammar.checks import require
from derpp.grammar.fragments import FRAGMENT_COST
from derpp.jit.arrays import Indices, Ints
from derpp.models.collins.items import ITEM, NO_ITEM, WIDTH, Items, items_start
from derpp.models.collins.model import CollinsModel
from derpp.models.collins.states import BASE_NP, FINISHED, LEFT, ROOT, Info, top
from derpp.models.collins.step import FULL, Scratch, derive, make_scratch
from derpp.models.collins.tables import Tables, modifier_row, word_probability
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree, Scored

_MOST_ITEMS = 1 << 24  # in one layer


class _Workspace(threading.local):
    scratch: Scratch | None = None
    buffer = np.zeros(0, np.uint32)


def _parts(layer: Indices, j: int) -> tuple[Indices, Items]:
    return layer[HEADER : items_start(j)].reshape(j, 4), layer[items_start(j) :].view(ITEM)


class CollinsEngine:
    """One model under one beam. Threads may share an engine."""

    def __init__(self, model: CollinsModel, tables: Tables, beam: float) -> None:
        self._model, self._tables, self._beam, self._space = model, tables, beam, _Workspace()
        self._top = np.empty(len(tables.parents.offsets) - 1, np.float32)
        modifier_row(tables, top(), self._top)

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        layers, addresses = list(prefix.layers), np.resize(prefix.addresses, len(words) + 1)
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            layers.append(self._layer(words, addresses, len(layers) + 1))
            addresses[len(layers)] = layers[-1].ctypes.data
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def _layer(self, words: Ints, addresses: np.ndarray, j: int) -> Indices:
        space = self._space
        while True:
            if space.scratch and len(space.buffer) > items_start(j):
                length = derive(
                    self._tables, space.scratch, words, addresses, j, self._beam, space.buffer
                )
                if length != FULL:
                    return owned(space.buffer[:length])
            size = 4 * len(space.scratch.items) if space.scratch else 1 << 14
            if size > _MOST_ITEMS:
                raise DerppError(f"word {j} has too many analyses for a beam of {self._beam:g}")
            space.scratch = make_scratch(self._tables, size)
            space.buffer = np.empty(size * WIDTH, np.uint32)

    def pack(self, layer: Indices) -> bytes:
        return layer.tobytes()

    def unpack(self, data: memoryview, words: Ints) -> Indices:
        layer = owned(np.frombuffer(data, np.uint32))
        cells, items = _parts(layer, len(words))
        labels, pairs = len(self._tables.pair), len(self._tables.parents.offsets) - 1
        limits = {
            "label": labels,
            "tag": labels,
            "previous": labels,
            "parent": labels,
            "pair": pairs,
            "stage": 3,
        }
        sound = all(np.all(items[name].view(np.uint32) < most) for name, most in limits.items())
        sound = sound and cells.max() <= len(items) == layer[PATHS]
        require(sound, "a layer does not fit its model")
        return layer

    def best(self, derivative: Derivative) -> Scored | None:
        if derivative.viable < (n := len(derivative.words)) or not n:
            return None
        cells, items = _parts(derivative.layers[-1], n)
        whole = range(cells[0, FINISHED], cells[0, LEFT])
        roots = [(self._as_root(items[at]), -at) for at in whole if items["label"][at] == ROOT]
        if not roots:
            return None
        score, at = max(roots)
        return Scored(self._linearised(derivative, [(n, -at)]), score)

    def fragments(self, derivative: Derivative) -> LinearisedTree | None:
        """The best run of finished phrases that covers the words."""
        if derivative.viable < len(derivative.words):
            return None
        best: list[tuple[float, list[tuple[int, int]]]] = [(0.0, [])]
        for j, layer in enumerate(derivative.layers, 1):
            cells, items = _parts(layer, j)
            scores = np.where(items["label"] == ROOT, -np.inf, items["score"]).tolist()
            ways = (
                (best[i][0] + scores[at] + FRAGMENT_COST, i, at)
                for i, cell in enumerate(cells.tolist())
                for at in range(cell[FINISHED], cell[LEFT])
            )
            score, i, at = max(ways, default=(-math.inf, 0, 0))
            best.append((score, [*best[i][1], (j, at)]))
        if best[-1][0] == -math.inf:
            return None
        return OPEN + self._name(ROOT), *self._linearised(derivative, best[-1][1]), CLOSE

    def _as_root(self, item: np.void) -> float:
        tables, info = self._tables, Info(*(int(item[name]) for name in Info._fields))
        p, base = self._top[item["pair"]], float(item["base"])
        return float(item["score"]) + math.log(
            p * word_probability(tables, top(), info, base) / base
        )

    def _linearised(self, derivative: Derivative, pieces: list[tuple[int, int]]) -> LinearisedTree:
        """Finished items are the nodes; and a base noun phrase that is an only child is none."""
        layers = {j: _parts(layer, j)[1] for j, layer in enumerate(derivative.layers, 1)}
        steps: list[str] = []
        stack: list[tuple[int, int] | None] = [*reversed(pieces)]
        while stack:
            if not (place := stack.pop()):
                steps.append(CLOSE)
                continue
            j, at = place
            split, left, right, _, stage, label = layers[j].item(at)[5:11]
            if stage == FINISHED and not self._only_wraps(layers[j], at):
                steps.append(OPEN + self._name(label))
                stack.append(None)
            if right == NO_ITEM:
                steps.append(LEAF)
            else:
                stack += [(j, right)] if left == NO_ITEM else [(j, right), (split, left)]
        return tuple(steps)

    def _only_wraps(self, items: Items, at: int) -> bool:
        outer = items["label"][at]
        for _ in range(3):  # two STOPs and a projection
            if items["left"][at] != NO_ITEM or (at := items["right"][at]) == NO_ITEM:
                return False
        inner = items["label"][at]
        return bool(self._tables.traits[inner] & BASE_NP) and self._name(inner) == self._name(outer)

    def _name(self, label: int) -> str:
        return self._model.lexicon.labels[label] or ""
