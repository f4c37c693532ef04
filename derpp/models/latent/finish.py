"""The model that training ends with: in plain labels, with each mark's states among its label's."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import RuleTable
from derpp.jit.arrays import Floats, Ints, Longs, totals
from derpp.models.latent.counts import Weights
from derpp.models.latent.em import EM
from derpp.models.latent.model import Entries, LatentModel, shapes_of
from derpp.models.latent.treebank import Treebank

_NEGLIGIBLE = 1e-5  # leaving out rarer rules costs no F1, and makes the ordinary PCFG far smaller
_WORD_SHARE = 1e-3  # a word keeps every state that has this much of its count


def finished(em: EM, least: float) -> LatentModel:
    """The model with the weights of `em`, as a sparse one.

    A word loses the states that have both a count below `least` and a small share of its own.
    """
    bank, layout = em.treebank, em.counts.layout
    base, plain_symbol, plain_rule = _plain_grammar(bank)
    states, offset = np.zeros(len(base.symbols), np.int32), np.zeros(len(plain_symbol), np.int64)
    for marked, symbol in enumerate(plain_symbol):
        offset[marked] = states[symbol]
        states[symbol] += layout.states[marked]

    rule, a, b, c, weight = _entries(em, least)
    left, right = (np.where(side < 0, 0, offset[side.clip(0)])[rule] for side in layout.children)
    shapes = shapes_of(base.table, states)
    starts = np.append(0, np.cumsum(shapes.prod(axis=1)))
    _, lefts, rights = shapes[plain_rule[rule]].T
    parent = offset[layout.table.lhs[rule]] + a
    at = starts[plain_rule[rule]] + (parent * lefts + left + b) * rights + right + c
    order = np.argsort(at)
    # Three digits are plenty, and the file is a third of the size.
    rounded = ((weight[order].view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)
    return LatentModel(base, states, rounded, skips=np.diff(at[order], prepend=-1) - 1)


def dense(model: LatentModel) -> LatentModel:
    """A sparse model with its zeros written out."""
    if model.skips is None:
        return model
    weights = np.zeros(model.starts[-1], np.float32)
    weights[np.cumsum(model.skips + 1) - 1] = model.weights
    return replace(model, weights=weights, skips=None)


def _smoothed_counts(bank: Treebank) -> Floats:
    """[rules] each rule's probability in the treebank's grammar, times its parent's count."""
    table = bank.grammar.table
    counts: Floats = np.exp(table.logprob) * totals(table.lhs, bank.counts)[table.lhs]
    return counts


def _plain_grammar(bank: Treebank) -> tuple[Grammar, Ints, Longs]:
    """The treebank's grammar without marks, and what each symbol and rule becomes in it."""
    grammar, table = bank.grammar, bank.grammar.table
    labels = dict(zip(bank.plain, grammar.labels, strict=True))
    number = {name: at for at, name in enumerate(labels)}
    symbol = np.array([number[name] for name in bank.plain], np.int32)
    rhs = np.where(table.rhs < 0, table.rhs, symbol[table.rhs.clip(0)])
    rules: dict[tuple[int, tuple[int, ...]], int] = {}
    rows = table._replace(lhs=symbol[table.lhs], rhs=rhs).rows()
    rule = np.array([rules.setdefault((lhs, rhs), len(rules)) for lhs, rhs, _ in rows])
    logs = np.log(totals(rule, _smoothed_counts(bank)).clip(1e-300))
    plain = RuleTable.of_rows((*shape, 0.0) for shape in rules)._replace(logprob=logs).normalised()
    base = replace(grammar, symbols=tuple(labels), labels=tuple(labels.values()), table=plain)
    return base, symbol, rule


def _entries(em: EM, least: float) -> Entries:
    """The weights that are worth keeping, by the rules and states that were trained."""
    layout = em.counts.layout
    lexical, word = layout.table.is_lexical(), (~layout.children[1]).clip(0)
    word_counts = totals(word, lexical * _smoothed_counts(em.treebank))
    floors = np.minimum(least, _WORD_SHARE * word_counts[word])
    frequencies = np.split(layout.state_sums(em.counts.values), layout.first[1:-1])
    parts = []
    for family in layout.families:
        weights, rules = family.of(em.weights), layout.rule[family.rows]
        if lexical[rules[0]]:
            kept = _kept_words(weights, frequencies[family.symbol], floors[rules])
        else:  # EM has left out what `least` asks
            kept = weights >= (0 if least else _NEGLIGIBLE)
        row, a = np.nonzero(kept & (weights > 0))
        rows = row + family.rows.start
        parts.append((rules[row], a, layout.left[rows], layout.right[rows], weights[row, a]))
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def _kept_words(weights: Weights, frequencies: Floats, floors: Floats) -> NDArray[np.bool_]:
    """[words, states] which counts reach their word's floor. Each word and each state keeps one."""
    counts = weights * frequencies
    kept: NDArray[np.bool_] = counts >= np.minimum(floors, counts.max(axis=1))[:, None]
    return kept | (weights == weights.max(axis=0))
