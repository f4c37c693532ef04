"""Any PCFG in tensor form. `rules` leads back to trees in its own labels.

T[a, b, c] is the probability of `a -> b c` in the binary grammar. Unary rules, and pairs with an
empty child, become one matrix of sums over chains of any length.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from derpp.derive.compile.binary import LexicalRuleList
from derpp.derive.compile.chains import hides_phrases
from derpp.derive.compile.closure import Closed, Links, all_chains, close, with_words
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Flags, Floats, Ints


class Tensor(NamedTuple):
    """The entries of T that are not 0."""

    parent: Ints
    left: Ints
    right: Ints
    p: Floats


class TensorForm:
    """A lexicon's grammar as a sparse tensor of binary rules and a matrix of unary chains."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon, self.closed = lexicon, _close(lexicon.grammar)
        self.binary = self.closed.binary
        self.size, self.label = self.binary.size, self.binary.labelled(lexicon.label_numbers())
        parent, left, right, logprob = self.binary.rules.pairs
        self.tensor = Tensor(parent, left, right, np.exp(logprob))
        self.chains = self._with_identity(self.closed.chains)

    @cached_property
    def closed_chains(self) -> sparse.csr_array | None:
        """The sums over chains of intermediate symbols only, for spans where no phrase may end.

        None if they equal the entries of `chains` between those symbols.
        """
        steps, intermediate = self.closed.steps, self.label < 0
        if not hides_phrases(steps, intermediate):
            return None
        kept = intermediate[steps.parent] & intermediate[steps.child]
        links = Links(steps.parent[kept], steps.child[kept], steps.logprob[kept])
        return self._with_identity(all_chains(with_words(self.closed.corners, links)))

    @cached_property
    def long(self) -> Flags:
        """The symbols that can cover two words or more."""
        return self.chains @ np.bincount(self.tensor.parent, minlength=self.size) > 0

    @cached_property
    def firsts(self) -> sparse.csr_array:
        """The matrix that turns the outside of a symbol anywhere in a chain into that of the first
        with its label.

        With it, a tree that has a label twice over one span counts once.
        """
        links = self.chains.tocoo()
        same = (self.label[links.row] == self.label[links.col]) & (self.label[links.row] >= 0)
        same |= links.row == links.col
        places = links.col[same], links.row[same]
        within = sparse.csr_array((links.data[same], places), links.shape)
        tangled = np.unique(np.concatenate(places)[np.tile(places[0] != places[1], 2)])
        simple = 1 / within.diagonal()
        simple[tangled] = 0
        inverse = sparse.coo_array(np.linalg.inv(within[tangled][:, tangled].toarray()))
        moved = inverse.data, (tangled[inverse.row], tangled[inverse.col])
        return sparse.csr_array(sparse.diags_array(simple) + sparse.coo_array(moved, links.shape))

    @cached_property
    def frequency(self) -> Floats:
        """About how often a tree has each symbol. Depth is damped, so this is always finite."""
        parent, left, right, p = self.tensor
        places = np.append(left, right), np.tile(parent, 2)
        below = self.chains.T @ sparse.csr_array((np.tile(p, 2), places), self.chains.shape)
        start = self.chains[[0]].toarray()[0]
        for damping in 0.999, 0.9, 0.5, 0.1:
            found = splu(sparse.csc_array(sparse.eye_array(self.size) - damping * below)).solve(
                start
            )
            if found.min() > -1e-9:
                return np.maximum(found, 1e-9)
        return np.ones(self.size)

    def _with_identity(self, chains: Links) -> sparse.csr_array:
        above, below, logprob = chains
        matrix = sparse.csr_array((np.exp(logprob), (above, below)), (self.size, self.size))
        return sparse.csr_array(matrix + sparse.eye_array(self.size))


def _close(grammar: Grammar) -> Closed:
    """What `close` gives, but sooner if the grammar has millions of lexical rules, as latent ones do.

    One word of each tag stands in for the others until the phrasal rules are done.
    """
    if grammar.patterns:
        return close(grammar)
    table = grammar.table
    kept = ~table.is_lexical()
    entries = np.flatnonzero(~kept & (table.logprob > -np.inf))
    tags, stand_in = table.lhs[entries], np.full(len(grammar.symbols), -1)
    stand_in[tags] = entries
    kept[stand_in[stand_in >= 0]] = True
    closed = close(replace(grammar, table=table.select(kept)))

    few = closed.binary.lexical
    entries = entries[(np.bincount(few.symbol, minlength=len(stand_in)) > 0)[tags]]  # useful ones
    words = ~table.rhs[np.cumsum(table.length)[entries] - 1]
    beside = few.symbol >= closed.binary.shown
    word, tag = (
        np.append(words, few.word[beside]),
        np.append(table.lhs[entries], few.symbol[beside]),
    )
    logprob = np.append(table.logprob[entries], few.logprob[beside])
    order = np.argsort(word, kind="stable")
    lexical = LexicalRuleList(word[order], tag[order], logprob[order])
    return closed._replace(binary=replace(closed.binary, lexical=lexical))
