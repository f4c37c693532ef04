"""The parts that run a neural model. Each is made at first need, so a cached answer waits for none."""

from collections.abc import Sequence
from functools import cached_property

from derpp.derive.derivative import START
from derpp.models.neural.annotation.lemmas import Lemmatiser
from derpp.models.neural.encoding import Encoder
from derpp.models.neural.engine import NeuralEngine
from derpp.models.neural.extra import needing_extra
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.network.reader import Reader, RecurrentReader
from derpp.models.neural.weights import Recurrent
from derpp.reuse.tiers import EncodedToken, as_array
from derpp.trees.linearised import LinearisedTree


class Runtime:
    """A neural model's network, engine, token encoder and lemmatiser. Threads may share them.

    Args:
        wanted: The columns that the engine is to find.
        reader: The model's network, if it is ready to run already.

    Raises:
        DerppError: The model is on a pretrained encoder, which cannot be built.
    """

    def __init__(self, model: NeuralModel, wanted: tuple[str, ...], reader: Reader | None) -> None:
        self._model, self.wanted = model, wanted
        if reader or not isinstance(model.network, Recurrent):
            self.reader = reader or reader_of(model)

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
        return reader_of(self._model)

    @cached_property
    def engine(self) -> NeuralEngine:
        """What derives layers and finds trees."""
        return NeuralEngine(self._model, self.reader, self.wanted)

    @cached_property
    def encoder(self) -> Encoder:
        """What turns tokens into the numbers that the engine reads."""
        return Encoder(self._model.grammar, self.reader.spelling)

    @cached_property
    def lemmatiser(self) -> Lemmatiser:
        """What gives a token's lemma from its UPOS and features."""
        network, parser = self._model.network, self._model.dependencies
        assert parser, "the model has no lemmas"
        words = network.vocabulary.words if isinstance(network, Recurrent) else ()
        return Lemmatiser(parser.lemmas, words)


def reader_of(model: NeuralModel) -> Reader:
    """A model's network, ready to run."""
    if isinstance(network := model.network, Recurrent):
        return RecurrentReader(network)
    with needing_extra(f"a model on {network.name}"):
        from derpp.models.neural.network.transformer import TransformerReader
    return TransformerReader(network, len(model.grammar.tags))
