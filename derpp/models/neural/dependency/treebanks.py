"""The sentences of CoNLL-U that a dependency model is trained and scored on."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from derpp.errors import DerppError, listing, warn
from derpp.files.paths import PathLike, name_of
from derpp.models.neural.dependency.tagset import NO_VALUE
from derpp.text.places import places
from derpp.text.sentence import Sentence
from derpp.trees.dependencies import DependencyTree, read_dependencies

LONGEST = 250  # words of a training sentence, as the loss is quadratic in them
_FEWEST_SENTENCES, _FEWEST_WORDS = 20, 100
_HELD_OUT, _MOST_HELD_OUT = 30, 300  # one sentence in so many, up to so many


class Treebank(NamedTuple):
    """The sentences of a file or folder."""

    trees: list[DependencyTree]
    source: int = 0  # 0 for the conventions that are to be learnt, or a number for each other's
    weight: float = 1.0  # how often an epoch draws each sentence, on average


def read_treebank(path: PathLike, encoding: str | None) -> list[DependencyTree]:
    """The sentences of a file or folder, with their features in order, and X for a missing UPOS.

    A treebank that gives most words no XPOS is taken to have none.

    Raises:
        DerppError: The CoNLL-U is faulty, or its words are withheld.
    """
    trees = [*read_dependencies([path], encoding)]
    half = sum(len(tree.words) for tree in trees) / 2
    if sum(tree.words.count(NO_VALUE) for tree in trees) > half:
        cause = "its words are withheld, and written as _; the treebank's README says how to restore them"
        raise DerppError(cause, name_of(path))
    has_xpos = sum(tree.xpos.count(NO_VALUE) for tree in trees) < half
    every = {*chain.from_iterable(tree.feats for tree in trees)}
    in_order = {feats: "|".join(sorted(feats.split("|"), key=str.lower)) for feats in every}
    return [
        tree._replace(
            upos=tuple(["X" if tag == NO_VALUE else tag for tag in tree.upos]),
            xpos=tree.xpos if has_xpos else (NO_VALUE,) * len(tree.words),
            feats=tuple(map(in_order.__getitem__, tree.feats)),
        )
        for tree in trees
    ]


def usable(treebanks: Sequence[Treebank], paths: Iterable[PathLike]) -> list[Treebank]:
    """The treebanks without their sentences of over LONGEST words.

    Raises:
        DerppError: Too little is left of those whose conventions are to be learnt, which have `paths`.
    """
    kept = [
        one._replace(trees=[t for t in one.trees if len(t.words) <= LONGEST]) for one in treebanks
    ]
    own = [tree.words for one in kept if not one.source for tree in one.trees]
    sentences, words = len(own), sum(map(len, own))
    if sentences < _FEWEST_SENTENCES or words < max(_FEWEST_WORDS, sentences + 1):
        raise DerppError(
            f"this treebank is too small to learn from: it has {sentences:,} sentences and {words:,}"
            f" words, and needs at least {_FEWEST_SENTENCES} and {_FEWEST_WORDS}, with some arcs",
            listing(map(name_of, paths)),
        )
    if lost := sum(len(one.trees) for one in treebanks) - sum(len(one.trees) for one in kept):
        warn(f"sentences of over {LONGEST} words are left out: {lost:,} of them")
    return kept


def hold_out(treebanks: Sequence[Treebank]) -> list[DependencyTree]:
    """Take a few sentences, evenly spaced, out of the treebanks whose conventions are to be learnt."""
    own, held = [one.trees for one in treebanks if not one.source], list[DependencyTree]()
    step = max(_HELD_OUT, sum(map(len, own)) // _MOST_HELD_OUT)
    for trees, before in zip(own, accumulate(map(len, own), initial=0), strict=False):
        chosen = slice((_FEWEST_SENTENCES // 2 - before) % step, None, step)
        held += trees[chosen]
        del trees[chosen]
    return held


def contracted(tree: DependencyTree) -> DependencyTree:
    """A sentence with each multiword token as one word, which has the columns of its highest."""
    written = tree.written
    number = [0, *(at for at, (start, end, _) in enumerate(written, 1) for _ in range(start, end))]

    def rank(word: int) -> tuple[int, int]:
        depth, above = 0, word
        while above := tree.heads[above]:
            depth, above = depth + 1, above - 1
        return depth, word

    kept = [min(range(start, end), key=rank) for start, end, _ in written]
    lemmas, upos, xpos, feats, deprels = (
        tuple([column[at] for at in kept])
        for column in (tree.lemmas, tree.upos, tree.xpos, tree.feats, tree.deprels)
    )
    words, heads = (
        tuple(token.form for token in written),
        tuple(number[tree.heads[at]] for at in kept),
    )
    return DependencyTree(words, lemmas, upos, xpos, feats, heads, deprels)


def as_written(tree: DependencyTree) -> tuple[str, list[tuple[int, int]]]:
    """A sentence's text and the place of each written token, by its comment or else by SpaceAfter."""
    written = tree.written
    forms = tuple(token.form for token in written)
    text, starts, ends, is_own = places(Sentence(forms, text=tree.text))
    if not is_own:
        spaced = (token.form + " " * (not tree.glued[token.end - 1]) for token in written)
        text, starts, ends, _ = places(Sentence(forms, text="".join(spaced).rstrip()))
    return text[: ends[-1]], [*zip(starts, ends, strict=True)]
