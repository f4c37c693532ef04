"""An induced model on the CP backend. It has every binary rule, so any binary tree will do."""

import math

import numpy as np
from scipy import sparse

from derpp.backends.linearising import linearise
from derpp.derive.compile.binary import LexicalRuleList
from derpp.grammar.lexicon import WORD
from derpp.jit.arrays import Floats, Ints
from derpp.jit.kernels import kernel
from derpp.models.induced.model import InducedModel
from derpp.tensor import contraction
from derpp.tensor.chart import Chart, at
from derpp.tensor.engine import Sums
from derpp.tensor.tables import Symbols, Tables, tables
from derpp.trees.linearised import Scored


def tables_of(model: InducedModel, dtype: type) -> Tables:
    """The tensor engine's tables for an induced model, with numbers of type `dtype`."""
    n, (p, words) = len(model.root), model.log_emission.shape
    word, tag = np.indices((words, p), np.int32).reshape(2, -1)
    lexical = LexicalRuleList(word, tag + 1 + n, model.log_emission.T.ravel().astype(float))
    size = 1 + n + p
    same = sparse.eye_array(size, format="csr")
    chains = same + sparse.csr_array((model.root, ([0] * n, range(1, n + 1))), (size, size))
    symbols = Symbols(
        np.arange(size, dtype=np.int32), chains, same, np.eye(1, size)[0], lexical, words
    )
    return tables(symbols, contraction.decomposed(model.factors), dtype)


def best_binary_tree(model: InducedModel, sums: Sums) -> Scored:
    """The tree whose spans' posteriors sum to most, each span with its likeliest label."""
    n, names, factors = len(sums.words), model.pcfg.symbols, model.factors
    label, split = np.zeros((2, n, n + 1), np.int32)
    _choose(sums.chart, len(factors.parent), np.zeros((n, n + 1)), label, split)
    chances, emissions = [model.root[label[0, n] - 1]], list[float]()

    def expand(span: tuple[int, int]) -> tuple[str, list[tuple[int, int] | None]]:
        (i, j), k, symbol = span, split[span], label[span]
        if j - i == 1:
            tag = symbol - 1 - len(model.root)
            emissions.append(float(model.log_emission[tag, sums.words[i, WORD]]))
            return names[symbol], [None]
        children = factors.left[label[i, k]] * factors.right[label[k, j]]
        chances.append(factors.parent[symbol] @ children)
        return names[symbol], [(i, k), (k, j)]

    steps = linearise([(0, n)], expand, names[0])
    return Scored(steps, sum(emissions) + sum(math.log(max(p, 1e-300)) for p in chances))


@kernel
def _choose(chart: Chart, labels: int, best: Floats, label: Ints, split: Ints) -> None:
    for width in range(1, len(best) + 1):
        for i in range(len(best) - width + 1):
            j, total, top, below = i + width, 0.0, -1.0, -np.inf
            for one in range(1, labels):
                p = chart.posterior[at(chart, labels, width, one, i)]
                total += p
                if p > top:
                    top, label[i, j] = p, one
            for k in range(i + 1, j):
                if best[i, k] + best[k, j] > below:
                    below, split[i, j] = best[i, k] + best[k, j], k
            # An impossible span, such as a closed cell, is never chosen.
            best[i, j] = (total if total > 0 else -1e6) + (below if width > 1 else 0.0)
