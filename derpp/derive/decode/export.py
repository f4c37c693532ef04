"""A derivative written out as an ordinary grammar."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE, BinaryGrammar
from derpp.derive.decode.backtrace import ZERO
from derpp.derive.derivative import Derivative
from derpp.derive.engine import DerivativeEngine
from derpp.derive.layer import SLOT, parts_of
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import ANY_TAG
from derpp.grammar.rules import RuleTable
from derpp.jit.lanes import LANES

Derived = tuple[int, int]  # (origin, symbol) for D(origin..n)[symbol]
Body = tuple[Derived | None, tuple[int, ...]]  # a derived symbol or ε, then a rule's remainder


def as_grammar(engine: DerivativeEngine, derivative: Derivative) -> Grammar:
    """The grammar whose best tree for `v` scores as the original's best for `prefix v`.

    D(i..n)[A] is named `D<i-n>A`.
    """
    grammar, n = engine.grammar, len(derivative.words)
    if n == 0:
        return grammar
    numbers = {(0, 0): 0}
    rules: list[tuple[int, Body, float]] = []
    if derivative.viable == n:
        expander, queue = _Expander(engine, derivative), [(0, 0)]
        for derived in queue:
            for body, logprob in expander.rules_of(*derived).items():
                rules.append((numbers[derived], body, logprob))
                if body[0] is not None and body[0] not in numbers:
                    numbers[body[0]] = len(numbers)
                    queue.append(body[0])

    # The derived symbols come first, so the original ones move up.
    shift, old = len(numbers), grammar.table
    new = RuleTable.of_rows(
        (lhs, ([numbers[head]] if head else []) + [s + shift * (s >= 0) for s in rest], logprob)
        for lhs, (head, rest), logprob in rules
    )
    moved = old._replace(lhs=old.lhs + shift, rhs=np.where(old.rhs >= 0, old.rhs + shift, old.rhs))

    mark = "D"
    while any(name.startswith(f"{mark}<") for name in grammar.symbols):
        mark += "D"
    names = [f"{mark}<{i}-{n}>{grammar.symbols[symbol]}" for i, symbol in numbers]
    shown = [grammar.labels[symbol] for _, symbol in numbers]
    if not grammar.trained:
        shown = [None if label is None else name for label, name in zip(shown, names, strict=True)]
    symbols, labels, table = (*names, *grammar.symbols), (*shown, *grammar.labels), new.join(moved)
    return replace(
        grammar, symbols=symbols, labels=labels, table=table, mid_sentence=True, taggers=None
    ).pruned()


class _Cut(NamedTuple):
    """A rule `A -> α X β`, cut before X."""

    before: int  # the binary grammar's symbol for α, or NONE if α is empty
    item: int  # X
    rest: tuple[int, ...]  # β
    logprob: float  # what the paths of `before` have not paid already


class _Expander:
    def __init__(self, engine: DerivativeEngine, derivative: Derivative) -> None:
        self._last = len(derivative.words) - 1
        self._null = engine.null.logprob.tolist()
        self._cuts = _cuts(engine.binary)

        word, tag, _ = derivative.words[-1].tolist()
        self._words = {~one for one in engine.lexicon.terminals(word) if tag == ANY_TAG}
        lexical = engine.binary.lexical
        fits = (lexical.word == word) & (
            (tag == ANY_TAG) | (engine.tables.label[lexical.symbol] == tag)
        )
        self._lexical = dict(
            zip(lexical.symbol[fits].tolist(), lexical.logprob[fits].tolist(), strict=True)
        )

        # For each (origin, symbol): where its nullable paths end, and their weights.
        self._paths = defaultdict(list)
        for k in range(1, len(derivative.layers)):
            layer = parts_of(engine.tables.ring, derivative.layers[k - 1])
            rows, lanes = np.nonzero(layer.paths != ZERO)
            blocks, symbols = np.divmod(layer.slots[rows, SLOT], engine.tables.symbols)
            keys = zip((blocks * LANES + lanes).tolist(), symbols.tolist(), strict=True)
            for key, weight in zip(keys, layer.paths[rows, lanes].tolist(), strict=True):
                self._paths[key].append((k, weight))

    def rules_of(self, i: int, lhs: int) -> dict[Body, float]:
        """D(i..n)[A] -> D(k..n)[X] β for each A -> α X β with α nullable over i..k."""
        found: dict[Body, float] = {}
        if i == self._last and lhs in self._lexical:
            found[None, ()] = self._lexical[lhs]
        for before, item, rest, logprob in self._cuts[lhs]:
            empty = 0.0 if before == NONE else self._null[before]
            for k, weight in [(i, empty), *self._paths.get((i, before), ())]:
                if weight > ZERO and (item >= 0 or (k == self._last and item in self._words)):
                    body = ((k, item) if item >= 0 else None, rest)
                    found[body] = max(found.get(body, ZERO), logprob + weight)
        return found


def _cuts(binary: BinaryGrammar) -> dict[int, list[_Cut]]:
    """Every cut of every phrasal rule, by its left-hand side, found from the right end back."""
    first_prefix = binary.shown + len(binary.beside)
    items = [*range(binary.shown), *(~binary.beside).tolist()]
    rules = defaultdict(list)
    for parent, *rule in zip(*(column.tolist() for column in binary.rules), strict=True):
        rules[parent].append(rule)

    cuts = defaultdict(list)
    stack: list[tuple[int, int, tuple[int, ...], float]]
    stack = [(lhs, lhs, (), 0.0) for lhs in range(binary.shown)]
    while stack:
        lhs, parent, later, paid = stack.pop()
        for left, right, logprob in rules[parent]:
            rest = later
            if right != NONE:
                cuts[lhs].append(_Cut(left, items[right], later, paid + logprob))
                rest = (items[right], *later)
            if left >= first_prefix:
                stack.append((lhs, left, rest, paid + logprob))
            elif left != NONE:
                cuts[lhs].append(_Cut(NONE, items[left], rest, paid + logprob))
    return cuts
