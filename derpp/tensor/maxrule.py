"""Max-rule decoding (Petrov and Klein 2007): the tree whose rules' posteriors have the largest product."""

import threading

import numpy as np

from derpp.grammar.latent import LatentModel
from derpp.tensor import blocks
from derpp.tensor.engine import Decoder, Engine
from derpp.tensor.forest import NODES, Forest
from derpp.trees.outline import Scored

_NO_COUNTS = np.zeros(0, np.float32)


class MaxRule:
    """The fine pass, over the forest that the base grammar's marginals leave."""

    def __init__(self, model: LatentModel, decoder: Decoder) -> None:
        self._decoder, self._blocks, self._room = (
            decoder,
            _blocks(model, decoder),
            threading.local(),
        )

    def best(self, engine: Engine, forest: Forest, root: int) -> Scored | None:
        """Its log probability sums over the states."""
        nodes, made = forest.nodes[: forest.used[NODES]], self._blocks
        if getattr(self._room, "size", 0) < len(nodes):
            self._room.size, self._room.found = (
                2 * len(nodes),
                blocks.vectors(2 * len(nodes), made.states),
            )
        found = self._room.found
        blocks.inside(made, nodes, forest.edges, found, False)
        if not found.inside[root, 0]:
            return None
        blocks.outside(made, nodes, forest.edges, found, np.array([root]), np.ones(1), _NO_COUNTS)
        outline = engine.best(self._decoder, forest, root).outline
        blocks.inside(made, nodes, forest.edges, found, True)
        return Scored(outline, float(nodes[root]["scale"])) if found.inside[root, 0] else None


def _blocks(model: LatentModel, decoder: Decoder) -> blocks.Blocks:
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
    layout = blocks.laid_out(shapes, np.arange(len(shapes)) >= len(shapes) - len(after), source)
    padded = np.zeros(layout.start[-1], np.float32)
    blocks.move(
        layout, np.concatenate([weights, *map(np.ravel, paths)], dtype=np.float32), padded, False
    )
    return blocks.Blocks(states.copy(), layout.start, padded)
