"""Decomposing a grammar's tensor, which is never built densely."""

import math
import os
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from derpp.errors import DerppError, quoted
from derpp.errors.arguments import function, instance, random_seed, whole
from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Floats, offsets
from derpp.models.lowrank.cp import cp, fibres
from derpp.models.lowrank.model import METHODS, DecomposedModel
from derpp.models.protocol import Model, as_pcfg
from derpp.models.registry import kind_of
from derpp.tensor.factors import Factors
from derpp.tensor.form import Tensor, TensorForm

Watch = Callable[[Iterable[int]], Iterable[int]]


class Quality(NamedTuple):
    """How far a decomposition is from its tensor."""

    relative_error: float
    bound: float  # bounds the summed error of all trees' probabilities; vacuous from 1 on


def decompose(
    model: Model,
    method: str,
    rank: int,
    *,
    seed: int = 0,
    rescore: bool = True,
    watch: Watch = iter,
) -> DecomposedModel:
    """Approximate a grammar's tensor of binary rules at low rank, for faster marginals.

    Args:
        model: A `Grammar`, or any model that has a PCFG.
        method: "cp", "tucker" or "tt" (tensor train).
        rank: For m symbols, 1 to m² under CP and 1 to m otherwise. From the tensor's full rank on,
            the decomposition is exact.
        seed: The random seed of CP.
        rescore: Choose trees by the grammar's own weights, among the items that the decomposition
            finds likely. If False, its approximate marginals choose them, as in Cohen et al. (2013).
        watch: Shows progress. It is called with the steps, and must return the same steps.

    Returns:
        A model that decodes by MBR over the decomposition.

    Raises:
        DerppError: The model has no PCFG or no binary rule, the method is unknown, or the rank is out
            of range or would not fit in memory.

    >>> from derpp import Grammar
    >>> decompose(Grammar.from_string("S -> S S | 'a'"), "cp", 1)
    <DecomposedModel: cp of rank 1>
    """
    kind_of(model)  # refuses what is no model
    method, rank = instance(method, str, "the method"), whole(rank, "the rank", -math.inf)
    watch = function(watch, "watch")
    form = TensorForm(Lexicon(grammar := as_pcfg(model)))
    check_rank(form, method, rank)
    if method == "cp":
        factors = cp(form.tensor, form.frequency, form.long, rank, random_seed(seed), watch)
    else:
        factors = _projected(form, rank, method == "tt", watch)
    error = _error(form.tensor, factors)
    about, language = grammar.about, getattr(model, "language", grammar.language)
    return DecomposedModel(grammar, factors, method, rank, error, about, bool(rescore), language)


def check_rank(form: TensorForm, method: str, rank: int) -> None:
    """Raise a DerppError unless the method exists, and the rank is in range and fits in memory."""
    if method not in METHODS:
        raise DerppError(f"unknown method {quoted(method)}; choose from {', '.join(METHODS)}")
    if not len(form.tensor.p):
        raise DerppError("the grammar has no rule with two children, so nothing to decompose")
    most = form.size**2 if method == "cp" else form.size
    if not 1 <= rank <= most:
        raise DerppError(
            f"the rank of {method} must be from 1 to {most} for this grammar, not {rank}"
        )
    parents, lefts, rights = (len(np.unique(column)) for column in form.tensor[:3])
    core = min(rank, parents) * (lefts if method == "tt" else min(rank, lefts)) * min(rank, rights)
    numbers = 9 * form.size * min(rank, int(fibres(form.tensor)[1].max()) + 1)
    if method != "cp":
        numbers = 12 * core + 3 * max(parents, lefts, rights) ** 2 + 3 * form.size * lefts
    memory = (
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 8e9
    )
    if 8 * numbers > memory / 2:
        raise DerppError(
            f"{method} of rank {rank} would take about {8 * numbers / 1e9:.0f} GB of memory"
        )


