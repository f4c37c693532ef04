"""Measures of the difficulty of each word, beside its surprisal."""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise

from derpp.backends.sums import Sums
from derpp.backends.trees import Trees
from derpp.results.prediction import Measured
from derpp.reuse.layers import Lifetime
from derpp.text.sentence import Sentence
from derpp.trees.linearised import CLOSE, LEAF, LinearisedTree


def split(surprisal: float, syntactic: float) -> tuple[float, float]:
    """Split a surprisal into syntactic and lexical parts. Rounding never makes either negative.

    >>> split(3.0, 1.0), split(math.inf, math.inf)
    ((1.0, 2.0), (inf, inf))
    """
    if surprisal == math.inf:
        return surprisal, surprisal
    return min(syntactic, surprisal), max(surprisal - syntactic, 0.0)


def reduction(before: float, after: float) -> float:
    """How far an entropy fell; 0 if it rose, and NaN if either is NaN."""
    return 0.0 if before < after else before - after


def depth_and_nodes(unfinished: LinearisedTree) -> tuple[int, int]:
    """How many nodes stand above an unfinished tree's last word, and how many of them it closes.

    >>> depth_and_nodes(("(S", "(NP", "(N", LEAF, CLOSE, CLOSE, "(VP", CLOSE, CLOSE))
    (3, 2)
    """
    rest = unfinished[len(unfinished) - unfinished[::-1].index(LEAF) :]
    closed = next((at for at, step in enumerate(rest) if step != CLOSE), len(rest))
    return 2 * rest.count(CLOSE) - len(rest), closed


def require(names: Collection[str], sums: Sums, trees: Trees) -> None:
    """Raise DerppError if a model has no sums, or lacks one of some measures."""
    backend = sums.derivations if "entropy_reduction" in names else sums
    backend.logprobs(backend.start)
    if "depth" in names or "nodes" in names:
        trees.partials(Sentence(()))


def measured(
    names: Collection[str],
    sentence: Sentence,
    surprisals: Sequence[float],
    sums: Sums,
    trees: Trees,
) -> dict[str, Measured]:
    """By the name of each measure, its value for each word of a sentence with known surprisals."""
    encoded, found = sums.encode(sentence), dict[str, Measured]()
    if "syntactic" in names or "lexical" in names:
        syntactic = sums.syntactic(sums.derive(sums.start, encoded, Lifetime.BORROWED))
        found["syntactic"], found["lexical"] = zip(*map(split, surprisals, syntactic), strict=True)
    if "entropy_reduction" in names:
        entropies = sums.derivations
        each = entropies.of(entropies.derive(entropies.start, encoded, Lifetime.BORROWED))
        found["entropy_reduction"] = tuple(reduction(*pair) for pair in pairwise(each))
    if "depth" in names or "nodes" in names:
        counts = [depth_and_nodes(t) if t else (None, None) for t in trees.partials(sentence)]
        found["depth"], found["nodes"] = zip(*counts, strict=True)
    return {name: found[name] for name in names}
