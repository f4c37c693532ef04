"""Each symbol's partition function: the summed probability of all its finite trees.

The values Z are the least solution of Z[A] = Σ over A -> β of p × Π Z[β]. They are below 1 where
weights are missing, or where probability leaks to trees that never end.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from derpp.errors import DerppError, quoted
from derpp.grammar.dijkstra import best_paths
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.grammar.useless import productive
from derpp.jit.arrays import Flags, Floats

_STEPS = 500  # at worst, a step of Newton's method gains one bit
_EXACT = 1e-14


def log_partitions(grammar: Grammar, table: RuleTable) -> Floats:
    """The log of each symbol's partition function under the rules in `table`.

    Newton's method (Etessami and Yannakakis 2009) starts from each symbol's best tree. Every step works
    on the grammar as the previous step scaled it, so that nothing underflows.
    """
    table, size = productive(table), len(grammar.symbols)
    partitions = np.full(size, -np.inf)
    certain = _surely_terminating(table, size)
    partitions[certain] = 0.0
    table = table.select(~certain[table.lhs])
    edges = [
        (lhs, [s for s in rhs if s >= 0 and not certain[s]], logprob)
        for lhs, rhs, logprob in table.rows()
    ]
    for symbol, path in best_paths(edges).items():
        partitions[symbol] = path.logprob

    unknown = np.bincount(table.lhs, minlength=size) > 0
    for _ in range(_STEPS):
        odds = np.exp(scaled(table, partitions).logprob)
        excess = np.bincount(table.lhs, odds, size).astype(float) - unknown
        if np.all(excess <= _EXACT * (1 + np.abs(partitions))):
            return partitions
        step = _solved(sparse.identity(size) - _offspring(table, odds, size), excess)
        if not np.all((step > -1e-6) & (step < np.inf)):
            break
        partitions += np.log1p(step)
    name = quoted(grammar.symbols[int(np.argmax(excess))])
    raise DerppError(f"no sums: the weights of the trees of {name} add up to infinity")


def scaled(table: RuleTable, partitions: Floats) -> RuleTable:
    """Each rule A -> β times Π Z[β] / Z[A]. A tree's weight is then divided by its root's Z."""
    used = table.rhs >= 0
    below = np.bincount(table.rule_numbers()[used], partitions[table.rhs[used]], len(table.lhs))
    return table._replace(logprob=table.logprob + (below - partitions[table.lhs]))


def _offspring(table: RuleTable, probabilities: Floats, size: int) -> sparse.csr_array:
    """How many of each symbol one expansion of each symbol makes, on average."""
    rule = table.rule_numbers()[table.rhs >= 0]
    places = table.lhs[rule], table.rhs[table.rhs >= 0]
    return sparse.csr_array((probabilities[rule], places), shape=(size, size))


def _surely_terminating(table: RuleTable, size: int) -> Flags:
    """Which symbols have Z = 1. For a critical one, Newton's method would find half the digits."""
    probabilities = np.exp(table.logprob)
    offspring = _offspring(table, probabilities, size)
    part = connected_components(offspring, connection="strong")[1]
    links = offspring.tocoo()
    inner = sparse.coo_array(
        (links.data * (part[links.row] == part[links.col]), links.coords), links.shape
    )
    lifetime = _solved((1 + 1e-9) * sparse.identity(size) - inner, np.ones(size))
    proper = np.abs(np.bincount(table.lhs, probabilities, size) - 1) < 1e-12
    certain: Flags = proper & (lifetime > 0)
    while (doubtful := certain[links.row] & ~certain[links.col]).any():
        certain[links.row[doubtful]] = False
    return certain


def _solved(matrix: sparse.sparray, vector: Floats) -> Floats:
    try:
        solution: Floats = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0).solve(vector)
    except RuntimeError:  # the matrix is singular
        return np.full(len(vector), np.nan)
    return solution
