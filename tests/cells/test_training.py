from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import log_softmax, logsumexp

from derpp.cells import training
from derpp.cells.tagging import MARGIN, NO_WORD

WORDS = 5
NAMES = "embeddings", "near", "far", "scores", "couplings", "to_tags"


def loss(weights, features, closed, tags):
    """Minus the log likelihood of one sentence's flags and tags, word by word and by enumeration."""

    def vector(at):
        rows = features[at] if 0 <= at < WORDS else [NO_WORD] * 4
        return weights["embeddings"][rows].sum(axis=0) / (1 - training._DROPOUT)

    def near(at):
        window = [vector(at + shift) for shift in range(-2, 3)]
        return np.maximum(np.append(window, 1) @ weights["near"], 0)

    def score(at):
        far = np.maximum(np.append([near(at - 2), near(at), near(at + 2)], 1) @ weights["far"], 0)
        return np.append(far, 1) @ weights["scores"]

    scores, total = np.array([*map(score, range(WORDS))]), 0.0
    paths = np.indices((2,) * WORDS).reshape(WORDS, -1).T
    for side, coupling in enumerate(weights["couplings"]):
        energy = paths @ scores[:, side] + coupling * (paths[:, 1:] * paths[:, :-1]).sum(axis=1)
        total += logsumexp(energy) - energy[(paths == closed[:, side]).all(axis=1)].item()
    return total - sum(log_softmax(near(at) @ weights["to_tags"])[tags[at]] for at in range(WORDS))


@pytest.mark.parametrize("name", NAMES)
def test_gradients_equal_finite_differences(name):
    draw = np.random.default_rng(0)
    shapes = (8, 3), (5 * 3 + 1, 6), (3 * 6 + 1, 7), (7 + 1, 2), (2,), (6, 4)
    weights = {key: draw.normal(0, 0.25, shape) for key, shape in zip(NAMES, shapes, strict=True)}
    sentence = (
        draw.integers(2, 8, (WORDS, 4)),
        draw.integers(0, 2, (WORDS, 2)),
        draw.integers(0, 4, WORDS),
    )
    margins = np.full((MARGIN, 4), NO_WORD), np.zeros((MARGIN, 2), int), np.full(MARGIN, -1)
    batch = training._Example(*map(np.concatenate, zip(sentence, margins, strict=True)))
    no_dropout = SimpleNamespace(random=np.ones)
    used, gradients = training._gradients(
        SimpleNamespace(**weights), weights["to_tags"], batch, no_dropout
    )

    for _ in range(3):
        step = draw.normal(0, 1e-6, weights[name].shape)
        up, down = (loss(weights | {name: weights[name] + s}, *sentence) for s in (step, -step))
        along = gradients[NAMES.index(name)] * (step[used] if name == "embeddings" else step)
        assert along.sum() == pytest.approx((up - down) / 2, rel=1e-3)
