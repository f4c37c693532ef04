"""Sums over unary chains and left corners of any length: (I - M)⁻¹ for a sparse M.

Elimination on the diagonal only ever adds positive numbers, so small sums keep their digits.
"""

from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from derpp.derive.compile.binary import BinaryGrammar, binarise
from derpp.derive.compile.chains import Steps, unary_steps
from derpp.derive.compile.corners import Corners, corners
from derpp.errors import DerppError
from derpp.grammar.grammar import Grammar
from derpp.grammar.partition import log_partitions
from derpp.grammar.useless import useful
from derpp.jit.arrays import Floats, Ints

_SMALLEST = -600.0  # the log of a weight that float64 can still work with
_COLUMNS = 256  # solved for at once


class Links(NamedTuple):
    """Weighted arrows from a parent symbol down to a child, as three columns."""

    parent: Ints
    child: Ints
    logprob: Floats


class Closed(NamedTuple):
    """A binary grammar with its sums over empty trees and unary chains."""

    binary: BinaryGrammar
    null: Floats  # [symbols] the log of the partition function of its empty trees
    corners: Corners
    steps: Steps
    chains: Links


def close(grammar: Grammar) -> Closed:
    """Binarise a grammar, and sum over its empty trees and its unary chains.

    Raises:
        DerppError: A sum is infinite, or too small for float64.
    """
    table = useful(grammar.table)
    binary = binarise(replace(grammar, table=table))
    wordless = np.bincount(table.rule_numbers()[table.rhs < 0], minlength=len(table.lhs)) == 0
    null = with_prefixes(binary, log_partitions(grammar, table.select(wordless)))
    filters, steps = corners(binary, null > -np.inf), unary_steps(binary, null)
    chains = all_chains(with_words(filters, Links(steps.parent, steps.child, steps.logprob)))
    return Closed(binary, null, filters, steps, chains)


def with_words(filters: Corners, links: Links) -> Links:
    """The links whose child can cover a word.

    A child that is always empty adds nothing, and its cycles may well sum to 1.
    """
    keep = filters.first[links.child] != 0
    return Links(links.parent[keep], links.child[keep], links.logprob[keep])


def with_prefixes(binary: BinaryGrammar, first: Floats) -> Floats:
    """The log partition functions of the first symbols, followed by those of the long rules' prefixes.

    Intermediate symbols form no cycles among themselves.
    """
    logs = start = np.append(first, np.full(binary.size - len(first), -np.inf))
    rules, intermediate = binary.rules, binary.rules.parent >= binary.shown
    while True:
        known, parts = start.copy(), rules.logprob + logs[rules.left] + logs[rules.right]
        np.logaddexp.at(known, rules.parent[intermediate], parts[intermediate])
        if np.array_equal(known, logs):
            return logs
        logs = known


def all_chains(steps: Links) -> Links:
    """For each two symbols, the sum over all runs of steps between them; sorted by child."""
    symbols, places = np.unique([steps.parent, steps.child], return_inverse=True)
    if not len(symbols):
        return steps
    parents, children = places.reshape(2, -1).astype(np.int32)
    one_step = _matrix(parents, children, steps.logprob, len(symbols))
    factors = _factored(one_step)
    blocks = [
        sparse.csc_array(factors.solve(one_step[:, at : at + _COLUMNS].toarray()))
        for at in range(0, len(symbols), _COLUMNS)
    ]
    chains = sparse.hstack(blocks, "csc").tocoo()
    return Links(symbols[chains.row], symbols[chains.col], _logs(chains.data))


def left_corner_closure(edges: Links, size: int) -> Links:
    """Updates `x[child] += weight × x[parent]` that, in order, carry `x` down every run of links.

    They are the sparse LU factors of each cycle, between the links from one cycle to the next.
    """
    links = _matrix(edges.child, edges.parent, edges.logprob, size).tocoo()
    count, part = connected_components(links, connection="strong")
    inner = part[links.row] == part[links.col]
    sorter = TopologicalSorter(dict.fromkeys(range(count), ()))
    for pair in np.stack([part[links.row], part[links.col]], axis=1)[~inner].tolist():
        sorter.add(*pair)
    rank = np.argsort(list(sorter.static_order()))[part]

    cycles = links.data[inner], (links.row[inner], links.col[inner])
    factors = _factored(sparse.csc_array(cycles, (size, size)))
    symbol, pivot = np.argsort(factors.perm_c), factors.U.diagonal()
    lower, upper = sparse.tril(factors.L, -1).tocoo(), sparse.triu(factors.U, 1).tocoo()
    every = np.arange(size)
    # Each phase: parents, children, weights, and their order within a cycle.
    phases = [
        (symbol[lower.col], symbol[lower.row], -lower.data, lower.col),
        (symbol, symbol, 1 / pivot - 1, 3 * size - 2 * every),
        (symbol[upper.col], symbol[upper.row], -upper.data, 3 * size - 2 * upper.col + 1),
        (links.col[~inner], links.row[~inner], links.data[~inner], 4 * size + links.col[~inner]),
    ]
    parent, child, weight, turn = (np.concatenate(column) for column in zip(*phases, strict=True))
    order = np.lexsort((turn, rank[parent]))
    order = order[weight[order] > 0]
    return Links(parent[order], child[order], _logs(weight[order]))


def _matrix(rows: Ints, columns: Ints, logprobs: Floats, size: int) -> sparse.csc_array:
    _check_range(logprobs)
    return sparse.csc_array((np.exp(logprobs), (rows, columns)), (size, size))


def _factored(links: sparse.csc_array) -> Any:
    matrix = sparse.csc_array(sparse.identity(links.shape[0]) - links)
    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        if factors.U.diagonal().min() > 1e-11:
            return factors
    except RuntimeError:  # it is singular
        pass
    raise DerppError("no sums: a cycle of rules has a probability too close to 1")


def _logs(weights: Floats) -> Floats:
    _check_range(logs := np.log(weights))
    return logs


def _check_range(logprobs: Floats) -> None:
    if logprobs.min(initial=0) < _SMALLEST:
        raise DerppError("no sums: a chain of rules has a probability below 1e-260")
