"""A grammar that was learned in CP form, from text alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from derpp.errors.arguments import items
from derpp.grammar.checks import digest_of, require, require_array
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.tensor.factors import Factors
from derpp.text.language import DEFAULT, Language

Weights = NDArray[np.float32]


@dataclass(frozen=True, eq=False, repr=False)
class InducedModel:
    """A PCFG in CP form, which `induce` learns from text alone.

    P(A -> B C) = Σ over r of parent[A, r] × left[B, r] × right[C, r]. Trees have ROOT over
    nonterminals N0, N1, ..., and preterminals T0, T1, ... over the words. All arrays are float32.

    Attributes:
        words: The vocabulary.
        root: [nonterminals] the probability of ROOT -> A.
        parent: [nonterminals, rank] the factor of parents.
        left: [nonterminals + preterminals, rank] the factor of left children.
        right: [nonterminals + preterminals, rank] the factor of right children.
        log_emission: [preterminals, words] the natural log of P(word | preterminal).
        about: The model's source and credits.
        language: How raw text is cut into sentences and tokens, and which child heads a phrase.

    Raises:
        DerppError: An array has the wrong type or shape, or holds something that is no probability.

    >>> one, child = np.ones((1, 1), np.float32), np.full((2, 1), 0.5, np.float32)
    >>> InducedModel(("a",), one[0], one, child, child, np.log(one))
    <InducedModel: 1 nonterminals, 1 preterminals, rank 1, 1 words>
    """

    kind: ClassVar[str] = "induced"
    gives: ClassVar[frozenset[str]] = frozenset(["tree"])
    description: ClassVar[str] = "an induced model"

    words: tuple[str, ...]
    root: Weights
    parent: Weights
    left: Weights
    right: Weights
    log_emission: Weights
    about: str = ""
    language: Language = DEFAULT

    def __post_init__(self) -> None:
        require(isinstance(self.language, Language), "the language is no Language")
        vars(self)["words"] = tuple(items(self.words, "words"))
        for matrix in self.parent, self.log_emission:
            require(isinstance(matrix, np.ndarray) and matrix.ndim == 2, "a matrix is missing")
        (n, rank), p, words = self.parent.shape, len(self.log_emission), self.words
        require(all(isinstance(word, str) for word in words), "a word is not text")
        require(
            min(n, rank, p, len(words)) > 0 and len(set(words)) == len(words), "a part is missing"
        )
        shapes = (n,), (n, rank), (n + p, rank), (n + p, rank)
        for array, shape in zip(
            (self.root, self.parent, self.left, self.right), shapes, strict=True
        ):
            require_array(array, np.float32, shape, 1.001)
        require_array(self.log_emission, np.float32, (p, len(words)), 0.001, -1e30)

    @cached_property
    def digest(self) -> bytes:
        """A hash of the vocabulary and the weights, by which caches are keyed."""
        return digest_of(
            ascii(self.words).encode(),
            self.root,
            self.parent,
            self.left,
            self.right,
            self.log_emission,
        )

    @cached_property
    def factors(self) -> Factors:
        """The CP factors over ROOT, the nonterminals and the preterminals, numbered as in `pcfg`."""
        parent = np.pad(self.parent, ((1, len(self.log_emission)), (0, 0)))
        left, right = (np.pad(part, ((1, 0), (0, 0))) for part in (self.left, self.right))
        return Factors(parent.astype(float), left.astype(float), right.astype(float))

    @cached_property
    def pcfg(self) -> Grammar:
        """The same model as an ordinary grammar.

        Each rank has three intermediate symbols, in rules A -> R, R -> B' C', B' -> B and C' -> C.
        """
        (n, rank), p = self.parent.shape, len(self.log_emission)
        shown = ["ROOT", *(f"N{a}" for a in range(n)), *(f"T{t}" for t in range(p))]
        symbols = np.arange(1, len(shown))
        intermediate = len(shown) + np.arange(3 * rank).reshape(3, rank)

        def unary(lhs: np.ndarray, rhs: np.ndarray, logprob: np.ndarray) -> RuleTable:
            columns = lhs.repeat(len(rhs)), np.ones(logprob.size), np.tile(rhs, len(lhs))
            a, length, b = (column.astype(np.int32) for column in columns)
            return RuleTable(a, length, b, logprob.ravel().astype(float))

        table = RuleTable.of_rows((r, (b, c), 0.0) for r, b, c in intermediate.T.tolist())
        parts = (np.zeros(1), symbols[:n], self.root), (symbols[:n], intermediate[0], self.parent)
        for lhs, rhs, weights in (
            *parts,
            (intermediate[1], symbols, self.left.T),
            (intermediate[2], symbols, self.right.T),
        ):
            table = table.join(unary(lhs, rhs, np.log(np.maximum(weights, 1e-30, dtype=float))))
        table = table.join(
            unary(symbols[n:], ~np.arange(len(self.words)), self.log_emission.clip(-100))
        )
        names = (*shown, *(f"{kind}{r}" for kind in ("R", "LEFT", "RIGHT") for r in range(rank)))
        labels = (*shown, *[None] * intermediate.size)
        grammar = Grammar(names, self.words, table.normalised(), labels, trained=True)
        return replace(grammar, about=self.about, language=self.language)

    @property
    def taggers(self) -> None:
        """None: boundary taggers are learned from trees, and an induced model saw none."""
        return None

    def __repr__(self) -> str:
        (n, rank), p = self.parent.shape, len(self.log_emission)
        return f"<InducedModel: {n} nonterminals, {p} preterminals, rank {rank}, {len(self.words)} words>"
