"""A trained Collins model: its lexicon, and its counts of heads and modifiers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from derpp.grammar.checks import digest_of, require, require_array
from derpp.grammar.grammar import Grammar
from derpp.grammar.taggers import Taggers
from derpp.jit.arrays import Floats, Ints
from derpp.text.language import DEFAULT, Language

MOST_LABELS = 400  # one table is cubic in them


@dataclass(frozen=True, eq=False, repr=False)
class CollinsModel:
    """A lexicalised model after Collins's Model 1, as `train_collins` makes it.

    Labels and tags are numbered as the lexicon's symbols. Rows of events end in their outcome.

    Attributes:
        lexicon: P(word | tag). `traits` describes its labels, and `stand_in` and `usual_tag` its words.
        heads: Events that choose a head child, each seen as often as `head_counts` says.
        modifiers: Events that add a modifier or stop, with their `modifier_counts`.
        starts: Events from which the beam's prior is estimated, with their `start_counts`.
        about: Where the model came from, and its credits.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.

    Raises:
        DerppError: The parts do not fit together.

    >>> import derpp
    >>> "NP" in derpp.load("english-collins").lexicon.labels
    True
    """

    kind: ClassVar[str] = "collins"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "a Collins model"

    lexicon: Grammar  # P(word | tag)
    traits: Ints  # [labels]; see `states.py`
    stand_in: Ints  # [words] what events call a word: itself, or its class if it is rare
    usual_tag: Ints  # [words]
    heads: Ints  # [events, 5] label, tag, word, parent; the head child
    head_counts: Floats
    modifiers: Ints  # [events, 14] a `Context`, whose modifier is 0 for STOP; the modifier's word
    modifier_counts: Floats
    starts: Ints  # [events, 5] the usual tag of the word before; stage, label, tag, parent
    start_counts: Floats
    about: str = ""
    language: Language = DEFAULT

    def __post_init__(self) -> None:
        require(isinstance(self.language, Language), "the language is no Language")
        require(isinstance(self.lexicon, Grammar), "the lexicon is no grammar")
        n, words = len(self.lexicon.symbols), len(self.lexicon.words)
        require(
            n <= MOST_LABELS and self.lexicon.table.is_lexical().all(), "the lexicon is malformed"
        )
        require_array(self.traits, np.int32, (n,), 16)
        require_array(self.stand_in, np.int32, (words,), words)
        require_array(self.usual_tag, np.int32, (words,), n)
        for events, counts, limits in (
            (self.heads, self.head_counts, [n, n, words, n, n]),
            (
                self.modifiers,
                self.modifier_counts,
                [4, n, n, n, words, n, n, 2, n, 5, 4, n, n, words],
            ),
            (self.starts, self.start_counts, [n, 3, n, n, n]),
        ):
            require_array(counts, np.float64, np.shape(events)[:1], 1e15)
            require_array(events, np.int32, (len(counts), len(limits)), limits)
            require(len(counts) and counts.min() > 0, "an event has no count")

    @cached_property
    def digest(self) -> bytes:
        """A hash of the lexicon and the counts, by which caches are keyed."""
        events = self.heads, self.head_counts, self.modifiers, self.modifier_counts
        words = self.traits, self.stand_in, self.usual_tag
        return digest_of(self.lexicon.digest, *words, *events, self.starts, self.start_counts)

    @property
    def pcfg(self) -> None:
        """None: a Collins model has too many rules to list as a PCFG."""
        return None

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the model knows."""
        return self.lexicon.words

    @property
    def taggers(self) -> Taggers | None:
        """The boundary taggers that close cells, if the model has them."""
        return self.lexicon.taggers

    def with_taggers(self, taggers: Taggers) -> Self:
        """The same model with other boundary taggers.

        Args:
            taggers: What `derpp.with_taggers` trained.

        Returns:
            A copy of the model that can close cells.
        """
        return replace(self, lexicon=self.lexicon.with_taggers(taggers))

    def __repr__(self) -> str:
        labels, words = len(self.lexicon.symbols), len(self.lexicon.words)
        return f"<CollinsModel: {labels} labels, {words} words, {len(self.modifiers)} kinds of modifier>"
