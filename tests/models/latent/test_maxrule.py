"""The max-rule decoder against the enumeration of every tree of an ambiguous model."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from derpp import Grammar, Parser
from derpp.models.latent.model import LatentModel

BASE = Grammar.from_string("S -> A | B \n A -> A B | B A | 'a' | 'b' \n B -> A A | B B | 'a' | 'b'")
STATES = {"S": 1, "A": 2, "B": 3}


def random_blocks(seed):
    """For each rule, weights by the states of its parent and children. Each state's sum to 1."""
    draw, blocks = np.random.default_rng(seed), {}
    for lhs, rhs, _ in BASE.rules:
        shape = [STATES[name] for name in (lhs, *rhs) if isinstance(name, str)]
        blocks[lhs, *(getattr(item, "text", item) for item in rhs)] = (
            draw.gamma(0.3, 1, shape) + 1e-3
        )
    sums = dict.fromkeys(STATES, 0)
    for (lhs, *_), block in blocks.items():
        sums[lhs] += block.reshape(len(block), -1).sum(axis=1)
    return {rule: (block.T / sums[rule[0]]).T for rule, block in blocks.items()}


def trees(blocks, words, symbol, i, j):
    """Each tree's brackets, its inside by state, and its rules with their places.

    A child that has no unary rule above it counts as having an empty one, as in Petrov's decoder.
    """
    for (lhs, *rhs), block in blocks.items():
        if lhs != symbol:
            continue
        if rhs == words[i:j]:
            yield f"({lhs} {words[i]})", block, [(lhs, i, j)]
        elif len(rhs) == 1 and rhs[0] in STATES:
            for text, inside, used in trees(blocks, words, rhs[0], i, j):
                yield f"({lhs} {text})", block @ inside, [(lhs, *rhs, i, j), *used]
        for k in range(i + 1, j) if len(rhs) == 2 else ():
            empty = [(s, s, *span) for s, span in zip(rhs, pairwise([i, k, j]), strict=True)]
            for left, b, before in trees(blocks, words, rhs[0], i, k):
                for right, c, after in trees(blocks, words, rhs[1], k, j):
                    used = [(lhs, *rhs, i, k, j), *empty, *before, *after]
                    yield f"({lhs} {left} {right})", block @ c @ b, used


def test_the_tree_has_the_greatest_product_of_its_rules_posteriors():
    words, unlike_the_likeliest = list("abba"), 0
    for seed in range(12):
        blocks = random_blocks(seed)
        every, posterior = list(trees(blocks, words, "S", 0, 4)), Counter()
        p = {text: inside.item() for text, inside, _ in every}
        for text, _, used in every:
            posterior.update(dict.fromkeys(used, p[text] / sum(p.values())))
        worth = {text: sum(math.log(posterior[rule]) for rule in used) for text, _, used in every}

        states = np.array([STATES[name] for name in BASE.symbols], np.int32)
        weights = np.concatenate([block.ravel() for block in blocks.values()], dtype=np.float32)
        found = Parser(LatentModel(BASE, states, weights)).parse(words)
        assert worth[found.brackets] == pytest.approx(max(worth.values()), abs=1e-3)
        assert found.logprob == pytest.approx(math.log(p[found.brackets]), abs=1e-4)
        unlike_the_likeliest += found.brackets != max(p, key=p.get)
    assert unlike_the_likeliest
