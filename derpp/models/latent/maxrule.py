"""Max-rule decoding (Petrov and Klein 2007): the tree whose rules' posteriors have the largest product."""

from functools import cache, partial, reduce

import numpy as np

from derpp.jit.workspace import Workspace
from derpp.models.latent import blocks
from derpp.models.latent.model import LatentModel, entries_of, shares_of
from derpp.tensor.engine import Decoder, TensorEngine
from derpp.tensor.forest import NODES, Forest
from derpp.trees.linearised import Scored


class MaxRule:
    """The fine pass, over the forest that the base grammar's marginals leave."""

    def __init__(self, model: LatentModel, decoder: Decoder) -> None:
        self._decoder = decoder
        self._vectors = Workspace(partial(blocks.vectors, states=model.states), spare=2)
        self._blocks = _blocks(model, decoder)

    def best(self, engine: TensorEngine, forest: Forest, root: int) -> Scored | None:
        """The max-rule tree of a forest, with its log probability summed over states; None if that
        is 0.
        """
        nodes = forest.nodes[: forest.used[NODES]]
        found = self._vectors.at_least(len(nodes))
        graph = self._blocks, nodes, forest.edges, found
        blocks.inside(*graph, False)
        if not found.inside[root, 0]:
            return None
        blocks.outside(*graph, root)
        linearised = engine.best(self._decoder, forest, root).linearised
        blocks.inside(*graph, True)
        return Scored(linearised, float(nodes[root]["scale"])) if found.inside[root, 0] else None


def _blocks(model: LatentModel, decoder: Decoder) -> blocks.Blocks:
    """The model's blocks in the decoder's order. A path's is the product of its steps'."""
    table, rules, steps, states = model.base.table, decoder.rules, decoder.steps, model.states
    entries = entries_of(model)
    places, weights = np.stack(entries[1:4], 1).astype(np.uint16), shares_of(model, entries)
    start = np.searchsorted(entries.rule, np.arange(len(table.lhs) + 1))
    number = {(lhs, rhs): at for at, (lhs, rhs, _) in enumerate(table.rows())}

    @cache
    def matrix(step: int) -> np.ndarray:
        at = number[steps.parent[step], (steps.child[step],)]
        own, found = slice(start[at], start[at + 1]), np.zeros(model.shapes[at, ::2])
        found[places[own, 0], places[own, 2]] = weights[own]
        return found

    path_places, path_weights = [], []
    for _, child, _, way in decoder.paths:
        path = reduce(np.matmul, map(matrix, way)) if len(way) else np.eye(states[child])
        path_places.append(np.argwhere(path[:, None]).astype(np.uint16))
        path_weights.append(path[path > 0].astype(np.float32))
    lexical = decoder.form.binary.lexical
    pairs = zip(rules.parent.tolist(), rules.left.tolist(), rules.right.tolist(), strict=False)
    words = zip(lexical.symbol.tolist(), lexical.word.tolist(), strict=True)
    order = [number[a, (b, c)] for a, b, c in pairs]
    order += range(len(table.lhs), len(table.lhs) + len(path_weights))
    order += [number[symbol, (~word,)] for symbol, word in words]
    start = np.append(start, start[-1] + np.cumsum([*map(len, path_weights)]))
    places, weights = np.vstack([places, *path_places]), np.concatenate([weights, *path_weights])
    return blocks.reordered(blocks.Blocks(start, places, weights), np.array(order))
