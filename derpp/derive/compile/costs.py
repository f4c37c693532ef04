"""What the expectation semiring needs of a grammar: the expected cost of all that no word decides.

A derivation's *cost* is -log of its probability, so a symbol's entropy is the expected cost of its
trees. The entropies H solve H[A] = Σ over A -> β of p × (-log p + Σ H[β]) (Grenander's theorem).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from derpp.derive.compile.binary import NONE, BinaryGrammar, ShortRules
from derpp.derive.compile.closure import Links, with_prefixes
from derpp.derive.compile.scaling import SumGrammar, corner_links
from derpp.errors import DerppError
from derpp.jit.arrays import Floats, totals

# The expected size of a tree that is taken for infinite. At the point where it does become infinite,
# scaling finds only half the digits of a partition function.
_ENDLESS, _ENDLESS_IF_SCALED = 1e11, 1e6


class Costs(NamedTuple):
    """Rules and links whose `logprob` is the log of probability × cost."""

    pairs: ShortRules
    unary: Links  # with the expected cost of an empty sibling
    corners: Links  # with that of an empty sibling before, or of any tree of a sibling after
    entropy: float  # of the start symbol, in nats; NaN if it has no tree


def costs_of(grammar: SumGrammar) -> Costs:
    """Find the costs of a scaled grammar's rules and links.

    Raises:
        DerppError: The grammar's entropy is infinite.
    """
    binary, steps, rules = grammar.binary, grammar.steps, grammar.binary.rules
    _, tag, logprob = binary.terminal_rules
    partitions = with_prefixes(binary, np.zeros(binary.shown + len(binary.beside)))
    limit = _ENDLESS if grammar.proper else _ENDLESS_IF_SCALED
    of_words = totals(tag, -logprob * np.exp(logprob), binary.size)
    # Each has a last place, for a child that is NONE.
    entropy = np.append(_expected_costs(binary, partitions, of_words, limit), 0)
    if_empty = np.append(_expected_costs(binary, grammar.null, 0 * of_words, limit), 0)

    sibling = np.where(steps.position == 0, rules.right[steps.rule], rules.left[steps.rule])
    of_steps = if_empty[sibling] - rules.logprob[steps.rule]
    of_lefts = (entropy[rules.right] - rules.logprob)[rules.left != NONE]
    links, pairs = corner_links(binary, steps), rules.pairs
    of_links = np.append(of_lefts, of_steps[steps.position == 1])
    return Costs(
        pairs._replace(logprob=times_cost(pairs.logprob, -pairs.logprob)),
        Links(steps.parent, steps.child, times_cost(steps.logprob, of_steps)),
        links._replace(logprob=times_cost(links.logprob, of_links)),
        float(entropy[0]) if grammar.log_partition > -np.inf else np.nan,
    )


def times_cost(logprobs: Floats, costs: Floats) -> Floats:
    """The logs of probabilities times costs. A cost below 0 is a rounding error, and counts as 0."""
    with np.errstate(divide="ignore"):
        return logprobs + np.log(np.maximum(costs, 0))


def _expected_costs(
    binary: BinaryGrammar, partitions: Floats, of_words: Floats, limit: float
) -> Floats:
    """Each symbol's expected cost over some of its trees.

    Args:
        partitions: [symbols] the log of the total probability of those trees.
        of_words: [symbols] Σ probability × cost over the lexical rules among them.
        limit: The greatest expected number of nodes in a tree.
    """
    size, logs = binary.size, np.append(partitions, 0)
    usable = logs[binary.rules.left] + logs[binary.rules.right] > -np.inf
    parent, left, right, logprob = (column[usable] for column in binary.rules)
    share = np.exp(logprob + logs[left] + logs[right] - logs[parent])
    children = np.append(left, right)
    places = np.tile(parent, 2)[children != NONE], children[children != NONE]
    offspring = sparse.csc_array((np.tile(share, 2)[children != NONE], places), (size, size))
    try:
        factors = splu(sparse.csc_array(sparse.identity(size) - offspring), "MMD_AT_PLUS_A", 0.0)
        nodes = factors.solve(np.ones(size))
        if np.all((nodes > 0) & (nodes < limit)):
            found: Floats = factors.solve(of_words + totals(parent, -logprob * share, size))
            return found
    except RuntimeError:  # the matrix is singular
        pass
    raise DerppError(
        "no entropy reduction: this grammar's entropy is infinite, or too near it to compute, as its"
        " trees have no finite mean size; the model `english-large` has a finite entropy"
    )
