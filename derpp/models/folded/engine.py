"""Folded layers as arrays that the caches can hold.

Information can be any object, so it is not stored. A layer's array says which two items each item
was made of, and the grammar's functions make the information again.
"""

import weakref

import numpy as np

from derpp.backends.linearising import linearise
from derpp.derive.derivative import HEADER, PATHS, Derivative, Run
from derpp.errors import DerppError, listing
from derpp.grammar.checks import require
from derpp.grammar.folded import FoldedGrammar
from derpp.jit.arrays import Indices, Ints
from derpp.models.folded.tokens import Tokens
from derpp.thesis.folding import EMPTY, FoldedParser, Item, Layer
from derpp.trees.linearised import Scored

_WORD = -2  # in place of the layer of a child
_AN_ITEM = 10_000  # nanoseconds


class FoldedEngine:
    """Runs a `FoldedParser` for the caches, on words that its `tokens` has encoded."""

    def __init__(self, grammar: FoldedGrammar) -> None:
        self._parser = FoldedParser(grammar)
        self.tokens = Tokens()
        self._layers: dict[int, Layer] = {}  # by the id of the array, while that lives

    def derive(self, prefix: Derivative, words: Ints, keep: int) -> Derivative:
        """Derive `prefix` by the rest of `words`. Every layer is owned, whatever `keep` is.

        Raises:
            DerppError: A function of the grammar failed, or no longer fits a cached layer.
        """
        layers, arrays = self._unfolded(prefix), list[Indices]()
        for word in words[len(prefix.layers) :].tolist():
            if len(layers) > 1 and not layers[-1].items:
                break
            token = self.tokens[word]
            layers.append(self._parser.derive(layers, token.text, token.tag))
            arrays.append(self._noted(_as_array(layers[-1]), layers[-1]))
        return prefix.continued(words, arrays)._replace(words=words)

    def work(self, layer: Indices) -> int:
        """About the nanoseconds that a layer takes to derive, less those of making its items again."""
        return _AN_ITEM * (1 + layer.item(PATHS))

    def stored(self, layer: Indices) -> Indices:
        """A layer as a cache is to hold it, which is as it is."""
        return layer

    def check(self, run: Run, words: Ints) -> None:
        """Raise ValueError if a layer of a run is cut short."""
        for layer in run.layers():
            whole = len(layer) >= HEADER and len(layer) == HEADER + 4 * layer.item(PATHS)
            require(whole, "a layer is cut")

    def best(self, derivative: Derivative) -> Scored | None:
        """The likeliest tree of a derivative's words in the grammar's labels, or None."""
        parser = self._parser
        if not (root := parser.best(self._unfolded(derivative)[-1])):
            return None

        def expand(item: Item) -> tuple[str | None, list[Item | None]]:
            label, children = parser.label(item), []
            while item.before:
                children.append(item.child)
                item = item.before
            return label, children[::-1]

        hidden = parser.label(root) is None
        steps = linearise([root], expand, parser.grammar.start if hidden else None)
        return Scored(steps, root.logprob)

    def expected(self, derivative: Derivative) -> str:
        """The words that the rules allow after the viable ones, whatever their weights."""
        predicted = self._unfolded(derivative)[derivative.viable].predicted
        words = (getattr(item, "text", item) for item in predicted if not isinstance(item, str))
        return listing(sorted(map(repr, words))) or "the end of the sentence"

    def _unfolded(self, derivative: Derivative) -> list[Layer]:
        layers = [self._parser.first]
        for array, word in zip(derivative.layers, derivative.words.tolist(), strict=False):
            if id(array) not in self._layers:
                self._noted(array, self._replayed(array, layers, self.tokens[word].text))
            layers.append(self._layers[id(array)])
        return layers

    def _replayed(self, array: Indices, layers: list[Layer], token: str) -> Layer:
        parser, layer, end = self._parser, Layer(), len(layers)
        known = [*layers, layer, parser.opening]  # so that EMPTY finds the last
        try:
            for at, place, child_at, child_place in (
                array[HEADER:].view(np.int32).reshape(-1, 4).tolist()
            ):
                child = token if child_at == _WORD else known[child_at].items[child_place]
                start = end - 1 if isinstance(child, str) else child.origin
                if not (item := parser.advance(known[at].items[place], child, start)):
                    raise IndexError
                parser.file(layer, item, end)
        except IndexError:
            raise DerppError(
                "the cache does not fit the grammar's functions; change its version"
            ) from None
        parser.predict(layer, layer.waiting)
        return layer

    def _noted(self, array: Indices, layer: Layer) -> Indices:
        self._layers[id(array)] = layer
        weakref.finalize(array, self._layers.pop, id(array), None)
        return array


def _as_array(layer: Layer) -> Indices:
    numbers = [len(layer.items)] + [0] * (HEADER - 1)
    for item in layer.items:
        numbers += (item.before.end, item.before.place) if item.before else (EMPTY, 0)
        numbers += (item.child.end, item.child.place) if item.child else (_WORD, 0)
    return np.array(numbers, np.int32).view(np.uint32)
