"""Expected counts of rules by the latent states of their symbols, in sparse rows."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.rules import RuleTable
from derpp.jit.arrays import Floats, Ints, Longs, totals
from derpp.jit.lanes import LANES
from derpp.models.latent.model import shapes_of

Weights = NDArray[np.float32]


class Family(NamedTuple):
    """The rows of all the rules of one symbol."""

    symbol: int
    rows: slice
    values: slice
    states: int
    width: int

    def of(self, values: Weights) -> Weights:
        """[rows, states] a view of this family's part of `values`."""
        return values[self.values].reshape(-1, self.width)[:, : self.states]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each rule's numbers lie in a flat array.

    A row is a rule with a state for each child, and has a number for each state of the parent, padded
    to whole vectors. A missing child has state 0. Rows are sorted, and one that is left out is all 0.
    """

    table: RuleTable  # the rules, with those of one parent together
    states: Ints  # [symbols]
    rule: Ints  # [rows]
    left: Ints  # [rows]
    right: Ints  # [rows]

    @cached_property
    def shapes(self) -> Longs:
        """[rules, 3] the numbers of states of each rule's parent and children."""
        return shapes_of(self.table, self.states)

    @cached_property
    def children(self) -> tuple[Ints, Ints]:
        """Each rule's left and right child. A word `w` is `~w`, and a missing child is negative too."""
        table, last = self.table, np.cumsum(self.table.length) - 1
        return np.where(table.length == 2, table.rhs[last - 1], -1), table.rhs[last]

    @cached_property
    def first(self) -> Longs:
        """[symbols + 1] the number of each symbol's first state, among all states."""
        return np.append(0, np.cumsum(self.states))

    @cached_property
    def starts(self) -> Longs:
        """[rows + 1] where each row starts."""
        widths = -(-self.states // LANES) * LANES
        return np.append(0, np.cumsum(widths[self.table.lhs[self.rule]]))

    @cached_property
    def families(self) -> list[Family]:
        """The rows of each symbol, in order."""
        parent, starts = self.table.lhs[self.rule], self.starts
        edges = np.flatnonzero(np.diff(parent, prepend=-1, append=-1)).tolist()
        return [
            Family(
                int(parent[low]),
                slice(low, high),
                slice(starts[low], starts[high]),
                int(self.states[parent[low]]),
                int(starts[low + 1] - starts[low]),
            )
            for low, high in pairwise(edges)
        ]

    def zeros(self) -> Weights:
        """A flat array of zeros in this layout."""
        return np.zeros(self.starts[-1], np.float32)

    def row_sums(self, values: Weights) -> Floats:
        """[rows] the sum of each row."""
        parts = [f.of(values) @ np.ones(f.states, np.float32) for f in self.families]
        return np.concatenate(parts, dtype=np.float64)

    def rule_sums(self, values: Weights) -> Floats:
        """[rules] the sum of each rule's rows."""
        return totals(self.rule, self.row_sums(values), len(self.table.lhs))

    def state_sums(self, values: Weights) -> Floats:
        """[states] the sum of each parent state's numbers."""
        sums = np.zeros(self.first[-1])
        for family in self.families:
            at = self.first[family.symbol]
            sums[at : at + family.states] = family.of(values).sum(axis=0, dtype=np.float64)
        return sums


class Counts(NamedTuple):
    """All that EM carries from one step to the next: the expected counts in the whole treebank."""

    layout: Layout
    values: Weights

    @classmethod
    def unsplit(cls, table: RuleTable, symbols: int, counts: Floats) -> "Counts":
        """The counts of some rules, with one state for each symbol."""
        rule = np.arange(len(counts), dtype=np.int32)
        layout = Layout(table, np.ones(symbols, np.int32), rule, rule * 0, rule * 0)
        values = layout.zeros()
        values[::LANES] = counts
        return cls(layout, values)
