"""A PCFG with its tensor of pairs in low-rank form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

from derpp.grammar.checks import digest_of, require
from derpp.grammar.grammar import Grammar
from derpp.grammar.taggers import Taggers
from derpp.tensor.factors import Factors

METHODS = ("cp", "tucker", "tt")


@dataclass(frozen=True, eq=False, repr=False)
class DecomposedModel:
    """The factors give marginals. `pcfg` gives all else, and says which trees there are."""

    kind: ClassVar[str] = "decomposed"
    description: ClassVar[str] = "a decomposed model"
    stored_parts: ClassVar[dict[str, type]] = {"factors": Factors}

    pcfg: Grammar
    factors: Factors  # over the symbols of the binary grammar
    method: str
    rank: int
    error: float  # the Frobenius norm of what the factors get wrong
    about: str = ""

    def __post_init__(self) -> None:
        parts = isinstance(self.pcfg, Grammar) and isinstance(self.factors, Factors)
        require(parts and self.method in METHODS, "it is no decomposition")

    @cached_property
    def digest(self) -> bytes:
        return digest_of(self.pcfg.digest + self.factors.digest)

    @property
    def taggers(self) -> Taggers | None:
        """The boundary taggers that close cells, if the model has them."""
        return self.pcfg.taggers

    def with_taggers(self, taggers: Taggers) -> Self:
        """The same model with these boundary taggers."""
        return replace(self, pcfg=self.pcfg.with_taggers(taggers))

    def __repr__(self) -> str:
        return f"<DecomposedModel: {self.method} of rank {self.rank}>"
