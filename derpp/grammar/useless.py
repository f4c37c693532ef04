"""Symbols that can be in no tree."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from derpp.errors import listing, warn
from derpp.grammar.rules import RuleTable


class Useless(NamedTuple):
    """The names of a grammar's useless symbols, by what is wrong with them."""

    undefined: list[str]  # used, but without rules
    dead: list[str]  # with rules, none of which ever finishes in words
    unreachable: list[str]  # not below the start symbol

    def warn(self, source: str | None, helpers: Collection[str] = ()) -> None:
        """Give one warning for each kind of useless symbol in the file `source`, but for `helpers`."""
        causes = (
            "undefined symbols (words need quotes)",
            "dead symbols, which never finish in words",
            "symbols unreachable from the start",
        )
        for cause, names in zip(causes, self, strict=True):
            if written := [name for name in names if name not in helpers]:
                warn(f"{cause}: {listing(written)}", source)


def productive(table: RuleTable, given: ArrayLike = ()) -> RuleTable:
    """The rules that are in some finite tree of nonzero weight. `given` symbols count as leaves."""
    size = int(max(table.lhs.max(initial=0), table.rhs.max(initial=0), np.max(given, initial=0)))
    alive = np.zeros(size + 1, bool)
    alive[np.asarray(given, np.int64)] = True
    rule, symbol = (column[table.rhs >= 0] for column in (table.rule_numbers(), table.rhs))
    while True:
        waiting = ~alive[symbol]
        rule, symbol = rule[waiting], symbol[waiting]
        usable = table.logprob > -np.inf
        usable[rule] = False
        if alive[table.lhs[usable]].all():
            return table.select(usable)
        alive[table.lhs[usable]] = True


def reachable(table: RuleTable) -> set[int]:
    """The start symbol, and every symbol that it can rewrite to in any number of steps."""
    above, below = (c[table.rhs >= 0] for c in (table.lhs[table.rule_numbers()], table.rhs))
    reached = np.zeros(max(above.max(initial=0), below.max(initial=0)) + 1, bool)
    reached[0] = True
    while (taken := reached[above]).any():
        reached[below[taken]] = True
        above, below = above[~taken], below[~taken]
    return set(np.flatnonzero(reached).tolist())


def useful(table: RuleTable) -> RuleTable:
    """The rules that are in some tree of the start symbol."""
    table = productive(table)
    return table.select(np.isin(table.lhs, list(reachable(table))))


def prune(table: RuleTable) -> tuple[RuleTable, list[int]]:
    """The useful rules with their symbols numbered anew, and the old number of each symbol."""
    table = productive(table)
    kept = sorted(reachable(table))
    table = table.select(np.isin(table.lhs, kept))
    lhs, rhs = (np.searchsorted(kept, old).astype(np.int32) for old in (table.lhs, table.rhs))
    return table._replace(lhs=lhs, rhs=np.where(table.rhs >= 0, rhs, table.rhs)), kept


def find_useless(symbols: Sequence[str], table: RuleTable) -> Useless:
    """The undefined, unproductive and unreachable symbols of a table of rules."""
    everything, defined = set(range(len(symbols))), set(table.lhs.tolist())
    alive = set(productive(table).lhs.tolist())
    kinds = everything - defined, defined - alive, defined - reachable(table)
    return Useless(*([symbols[symbol] for symbol in sorted(kind)] for kind in kinds))
