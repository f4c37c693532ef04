"""The analyses of a dependency model, joined to the cache of answers."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

from derpp.backends.trees import Trees
from derpp.cache.node import root_key
from derpp.errors import DerppError, quoted
from derpp.models.backends import Backends
from derpp.models.neural.annotation.lemmas import ColumnLemmatiser
from derpp.models.neural.dependency.engine import DependencyEngine
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.tagset import NO_VALUE
from derpp.models.neural.weights import Recurrent
from derpp.options import Options
from derpp.results.columns import Answer, Labels, LabelSets, failure
from derpp.results.phrases import Phrasing
from derpp.reuse.layers import Reuse
from derpp.reuse.preparing import Preparation
from derpp.reuse.tiers import EncodedToken, Tiers
from derpp.text.sentence import Sentence
from derpp.trees.projection import LABELS, Projector

if TYPE_CHECKING:
    from derpp.cells.closing import Constraints

_WORDS_AT_ONCE = 8192  # so that the notes of a batch of long sentences stay small


class DependencyTrees(Trees):
    """The spanning tree with the highest score, and the phrases that it projects."""

    name = DependencyModel.description
    version = 1
    wanted = "tree", "upos", "feats", "xpos", "heads", "deprels"
    has_layers = False

    def __init__(self, model: DependencyModel, tiers: Tiers | None) -> None:
        self._model, self.tags = model, model.tags.upos
        self.reuse = Reuse(None, root_key(model.digest, "dependencies", self.version), tiers)
        if not isinstance(model.network, Recurrent):  # so that a missing library is named at once
            self._engine = DependencyEngine(model)

    @cached_property
    def labels(self) -> LabelSets:
        tags, relations = self._model.tags, self._model.relations
        columns = Projector(tags.upos, ()).steps, *tags.columns, tags.xpos, relations
        return dict(
            zip(("tree", "upos", "feats", "xpos", "deprels"), map(Labels, columns), strict=True)
        )

    @staticmethod
    def work(words: int) -> int:
        """The network takes as long for each word, and the arcs little."""
        return words

    def memory(self, words: int) -> int:
        return 10_000 * words + 8 * words**2

    def encode(self, sentence: Sentence, start: int = 0) -> Sequence[EncodedToken]:
        """Nothing of the tokens, as answers are keyed by their text and there are no layers."""
        return [(0, 0, 0)] * (len(sentence.tokens) - start)

    def old_roots(self) -> Sequence[bytes]:
        return []

    def shown(self, sentence: Sentence, answer: Answer) -> Answer:
        if "upos" not in answer:
            return answer
        return answer | {"lemmas": self._lemmatiser.lemmas(sentence.tokens, answer)}

    def best(self, prefix: object) -> NoReturn:
        raise _needs_prefixes("a sentence word by word")

    def fallback(self, sentence: Sentence, prefix: object = None) -> Answer:
        at, (token, tag) = next(
            one for one in enumerate(sentence.tagged()) if self._is_unknown(one[1][1])
        )
        reason = f"word {at + 1}, {quoted(token)}, has the unknown tag {quoted(tag or NO_VALUE)}"
        return failure("no_parse", reason)

    def _alone(self, sentence: Sentence) -> Answer:
        return (
            self._engine.answers([sentence])[0]
            if self._suits(sentence)
            else self.fallback(sentence)
        )

    def _together(self, sentences: Sequence[Sentence]) -> Iterator[tuple[int, Answer]]:
        places = [at for at, sentence in enumerate(sentences) if self._suits(sentence)]
        first = words = 0
        for last, at in enumerate(places, 1):
            words += len(sentences[at].tokens)
            if words >= _WORDS_AT_ONCE or last == len(places):
                own = places[first:last]
                yield from zip(
                    own, self._engine.answers([sentences[at] for at in own]), strict=True
                )
                first, words = last, 0

    def _suits(self, sentence: Sentence) -> bool:
        return not (sentence.tags and any(map(self._is_unknown, sentence.tags)))

    def _is_unknown(self, tag: str | None) -> bool:
        return tag is not None and tag not in self.tags

    @cached_property
    def _engine(self) -> DependencyEngine:
        return DependencyEngine(self._model)

    @cached_property
    def _lemmatiser(self) -> ColumnLemmatiser:
        return ColumnLemmatiser(self._model.lemmas, (), self.labels)


class DependencyBackends(Backends[DependencyModel]):
    """Whole sentences only: the network reads from both ends, and there is no grammar to sum over."""

    batch_size = 256

    def __init__(self, model: DependencyModel, options: Options, tiers: Tiers | None) -> None:
        if options.kbest or options.decode or options.close_cells or options.open_cells:
            raise DerppError(
                f"{model.description} finds one tree of arcs, with no chart of phrases, so it takes"
                " none of --kbest, --decode, --close-cells and --open-cells"
            )
        super().__init__(model, options, tiers)

    def default_trees(self) -> Trees:
        return DependencyTrees(self.model, self.tiers)

    @property
    def incremental(self) -> Any:
        raise _needs_prefixes("a sentence word by word")

    def lexicon(self, quantity: str) -> NoReturn:
        raise _needs_prefixes(quantity)

    def preparations(self, *, surprisal: bool) -> list[Preparation[Any]]:
        return []

    def encodings(
        self, sentence: Sentence, given: "Constraints | None" = None, stuck: Any = None
    ) -> NoReturn:
        raise DerppError(
            f"{self.model.description} has no chart whose cells constraints could close"
        )

    @cached_property
    def phrasing(self) -> Phrasing:
        return Phrasing(True, lambda: frozenset(LABELS), is_projected=True)


def _needs_prefixes(quantity: str) -> DerppError:
    return DerppError(
        f"{DependencyModel.description} reads each sentence whole, and has no grammar to weigh its"
        f" prefixes, so it cannot give {quantity}; the English models can"
    )
