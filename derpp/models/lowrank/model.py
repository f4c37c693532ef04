"""A PCFG with its tensor of binary rules in low-rank form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

from derpp.grammar.checks import digest_of, require
from derpp.grammar.grammar import Grammar
from derpp.grammar.taggers import Taggers
from derpp.tensor.factors import Factors
from derpp.text.language import DEFAULT, Language

METHODS = ("cp", "tucker", "tt")


@dataclass(frozen=True, eq=False, repr=False)
class DecomposedModel:
    """A PCFG with a low-rank approximation of its binary rules. `decompose` makes one.

    Attributes:
        pcfg: The original grammar. It decides which trees exist, and gives Viterbi trees and sums.
        factors: The decomposition, over the symbols of the binarised grammar. It gives marginals.
        method: "cp", "tucker" or "tt" (tensor train).
        rank: The rank that was asked for.
        error: The Frobenius norm of the difference between the tensor and its approximation.
        about: The model's source and credits.
        rescored: Whether the items that the factors find likely are weighed again by the grammar's
            own rules before a tree is chosen. Marginals are never rescored.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.

    Raises:
        DerppError: The fields are not those of a decomposition.

    >>> from derpp import decompose
    >>> decompose(Grammar.from_string("S -> S S | 'a'"), "cp", 1).error
    0.0
    """

    kind: ClassVar[str] = "decomposed"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "a decomposed model"
    stored_parts: ClassVar[dict[str, type]] = {"factors": Factors}

    pcfg: Grammar
    factors: Factors
    method: str
    rank: int
    error: float
    about: str = ""
    rescored: bool = False
    language: Language = DEFAULT

    def __post_init__(self) -> None:
        require(isinstance(self.language, Language), "the language is no Language")
        parts = isinstance(self.pcfg, Grammar) and isinstance(self.factors, Factors)
        parts &= isinstance(self.rescored, bool)
        require(parts and str(self.method) in METHODS, "it is no decomposition")

    @cached_property
    def digest(self) -> bytes:
        """A hash of the grammar and the factors, by which caches are keyed."""
        return digest_of(self.pcfg.digest + self.factors.digest + b"rescored" * self.rescored)

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the model knows."""
        return self.pcfg.words

    @property
    def taggers(self) -> Taggers | None:
        """The boundary taggers that close cells, if the model has them."""
        return self.pcfg.taggers

    @property
    def own_words(self) -> tuple[str, ...]:
        """The words that the tokeniser must not cut, which are those of the grammar."""
        return self.pcfg.own_words

    def with_taggers(self, taggers: Taggers) -> Self:
        """Attach boundary taggers that are already trained; `derpp.with_taggers` trains them.

        Args:
            taggers: The taggers, such as another model's `taggers`.

        Returns:
            A copy of the model that can close cells.

        Raises:
            DerppError: The argument is not a model's boundary taggers.
        """
        return replace(self, pcfg=self.pcfg.with_taggers(taggers))

    def __repr__(self) -> str:
        return f"<DecomposedModel: {self.method} of rank {self.rank}>"
