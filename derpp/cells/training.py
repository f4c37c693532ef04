"""Training the boundary taggers, and choosing how sure they must be."""

import sys
from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax

from derpp.cells.tagging import (
    MARGIN,
    NO_WORD,
    UNKNOWN,
    Tagger,
    activations,
    blas_layers,
    features_of,
    forward_backward,
)
from derpp.errors import DerppError
from derpp.grammar.taggers import Taggers, Weights
from derpp.jit.arrays import Flags, Floats, Ints
from derpp.trees.examples import cleaned
from derpp.trees.tree import Tree

PRECISION = 0.99  # of the words that are closed, on held-out trees
_SIZES = 48, 128, 96  # of an embedding and of the two layers
_EPOCHS, _BATCH, _RATE, _DROPOUT = 6, 32, 4e-3, 0.25
_HELD_OUT = 20  # one tree in so many


class _Marked(NamedTuple):
    """All that is kept of a tree."""

    words: tuple[str, ...]
    tags: tuple[str, ...]
    closed: Flags


class _Example(NamedTuple):
    """A sentence, and the margin after it."""

    features: Ints  # [words, 4]
    closed: Ints  # [words, 2]
    tags: Ints  # [words], or -1 in the margin


def closed_words(tree: Tree) -> Flags:
    """[words, 2]: whether each starts no phrase of two words or more, and whether it ends none."""
    closed, starts, position = np.ones((len(tree.leaves()), 2), bool), [], 0
    for item in tree.walk():
        if isinstance(item, Tree):
            starts.append(position)
        elif item is not None:
            position += 1
        elif position - (start := starts.pop()) > 1:
            closed[start, 0] = closed[position - 1, 1] = False
    return closed


def train_taggers(
    trees: Iterable[Tree],
    unwrap: Container[str],
    seed: int,
    precision: float,
    watch: Callable[[Iterable[int]], Iterable[int]],
) -> Taggers:
    """Boundary taggers that close as many words of held-out trees as they can at `precision`.

    Args:
        unwrap: Labels whose phrases give way to their children.
        watch: Wraps the range of training steps, to show progress.

    Raises:
        DerppError: The precision is not above 0 and at most 1.
    """
    if not 0 < precision <= 1:
        raise DerppError(f"a precision must be above 0 and at most 1, not {precision}")
    marked = [_marked(tree) for tree, _ in cleaned(trees, None, unwrap)]
    taggers = _train([tree for at, tree in enumerate(marked, 1) if at % _HELD_OUT], seed, watch)
    thresholds = _thresholds(Tagger(taggers), marked[_HELD_OUT - 1 :: _HELD_OUT], precision)
    return replace(taggers, thresholds=thresholds)


def _marked(tree: Tree) -> _Marked:
    words, tags = (tuple(map(sys.intern, column)) for column in zip(*tree.tagged(), strict=True))
    return _Marked(words, tags, closed_words(tree))


def _train(
    trees: list[_Marked], seed: int, watch: Callable[[Iterable[int]], Iterable[int]]
) -> Taggers:
    draw = np.random.default_rng(seed)
    words, counts = Counter(word for tree in trees for word in tree.words), Counter[str]()
    for word, count in words.items():
        counts.update(dict.fromkeys(features_of(word), count))
    features = ("?", "", *(feature for feature, count in counts.items() if count > 1))

    def weights(rows: int, columns: int, size: float) -> Weights:
        return (size * draw.standard_normal((rows, columns))).astype(np.float32)

    d, h, g = _SIZES
    layers = weights(5 * d + 1, h, 0.08), weights(3 * h + 1, g, 0.07), weights(g + 1, 2, 0.1)
    taggers = Taggers(features, weights(len(features), d, 0.1), *layers, np.zeros(2), np.zeros(2))
    tagger, tags = Tagger(taggers), dict[str, int]()
    numbers = {word: tagger.numbers(word) for word in words}
    examples = [
        _Example(
            np.array([*map(numbers.get, tree.words), *[[NO_WORD] * 4] * MARGIN], np.int32),
            np.pad(tree.closed, ((0, MARGIN), (0, 0))).astype(np.int32),
            np.array(
                [tags.setdefault(tag, len(tags)) for tag in tree.tags] + [-1] * MARGIN, np.int32
            ),
        )
        for tree in trees
    ]
    _fit(taggers, weights(h, len(tags), 0.1), examples, draw, watch)
    for matrix in taggers.embeddings, *layers:
        matrix.view(np.uint32)[:] &= np.uint32(0xFFFF0000)  # half the size in a file
    return taggers


