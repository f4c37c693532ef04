"""The compiled engine for a Collins model."""

import math
from functools import partial

import numpy as np

from derpp.backends.linearising import linearise
from derpp.derive.derivative import HEADER, PATHS, Derivative, Run, owned
from derpp.errors import DerppError
from derpp.grammar.checks import require
from derpp.grammar.fragments import FRAGMENT_COST
from derpp.jit.arrays import Indices, Ints
from derpp.jit.workspace import Workspace
from derpp.models.collins.items import ITEM, NO_ITEM, WIDTH, Items, items_start
from derpp.models.collins.model import CollinsModel
from derpp.models.collins.states import BASE_NP, FINISHED, LEFT, ROOT, Info, top
from derpp.models.collins.step import FULL, Scratch, derive, make_scratch
from derpp.models.collins.tables import Tables, modifier_row, word_probability
from derpp.trees.linearised import LinearisedTree, Scored

_MOST_ITEMS = 1 << 24  # in one layer
_AN_ITEM = 1500  # nanoseconds for each item that is kept, with those that were tried and pruned

Place = tuple[int, int]  # of an item: its layer, and its number there


def _make_arrays(tables: Tables, items: int) -> tuple[Scratch, Indices]:
    return make_scratch(tables, items), np.empty(items * WIDTH, np.uint32)


def _parts(layer: Indices, j: int) -> tuple[Indices, Items]:
    return layer[HEADER : items_start(j)].reshape(j, 4), layer[items_start(j) :].view(ITEM)


class CollinsEngine:
    """Derives one Collins model under one beam. Threads may share an engine."""

    def __init__(self, model: CollinsModel, tables: Tables, beam: float) -> None:
        self._model, self._tables, self._beam = model, tables, beam
        self._workspace = Workspace(partial(_make_arrays, tables), least=1 << 14)
        self._top = np.empty(len(tables.parents.offsets) - 1, np.float32)
        modifier_row(tables, top(), self._top)

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`. Every layer is owned, whatever `keep` is.

        Raises:
            DerppError: A word has too many analyses within the beam.
        """
        layers, addresses = list(prefix.layers), np.resize(prefix.addresses, len(words) + 1)
        while len(layers) < len(words) and (not layers or layers[-1][PATHS]):
            layers.append(self._layer(words, addresses, len(layers) + 1))
            addresses[len(layers)] = layers[-1].ctypes.data
        return Derivative(words, tuple(layers), addresses[: len(layers) + 1])

    def _layer(self, words: Ints, addresses: np.ndarray, j: int) -> Indices:
        scratch, buffer = self._workspace.at_least()
        while True:
            if len(buffer) > items_start(j):
                length = derive(self._tables, scratch, words, addresses, j, self._beam, buffer)
                if length != FULL:
                    return owned(buffer[:length])
            if self._workspace.size >= _MOST_ITEMS:
                raise DerppError(f"word {j} has too many analyses for a beam of {self._beam:g}")
            scratch, buffer = self._workspace.grown()

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive."""
        return _AN_ITEM * (1 + layer.item(PATHS))

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it, which is as it is."""
        return layer

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError unless a run's layers fit this model and the last of `words`."""
        for j, layer in enumerate(run.layers(), len(words) - len(run.starts) + 2):
            self._check(layer, j)

    def _check(self, layer: Indices, j: int) -> None:
        cells, items = _parts(layer, j)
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

    def best(self, derivative: Derivative) -> Scored | None:
        """The best tree that the beam kept over all of a derivative's words, or None."""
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
        """The best run of finished phrases that covers a derivative's words, under a root; or None."""
        if derivative.viable < len(derivative.words):
            return None
        best: list[tuple[float, list[Place]]] = [(0.0, [])]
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
        return self._linearised(derivative, best[-1][1], self._name(ROOT))

    def _as_root(self, item: np.void) -> float:
        tables, info = self._tables, Info(*(int(item[name]) for name in Info._fields))
        p, base = self._top[item["pair"]], float(item["base"])
        return float(item["score"]) + math.log(
            p * word_probability(tables, top(), info, base) / base
        )

    def _linearised(
        self, derivative: Derivative, pieces: list[Place], root: str | None = None
    ) -> LinearisedTree:
        """Finished items are the nodes; and a base noun phrase that is an only child is none."""
        layers = {j: _parts(layer, j)[1] for j, layer in enumerate(derivative.layers, 1)}

        def expand(place: Place) -> tuple[str | None, list[Place | None]]:
            j, at = place
            split, left, right, _, stage, label = layers[j].item(at)[5:11]
            shown = stage == FINISHED and not self._only_wraps(layers[j], at)
            name = self._name(label) if shown else None
            if right == NO_ITEM:
                return name, [None]
            return name, [(j, right)] if left == NO_ITEM else [(split, left), (j, right)]

        return linearise(pieces, expand, root)

    def _only_wraps(self, items: Items, at: int) -> bool:
        outer = items["label"][at]
        for _ in range(3):  # two STOPs and a projection
            if items["left"][at] != NO_ITEM or (at := items["right"][at]) == NO_ITEM:
                return False
        inner = items["label"][at]
        return bool(self._tables.traits[inner] & BASE_NP) and self._name(inner) == self._name(outer)

    def _name(self, label: int) -> str:
        return self._model.lexicon.labels[label] or ""