def suitable_ranks(form: TensorForm, method: str) -> list[int]:
    """Some ranks worth trying, which double up to one that is usually as accurate as the grammar.

    The ranks of CP grow with the number of symbols, and stay well below the full rank. Those of the
    dense methods stay small, because a span costs them up to the cube of the rank.
    """
    if method == "cp" and len(form.tensor.p):
        most, steps = min(4 * form.size // 3, int(fibres(form.tensor)[1].max()) // 2, 1000), 3
    else:
        most, steps = min(form.size // 2, 40), 2
    most = round(most, 1 - len(str(most)))
    return sorted({max(most >> step, 1) for step in range(steps)})


def quality(model: DecomposedModel, words: int = 10) -> Quality:
    """A decomposition's relative error, and the bound of Cohen et al. (2013, lemma 2).

    The bound is for sentences of `words` words.
    """
    p = TensorForm(Lexicon(model.pcfg)).tensor.p
    with np.errstate(over="ignore", divide="ignore"):
        bound = len(model.factors.parent) * np.expm1(words * np.log1p(model.error / p.min()))
    return Quality(model.error / float(np.linalg.norm(p)), float(bound))


def _projected(form: TensorForm, rank: int, train: bool, watch: Watch) -> Factors:
    """Tucker by the higher-order SVD. A tensor train is the same with its middle mode left whole.

    Parents are weighted by how often they are used, so that the error falls on rare ones.
    """
    weight = np.sqrt(form.frequency)
    tensor = form.tensor._replace(p=form.tensor.p * weight[form.tensor.parent])
    bases = []
    for mode in watch(range(3)):
        used, row = np.unique(np.asarray(tensor[mode], np.int64), return_inverse=True)
        others = np.stack([tensor[m] for m in range(3) if m != mode])
        unfolded = sparse.csr_array(
            (tensor.p, (row, np.unique(others, axis=1, return_inverse=True)[1].ravel()))
        )
        uncut = rank >= len(used) or (train and mode == 1)
        basis = np.zeros((form.size, len(used) if uncut else rank))
        if uncut:
            basis[used, np.arange(len(used))] = 1
        else:
            gram = (unfolded @ unfolded.T).toarray()
            basis[used] = linalg.eigh(gram, subset_by_index=(len(used) - rank, len(used) - 1))[1]
        bases.append(basis)
    parent, left, right = bases
    slices = [left[b].T @ (right[c] * p[:, None]) for b, c, p in _by_parent(tensor, form.size)]
    used = np.unique(tensor.parent)
    return Factors(parent / weight[:, None], left, right, np.tensordot(parent[used].T, slices, 1))


def _by_parent(tensor: Tensor, size: int) -> Iterable[tuple[np.ndarray, np.ndarray, Floats]]:
    order = np.argsort(tensor.parent, kind="stable")
    parts = np.split(order, offsets(tensor.parent, size)[1:-1])
    return ((tensor.left[at], tensor.right[at], tensor.p[at]) for at in parts if len(at))


def _error(tensor: Tensor, factors: Factors) -> float:
    """The Frobenius error, by ‖T - T̂‖² = ‖T‖² - 2 T·T̂ + ‖T̂‖², without ever building T̂."""
    u, v, w, core = factors.parent, factors.left, factors.right, factors.core
    shared = 0.0
    for a, (b, c, p) in zip(np.unique(tensor.parent), _by_parent(tensor, len(u)), strict=True):
        lefts = v[b] * u[a] if core is None else v[b] @ np.tensordot(u[a], core, 1)
        shared += p @ (lefts * w[c]).sum(axis=1)
    if core is None:
        sparse_u, sparse_v, sparse_w = map(sparse.csr_array, (u, v, w))
        own = ((sparse_u.T @ sparse_u) * (sparse_v.T @ sparse_v) * (sparse_w.T @ sparse_w)).sum()
    else:
        own = np.sum(np.tensordot(u.T @ u, core, 1) * core)  # v and w are orthonormal
    squared, size = tensor.p @ tensor.p - 2 * shared + own, tensor.p @ tensor.p
    return float(np.sqrt(squared)) if squared > 1e-14 * size else 0.0
