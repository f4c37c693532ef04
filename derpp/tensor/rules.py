"""The rules that a decoded tree may use, and how each is written out in the user's own labels.

They are numbered in one run: the pairs, then the unary paths, then the lexical entries.
"""

from typing import NamedTuple

import numpy as np

from derpp.derive.compile.binary import NONE
from derpp.derive.compile.chains import Steps, best_chains, null_paths, unary_steps
from derpp.derive.decode.writing import CLOSE, LEAF
from derpp.jit.arrays import Flags, Floats, Indices, Ints, indices, offsets
from derpp.tensor.form import TensorForm

_WAYS = 4  # unary paths between two symbols
_ODDS = 9.0  # nats by which a path may trail the best one

Path = tuple[int, int, float, tuple[int, ...]]  # parent, child, logprob, steps from the top


class Rules(NamedTuple):
    """The rules of a decoder, indexed for `grow`, each with the codes that it writes."""

    labels: int
    label: Ints  # [symbols]
    parent: Ints
    left: Ints  # of each pair
    right: Ints  # of each pair or path
    logprob: Floats
    by_left: Indices  # [symbols + 1] the pairs, which then go by their right child
    # [2, symbols + 1] the paths, among which is one of no steps for each symbol; and those for
    # spans where no phrase may end, which may be the same ones.
    by_child: Indices
    by_word: Indices  # [words + 1] the entries
    text: Ints  # [rules] which text each has
    text_offsets: Indices  # [2 * texts + 1] into `codes`: what goes before its children, and after
    codes: Ints  # LEAF, CLOSE or a label; in an empty tree, labels count on from the last


def decoding_rules(form: TensorForm) -> tuple[Rules, Steps, list[Path]]:
    """A grammar's rules for decoding; and the unary steps and paths that they were made from."""
    binary, size, label = form.binary, form.size, form.label.tolist()
    null = null_paths(binary)
    steps = unary_steps(binary, null.logprob)
    paths = unary_paths(steps, np.ones(size, bool))
    usual = closed = offsets([child for _, child, _, _ in paths], size)
    if form.closed_chains is not None:
        more = unary_paths(steps, form.label < 0)
        closed = indices(offsets([child for _, child, _, _ in more], size) + len(paths))
        paths += more

    def around(symbol: int, shift: int = 0) -> tuple[list[int], list[int]]:
        return ([label[symbol] + shift], [CLOSE]) if label[symbol] >= 0 else ([], [])

    empty: dict[int, list[int]] = {NONE: []}
    todo = np.flatnonzero(null.rule != NONE).tolist()
    for symbol in todo:
        left = int(binary.rules.left[null.rule[symbol]])
        right = int(binary.rules.right[null.rule[symbol]])
        if left in empty and right in empty:
            before, after = around(symbol, len(form.lexicon.labels))
            empty[symbol] = before + empty[left] + empty[right] + after
        else:
            todo.append(symbol)

    texts = [around(symbol) for symbol in range(size)]
    texts += [([*before, LEAF], after) for before, after in texts]
    sister = np.where(steps.position, binary.rules.left[steps.rule], binary.rules.right[steps.rule])
    of_step = [
        (before + empty[other], after) if position else (before, empty[other] + after)
        for (before, after), other, position in zip(
            map(around, steps.parent.tolist()),
            sister.tolist(),
            steps.position.tolist(),
            strict=True,
        )
    ]
    # Paths that differ only in latent states share one text.
    firsts: dict[str, int] = {}
    alike = [firsts.setdefault(repr(text), step) for step, text in enumerate(of_step)]
    ways: dict[tuple[int, ...], int] = {}
    of_path = [ways.setdefault(tuple(map(alike.__getitem__, p[3])), len(ways)) for p in paths]
    texts += [
        (
            [c for step in way for c in of_step[step][0]],
            [c for step in way[::-1] for c in of_step[step][1]],
        )
        for way in ways
    ]

    order = np.lexsort((binary.rules.pairs.right, binary.rules.pairs.left))
    pairs, entries = type(binary.rules)(*(c[order] for c in binary.rules.pairs)), binary.lexical  # type: ignore[arg-type]
    above, below = (np.array([path[at] for path in paths], np.int32) for at in range(2))
    rules = Rules(
        len(form.lexicon.labels),
        form.label,
        np.concatenate([pairs.parent, above, entries.symbol]),
        pairs.left,
        np.append(pairs.right, below),
        np.concatenate([pairs.logprob, [path[2] for path in paths], entries.logprob]),
        offsets(pairs.left, size),
        indices(np.stack([usual, closed]) + len(order)),
        indices(offsets(entries.word, binary.words) + len(order) + len(paths)),
        np.concatenate(
            [pairs.parent, 2 * size + np.array(of_path, np.int32), size + entries.symbol]
        ),
        indices(np.cumsum([0, *(len(half) for text in texts for half in text)])),
        np.array([code for text in texts for half in text for code in half], np.int32),
    )
    return rules, steps, paths


def unary_paths(steps: Steps, through: Flags) -> list[Path]:
    """The likeliest few paths between each two of some symbols, that pass no others.

    They are sorted by child, and each child's first is the path of no steps.
    """
    chains = best_chains(steps, through, _WAYS, _ODDS)
    paths: list[Path] = []
    for parent, child, logprob, first, rest in zip(*(c.tolist() for c in chains), strict=True):
        paths.append((parent, child, logprob, (first, *(paths[rest][3] if rest != NONE else ()))))
    empty: list[Path] = [(symbol, symbol, 0.0, ()) for symbol in np.flatnonzero(through).tolist()]
    return sorted(empty + paths, key=lambda path: path[1])
