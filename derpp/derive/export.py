"""A derivative written out as an ordinary grammar."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from derpp.arrays import Flags
from derpp.derive.binary import NONE
from derpp.derive.engine import Derivative, Engine
from derpp.derive.lanes import LANES, ZERO
from derpp.derive.layer import SLOT, parts_of
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import ANY_TAG
from derpp.grammar.rules import RuleTable

Derived = tuple[int, int]  # (origin, symbol) for D(origin..n)[symbol]
Body = tuple[Derived | None, tuple[int, ...]]  # a derived symbol or ε, then a rule's remainder


def as_grammar(engine: Engine, derivative: Derivative) -> Grammar:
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
    shown = [grammar.labels[symbol] for _, symbol in numbers] if grammar.trained else names
    symbols, labels, table = (*names, *grammar.symbols), (*shown, *grammar.labels), new.join(moved)
    return replace(grammar, symbols=symbols, labels=labels, table=table, mid_sentence=True).pruned()


class _Expander:
    def __init__(self, engine: Engine, derivative: Derivative) -> None:
        self._engine, self._last = engine, len(derivative.words) - 1
        self._word, self._tag = derivative.words[-1].tolist()
        self._rules = defaultdict(list)
        for lhs, rhs, logprob in engine.grammar.table.select(self._relevant()).rows():
            self._rules[lhs].append((rhs, logprob))

        # For each (origin, symbol or rule prefix): where its nullable paths end, and their weights.
        self._paths = defaultdict(list)
        for k, layer in enumerate(map(parts_of, derivative.layers[:-1]), 1):
            rows, lanes = np.nonzero(layer.paths != ZERO)
            blocks, symbols = np.divmod(layer.slots[rows, SLOT], engine.tables.symbols)
            keys = zip((blocks * LANES + lanes).tolist(), symbols.tolist(), strict=True)
            for key, weight in zip(keys, layer.paths[rows, lanes].tolist(), strict=True):
                self._paths[key].append((k, weight))

    def _relevant(self) -> Flags:
        table = self._engine.grammar.table
        lexical = table.is_lexical()
        relevant = ~lexical
        relevant[lexical] = table.select(lexical).rhs == ~self._word
        return relevant

    def rules_of(self, origin: int, lhs: int) -> dict[Body, float]:
        """D(i..n)[A] -> D(k..n)[X] β for each A -> α X β with α nullable over i..k."""
        found: dict[Body, float] = {}
        for rhs, logprob in self._rules[lhs]:
            for at, k, weight in self._splits(origin, lhs, rhs):
                item, rest = rhs[at], rhs[at + 1 :]
                if item >= 0 or (k == self._last and self._matches(~item, lhs, rhs)):
                    body = ((k, item) if item >= 0 else None, rest)
                    found[body] = max(found.get(body, -math.inf), logprob + weight)
        return found

    def _splits(self, i: int, lhs: int, rhs: tuple[int, ...]) -> Iterator[tuple[int, int, float]]:
        """Each (length of α, k, weight of α's best nullable path over i..k)."""
        binary, null = self._engine.binary, self._engine.null.logprob
        prefix: int | None = None
        for at in range(len(rhs)):
            if at == 0:
                yield 0, i, 0.0
                continue
            item = rhs[at - 1]
            symbol = item if item >= 0 else binary.word_symbols.get(~item, NONE)
            prefix = symbol if prefix is None else binary.prefixes.get((lhs, prefix, symbol), NONE)
            if prefix == NONE:
                return
            if null[prefix] > -math.inf:
                yield at, i, float(null[prefix])
            yield from ((at, k, weight) for k, weight in self._paths.get((i, prefix), ()))

    def _matches(self, word: int, lhs: int, rhs: tuple[int, ...]) -> bool:
        tagged = len(rhs) == 1 and self._tag == self._engine.tables.label[lhs]
        return bool(word == self._word and (self._tag == ANY_TAG or tagged))
