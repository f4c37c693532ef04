"""What every kind of model says of itself."""

from collections.abc import Collection
from typing import ClassVar, Protocol, Self, runtime_checkable

from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.taggers import Taggers


class Model(Protocol):
    """What `Parser`, `load` and `save` take. The registry gives each kind its backends and trainer.

    A model can be saved if it is a dataclass of plain values, tuples, arrays, `Grammar`s and
    `Taggers`. Any other dataclass among its fields is named in a class variable `stored_parts`,
    which maps names in the file to classes. `__post_init__` must check the fields and raise
    ValueError, as a file may hold anything and kernels check no bounds.

    A model may also have a `language`, the `words` that it knows, and `own_words`, which raw text
    keeps whole; `derpp.models.languages` reads them.
    """

    kind: ClassVar[str]  # its name in the registry and in model files
    description: ClassVar[str]  # its name in messages, such as "a PCFG"

    @property
    def gives(self) -> frozenset[str]:
        """Which of the ANNOTATIONS in `derpp.results.columns` the model can give."""

    @property
    def digest(self) -> bytes:
        """A hash of all that parsing depends on, by which caches are keyed."""

    @property
    def pcfg(self) -> Grammar | None:
        """The model as an ordinary grammar, for sums, marginals and export, if it has one."""

    @property
    def taggers(self) -> Taggers | None:
        """The boundary taggers that close cells, if the model has them."""


@runtime_checkable
class TakesTaggers(Protocol):
    """A model that has a place for boundary taggers."""

    def with_taggers(self, taggers: Taggers) -> Self:
        """The same model with these boundary taggers."""


def as_pcfg(model: Model) -> Grammar:
    """The model's PCFG.

    Raises:
        DerppError: The model has none.
    """
    if (grammar := model.pcfg) is None:
        raise DerppError(f"this needs a PCFG, which {model.description} is not")
    return grammar


def annotations_of(model: Model) -> frozenset[str]:
    """Which of the options `functions` and `dependencies` a model can serve."""
    return model.gives & {"functions", "dependencies"}


def require_annotations(model: Model, asked: Collection[str | None]) -> None:
    """Raise DerppError if a model is asked for an annotation that it has not learnt.

    Confidences are not among them, as phrases can do without.
    """
    names = {"tree": "trees", "functions": "function tags", "dependencies": "dependencies"}
    if lacking := [names[name] for name in names if name in asked and name not in model.gives]:
        raise DerppError(f"this model cannot give {' or '.join(lacking)}; `english-neural-2` can")
