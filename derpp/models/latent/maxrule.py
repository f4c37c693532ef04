"""Max-rule decoding (Petrov and Klein 2007): the tree whose rules' posteriors have the largest product."""

from functools import partial

import numpy as np

from derpp.jit.workspace import Workspace
from derpp.models.latent import blocks
from derpp.models.latent.model import LatentModel
from derpp.tensor.engine import Decoder, TensorEngine
from derpp.tensor.forest import NODES, Forest
from derpp.trees.linearised import Scored

_NO_COUNTS = np.zeros(0, np.float32)


class MaxRule:
    """The fine pass, over the forest that the base grammar's marginals leave."""

    def __init__(self, model: LatentModel, decoder: Decoder) -> None:
        self._decoder = decoder
        self._vectors = Workspace(partial(blocks.vectors, states=model.states), spare=2)
        self._blocks, self._places = _blocks(model, decoder)

    def best(self, engine: TensorEngine, forest: Forest, root: int) -> Scored | None:
        """The max-rule tree of a forest, with its log probability summed over states; None if that
        is 0.
        """
        nodes = forest.nodes[: forest.used[NODES]]
        found = self._vectors.at_least(len(nodes))
        graph = self._blocks, nodes, forest.edges, found
        blocks.inside(*graph, False, self._places)
        if not found.inside[root, 0]:
            return None
        blocks.outside(*graph, np.array([root]), np.ones(1), _NO_COUNTS, self._places)
        linearised = engine.best(self._decoder, forest, root).linearised
        blocks.inside(*graph, True, self._places)
        return Scored(linearised, float(nodes[root]["scale"])) if found.inside[root, 0] else None


def _blocks(model: LatentModel, decoder: Decoder) -> tuple[blocks.Blocks, blocks.Places]:
    """The model's blocks in the decoder's order. A path's is the product of its steps'."""
    table, rules, steps, states = model.base.table, decoder.rules, decoder.steps, model.states
    weights = model.normalised()
    number = {(lhs, rhs): at for at, (lhs, rhs, _) in enumerate(table.rows())}

    def matrix(step: int) -> np.ndarray:
        at = number[steps.parent[step], (steps.child[step],)]
        return weights[model.starts[at] : model.starts[at + 1]].reshape(model.shapes[at, ::2])

    paths = [np.eye(states[child]) for _, child, _, _ in decoder.paths]
    for at, (*_, way) in enumerate(decoder.paths):
        for step in reversed(way):
            paths[at] = matrix(step) @ paths[at]
    lexical = decoder.form.binary.lexical
    pairs = zip(rules.parent.tolist(), rules.left.tolist(), rules.right.tolist(), strict=False)
    entries = zip(lexical.symbol.tolist(), lexical.word.tolist(), strict=True)
    before = np.array([number[a, (b, c)] for a, b, c in pairs], np.int64)
    after = np.array([number[symbol, (~word,)] for symbol, word in entries], np.int64)

    sizes = np.array([path.size for path in paths])
    shapes = np.vstack(
        [model.shapes[before], [(len(p), 1, p.shape[1]) for p in paths], model.shapes[after]]
    )
    source = np.concatenate(
        [model.starts[before], len(weights) + np.cumsum(sizes) - sizes, model.starts[after]]
    )
    flat = np.concatenate([weights, *map(np.ravel, paths)], dtype=np.float32)
    return blocks.sparse(states.copy(), shapes, source, flat)
