"""The parts that run a neural model. Each is made at first need, so a cached answer waits for none."""

from collections.abc import Sequence
from functools import cached_property

from derpp.derive.derivative import START
from derpp.models.neural.encoding import Encoder
from derpp.models.neural.engine import NeuralEngine
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader, reader_of
from derpp.models.neural.weights import Recurrent
from derpp.reuse.tiers import EncodedToken, as_array
from derpp.trees.linearised import LinearisedTree


class Runtime:
    """A neural model's network, engine and token encoder. Threads may share them.

    Args:
        wanted: The columns that the engine is to find.
        reader: The model's network, if it is ready to run already.

    Raises:
        DerppError: The model is on a pretrained encoder, which cannot be built.
    """

    def __init__(self, model: NeuralModel, wanted: tuple[str, ...], reader: Reader | None) -> None:
        self._model, self.wanted = model, wanted
        if reader or not isinstance(model.network, Recurrent):
            self.reader = reader or reader_of(model.network, len(model.grammar.tags))

    def confidences(
        self, encoded: Sequence[EncodedToken], tree: LinearisedTree
    ) -> tuple[float, ...]:
        """The posterior of each phrase of a tree, for which the network reads its tokens again."""
        words = as_array(START.words, encoded)
        forest = self.engine.forest(START._replace(words=words))
        return forest.confidences(forest.codes_of(tree))

    @cached_property
    def reader(self) -> Reader:
        """The network."""
        return reader_of(self._model.network, len(self._model.grammar.tags))

    @cached_property
    def engine(self) -> NeuralEngine:
        """What derives layers and finds trees."""
        return NeuralEngine(self._model, self.reader, self.wanted)

    @cached_property
    def encoder(self) -> Encoder:
        """What turns tokens into the numbers that the engine reads."""
        return Encoder(self._model.grammar, self.reader.spelling)
