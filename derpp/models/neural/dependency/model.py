"""A trained dependency model: a network, the classifiers that read it, and a table of lemmas."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import require
from derpp.models.neural.annotation.dictionary import Dictionary
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.annotation.notes import MORPHOLOGY
from derpp.models.neural.annotation.weights import require_relations
from derpp.models.neural.dependency.tagset import Tagset
from derpp.models.neural.digests import digest_of
from derpp.models.neural.vocabulary import Vocabulary
from derpp.models.neural.weights import Block, Dense, Pretrained, Recurrent
from derpp.text.language import Language


@dataclass(frozen=True, eq=False, repr=False)
class DependencyModel:
    """A parser of Universal Dependencies, from raw text on. `train_dependencies` makes one.

    Its network reads a whole sentence, and scores each word's tags and each possible arc. The arcs
    are the spanning tree with the highest score, so they may cross. Phrases are projected from them.

    Attributes:
        network: Gives each word the notes of `derpp.models.neural.annotation.notes`, and then the
            logits of `tags`. One on an encoder ends with the log odds that a character starts a word.
        relations: The labels of arcs.
        distances: With `relation`, the classifier of an arc's label, as in `DependencyParser`.
        tags: The parts of speech, features and XPOS.
        lemmas: What lemmas are found from.
        language: How raw text is cut into sentences, tokens and words.
        cuts_words: Whether the network has learnt where words start, and so can teach that.
        about: Where the model came from, and its credits.

    Raises:
        DerppError: The parts do not fit together.

    >>> import derpp
    >>> result = derpp.Parser(derpp.load("german")).parse("Wir gehen zum Bahnhof.")
    >>> result.tokens, result.heads
    (('Wir', 'gehen', 'zu', 'dem', 'Bahnhof', '.'), (2, 0, 5, 5, 2, 2))
    """

    kind: ClassVar[str] = "dependency"
    description: ClassVar[str] = "a dependency model"
    stored_parts: ClassVar[dict[str, type]] = {
        "block": Block,
        "dense": Dense,
        "dictionary": Dictionary,
        "lemmas": Lemmas,
        "pretrained": Pretrained,
        "recurrent": Recurrent,
        "tagset": Tagset,
        "vocabulary": Vocabulary,
    }
    gives: ClassVar[frozenset[str]] = frozenset(["tree", "dependencies"])
    pcfg: ClassVar[None] = None
    taggers: ClassVar[None] = None

    network: Recurrent | Pretrained
    relations: tuple[str, ...]
    distances: NDArray[np.int32]
    relation: Dense
    tags: Tagset
    lemmas: Lemmas = field(compare=False)  # no cached entry depends on this field or the rest
    language: Language = field(compare=False)
    cuts_words: bool = field(default=False, compare=False)
    about: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        require(isinstance(self.network, Recurrent | Pretrained), "it has no network")
        require(isinstance(self.tags, Tagset), "it has no tags")
        require(isinstance(self.lemmas, Lemmas), "it has no lemmas")
        require(isinstance(self.language, Language), "the language is no Language")
        require_relations(self.relations, self.distances, self.relation)
        is_encoder = isinstance(self.network, Pretrained)
        fits = self.network.features == MORPHOLOGY + self.tags.logits + is_encoder
        fits &= not (self.network.delay or self.network.notes) and is_encoder >= self.cuts_words
        require(fits, "the network does not fit the classifiers")

    @cached_property
    def digest(self) -> bytes:
        """A hash of all that parsing depends on, by which caches are keyed."""
        return digest_of(self)

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the network knows, in lower case."""
        return self.network.vocabulary.words if isinstance(self.network, Recurrent) else ()

    def __repr__(self) -> str:
        sizes = f"{len(self.tags.upos)} tags, {len(self.relations)} relations"
        return f"<DependencyModel: {self.language.name}, {sizes}>"
