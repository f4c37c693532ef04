"""A PCFG whose symbols have latent states (Matsuzaki et al. 2005)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import digest_of, require, require_array
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.taggers import Taggers
from derpp.jit.arrays import Ints, Longs, totals
from derpp.text.language import DEFAULT, Language

MOST_STATES = 4096


def shapes_of(table: RuleTable, states: Ints) -> Longs:
    """[rules, 3] the states of each rule's parent, and of its two children; 1 for one that it lacks."""
    last, lexical = np.cumsum(table.length) - 1, table.is_lexical()
    left = np.where(table.length == 2, states[table.rhs[last - 1].clip(0)], 1)
    right = np.where(lexical, 1, states[table.rhs[last].clip(0)])
    return np.stack([states[table.lhs], left, right], axis=1).astype(np.int64)


class Entries(NamedTuple):
    """Weights above 0, in order of rule, each with its states. A missing child has state 0."""

    rule: Longs
    parent: Longs
    left: Longs
    right: Longs
    weight: NDArray[np.float32]


def entries_of(model: "LatentModel") -> Entries:
    """A model's weights above 0, whether its blocks are dense or sparse."""
    present = np.flatnonzero(model.weights)
    at = present if model.skips is None else (np.cumsum(model.skips + 1) - 1)[present]
    sizes = np.diff(np.searchsorted(at, model.starts))
    rest, right = np.divmod(at - model.starts[:-1].repeat(sizes), model.shapes[:, 2].repeat(sizes))
    parent, left = np.divmod(rest, model.shapes[:, 1].repeat(sizes))
    return Entries(np.arange(len(sizes)).repeat(sizes), parent, left, right, model.weights[present])


def shares_of(model: "LatentModel", entries: Entries) -> NDArray[np.float32]:
    """The weights of a model's entries, scaled so that those of each state sum to 1."""
    first = np.cumsum(model.states) - model.states
    state = first[model.base.table.lhs][entries.rule] + entries.parent
    return (
        entries.weight * (1 / totals(state, entries.weight).clip(1e-30)).astype(np.float32)[state]
    )


@dataclass(frozen=True, eq=False, repr=False)
class LatentModel:
    """A PCFG whose symbols have latent states, as `train_latent` makes it.

    Attributes:
        base: The unsplit grammar of binary, unary and lexical rules.
        states: The number of states of each of its symbols.
        weights: A block for each rule, by the states of its parent and its children.
        about: Where the model came from, and its credits.
        skips: If the blocks are sparse, how many zeros are left out before each of `weights`.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.

    Raises:
        DerppError: The parts do not fit together.

    >>> import derpp
    >>> derpp.load("english-latent").base.start
    'ROOT'
    """

    kind: ClassVar[str] = "latent"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "a latent model"

    base: Grammar  # pairs, unary rules and words, with their treebank probabilities
    states: Ints  # [symbols]
    weights: NDArray[np.float32]  # the blocks end to end; those of one state sum to about 1
    about: str = ""
    skips: Longs | None = None
    language: Language = DEFAULT

    def __post_init__(self) -> None:
        require(isinstance(self.language, Language), "the language is no Language")
        require(isinstance(self.base, Grammar), "the base is no grammar")
        table = self.base.table
        phrasal = table.select(~table.is_lexical())
        short = np.isin(phrasal.length, (1, 2)).all() and np.all(phrasal.rhs >= 0)
        require(short and len(table.lhs), "a rule is not a pair, a unary rule or a word")
        require_array(self.states, np.int32, (len(self.base.symbols),), MOST_STATES + 1, 1)
        require(self.states[0] == 1, "the start symbol is split")
        size = int(self.starts[-1])
        if self.skips is not None:
            require_array(self.skips, np.int64, (np.size(self.skips),), size)
            require(self.skips.sum(dtype=float) + len(self.skips) <= size, "too many weights")
        require_array(
            self.weights, np.float32, (size if self.skips is None else len(self.skips),), 2
        )

    @cached_property
    def shapes(self) -> Longs:
        """[rules, 3] the numbers of states of each rule's parent and children; 1 for a missing child."""
        return shapes_of(self.base.table, self.states)

    @cached_property
    def starts(self) -> Longs:
        """[rules + 1] where each rule's block starts, when the blocks lie end to end with their zeros."""
        return np.append(0, np.cumsum(self.shapes.prod(axis=1)))

    def normalised(self) -> NDArray[np.float32]:
        """The weights, scaled so that those of each state sum to 1."""
        weights = np.zeros_like(self.weights)
        weights[self.weights > 0] = shares_of(self, entries_of(self))
        return weights

    @cached_property
    def digest(self) -> bytes:
        """A hash of the base grammar and the weights, by which caches are keyed."""
        sparse = () if self.skips is None else (self.skips,)
        return digest_of(self.base.digest, self.states, self.weights, *sparse)

    @cached_property
    def pcfg(self) -> Grammar:
        """The same model as an ordinary grammar, with a symbol for each state."""
        base, table, first = self.base, self.base.table, np.cumsum(self.states) - self.states
        rule, a, b, c, weight = entries_of(self)
        last, length = (np.cumsum(table.length) - 1)[rule], table.length[rule]
        left, right = table.rhs[last - 1], table.rhs[last]
        children = np.stack(
            [first[left.clip(0)] + b, np.where(right < 0, right, first[right.clip(0)] + c)], 1
        )
        rhs = children[np.stack([length == 2, length > 0], 1)].astype(np.int32)
        lhs, p = (first[table.lhs[rule]] + a).astype(np.int32), weight.astype(float)
        logprob = np.log(p / totals(lhs, p)[lhs]).clip(max=0)
        counts = list(zip(base.symbols, base.labels, self.states.tolist(), strict=True))
        return replace(
            base,
            symbols=tuple(f"{name}_{state}" for name, _, count in counts for state in range(count)),
            labels=tuple(label for _, label, count in counts for _ in range(count)),
            table=RuleTable(lhs, length, rhs, logprob),
            about=self.about,
            language=self.language,
        )

    @property
    def words(self) -> tuple[str, ...]:
        """The words that the model knows."""
        return self.base.words

    @property
    def taggers(self) -> Taggers | None:
        """The boundary taggers that close cells, if the model has them."""
        return self.base.taggers

    def with_taggers(self, taggers: Taggers) -> Self:
        """The same model with other boundary taggers.

        Args:
            taggers: What `derpp.with_taggers` trained.

        Returns:
            A copy of the model that can close cells.
        """
        return replace(self, base=self.base.with_taggers(taggers))

    def __repr__(self) -> str:
        return f"<LatentModel: {len(self.states)} symbols with {self.states.sum()} states>"