def _fit(
    taggers: Taggers,
    to_tags: Weights,
    examples: Sequence[_Example],
    draw: np.random.Generator,
    watch: Callable[[Iterable[int]], Iterable[int]],
) -> None:
    """Adam, with a rate that falls to 0. Learning the parts of speech as well shapes the first layer."""
    parameters: tuple[np.ndarray, ...] = (
        taggers.embeddings,
        taggers.near,
        taggers.far,
        taggers.scores,
        taggers.couplings,
        to_tags,
    )
    means, squares = ([np.zeros_like(p) for p in parameters] for _ in range(2))
    order = np.concatenate([draw.permutation(len(examples)) for _ in range(_EPOCHS)])
    size = min(_BATCH, 1 + len(examples) // 150)
    for at in watch(range(0, len(order), size)):
        batch = _Example(
            *map(np.concatenate, zip(*(examples[i] for i in order[at : at + size]), strict=True))
        )
        rate = _RATE * (1 - at / len(order)) * (1 - 0.99 ** (1 + at // size)) ** 0.5
        used, gradients = _gradients(taggers, to_tags, batch, draw)
        for p, gradient, mean, square in zip(parameters, gradients, means, squares, strict=True):
            rows = used if p is taggers.embeddings else slice(None)
            mean[rows] = m = 0.9 * mean[rows] + 0.1 * gradient
            square[rows] = s = 0.99 * square[rows] + 0.01 * gradient * gradient
            p[rows] -= rate * m / (np.sqrt(s) + 1e-3)


def _gradients(
    taggers: Taggers, to_tags: Weights, batch: _Example, draw: np.random.Generator
) -> tuple[Ints, list[Floats]]:
    """The features that the batch has, and the gradients; that of the embeddings is for those only."""
    features, real = batch.features.copy(), batch.tags >= 0
    features[real & (draw.random(len(real)) < 0.1), 0] = UNKNOWN
    features = np.pad(features, ((MARGIN, MARGIN), (0, 0)), constant_values=NO_WORD)
    used, column = np.unique(features.ravel(), return_inverse=True)
    choice = sparse.csr_array(
        (np.ones(features.size, np.float32), column, np.arange(0, features.size + 1, 4))
    )
    chances = draw.random((len(features), taggers.embeddings.shape[1]), np.float32)
    kept = (chances > _DROPOUT) * np.float32(1 / (1 - _DROPOUT))
    found = activations(blas_layers(taggers), (choice @ taggers.embeddings[used]) * kept)

    scores = np.where(real[:, None], found.scores, np.float32(-20))
    messages = np.empty((2, len(real), 2))
    forward_backward(scores, taggers.couplings, messages)
    d_scores = (expit(scores + messages.sum(axis=0)) - batch.closed).astype(np.float32)
    u, v = (scores + messages[0])[:-1], (scores + messages[1])[1:]
    both = softmax([u + v + taggers.couplings, u, v, 0 * u], axis=0)[0]
    d_tags = softmax(found.near[2:-2] @ to_tags, axis=1)
    d_tags[np.arange(len(real)), batch.tags] -= 1
    d_tags *= real[:, None]

    d_far = d_scores @ taggers.scores[:-1].T * (found.far > 0)
    d_near = _unwindowed(d_far @ taggers.far[:-1].T, (0, 2, 4))
    d_near[2:-2] += d_tags @ to_tags.T
    d_near *= found.near > 0
    d_vectors = _unwindowed(d_near @ taggers.near[:-1].T, range(5))
    layers = (found.words, d_near), (found.windows, d_far), (found.far, d_scores)
    return used, [
        choice.T @ (d_vectors * kept),
        *(np.vstack([given.T @ d, d.sum(axis=0)]) for given, d in layers),
        (both - batch.closed[:-1] * batch.closed[1:]).sum(axis=0),
        found.near[2:-2].T @ d_tags,
    ]


def _unwindowed(gradient: Weights, shifts: Sequence[int]) -> Weights:
    total = np.zeros((len(gradient) + shifts[-1], gradient.shape[1] // len(shifts)), np.float32)
    for shift, part in zip(shifts, np.hsplit(gradient, len(shifts)), strict=True):
        total[shift : shift + len(part)] += part
    return total


def _thresholds(tagger: Tagger, held_out: list[_Marked], precision: float) -> Floats:
    """The lowest that keep `precision` with one more error than was seen; too few trees close nothing."""
    thresholds = np.full(2, 1000.0)
    odds = np.concatenate([np.zeros((0, 2)), *(tagger.odds(tree.words)[1:-1] for tree in held_out)])
    gold = np.concatenate([np.zeros((0, 2), bool), *(tree.closed[1:-1] for tree in held_out)])
    for side in range(2):
        order = np.argsort(-odds[:, side], kind="stable")
        precise = np.cumsum(gold[order, side]) >= precision * np.arange(2, len(order) + 2)
        if precise.any():
            thresholds[side] = max(0.0, odds[order[precise][-1], side])
    return thresholds
