"""Sentences as a dependency network learns them, and batches of them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Longs, counting
from derpp.models.neural.dependency.tagset import NO_VALUE, Tagset
from derpp.trees.dependencies import ROOT_RELATION, DependencyTree

CHOICES = 3  # heads of a word, and relations to its likeliest head, that a teacher weighs
IGNORED = -100  # a class that has no loss, as PyTorch spells it

# The columns of an example's `classes`. STARTS is 1 for a piece of text that starts a word.
UPOS, MORPHOLOGY, XPOS, STARTS, HEADS = range(5)
RELATIONS = HEADS + CHOICES
_COLUMNS = RELATIONS + CHOICES

_MOST_XPOS, _OFTEN = 1024, 5
_UNSTOPPED, _LOWER, _UPPER = 0.06, 0.02, 0.005  # the shares of sentences that are so rewritten


class Doubts(NamedTuple):
    """A teacher's soft labels for a sentence. The first choice of each word is that of its tree."""

    heads: NDArray[np.int16]  # [words, CHOICES] from 0; the root is its own head
    relations: NDArray[np.int16]  # [words, CHOICES] among the teacher's
    shares: NDArray[np.float16]  # [words, 2 * CHOICES] the probability of each head and relation


class Example(NamedTuple):
    """A sentence with its classes as numbers; or its characters, with those that start words."""

    words: tuple[str, ...]
    source: int  # 0 for the conventions that are to be learnt, or the number of a related treebank
    classes: NDArray[np.int16]  # [words, columns]
    shares: NDArray[np.float16]  # as in `Doubts`


class Targets(NamedTuple):
    """The examples of a batch, end to end."""

    lengths: Longs  # [sentences]
    sources: Longs  # [sentences]
    sentence: Longs  # [words]
    word: Longs  # [words] its place in the sentence
    classes: Longs
    shares: NDArray[np.float32]


@dataclass(frozen=True)
class Classes:
    """The tags and the relations that a network chooses from."""

    tags: Tagset
    relations: tuple[str, ...]

    @staticmethod
    def of(
        own: Sequence[DependencyTree],
        related: Iterable[DependencyTree] = (),
        taught: Iterable[DependencyTree] = (),
    ) -> "Classes":
        """The classes of some sentences.

        Related treebanks add none of their XPOS. A teacher adds only morphologies that it gives
        several times, and that are made of the treebanks' own features.
        """
        pairs, relations = set[tuple[str, str]](), {ROOT_RELATION, "dep"}
        for tree in chain(own, related):
            pairs.update(zip(tree.upos, tree.feats, strict=True))
            relations.update(tree.deprels)
        known = {part for upos, feats in pairs for part in (upos, *feats.split("|"))}
        given = Counter(
            chain.from_iterable(zip(one.upos, one.feats, strict=True) for one in taught)
        )
        often = (pair for pair, count in given.items() if count >= _OFTEN)
        pairs.update((upos, feats) for upos, feats in often if {upos, *feats.split("|")} <= known)
        counts = Counter(chain.from_iterable(tree.xpos for tree in own))
        xpos = sorted(tag for tag, _ in counts.most_common(_MOST_XPOS)) or [NO_VALUE]
        tags = Tagset(tuple(sorted(map(" ".join, pairs))), tuple(xpos))
        return Classes(tags, tuple(sorted(relations)))

    def example(self, tree: DependencyTree, source: int = 0) -> Example:
        """A sentence of a treebank. A tag or relation that is not among the classes is not learnt."""
        upos, morphologies, xpos, relations = self._numbers
        classes, shares = _blank(len(tree.words))
        classes[:, UPOS] = [upos.get(tag, IGNORED) for tag in tree.upos]
        kinds = map(" ".join, zip(tree.upos, tree.feats, strict=True))
        classes[:, MORPHOLOGY] = [morphologies.get(kind, IGNORED) for kind in kinds]
        if not source:
            classes[:, XPOS] = [xpos.get(tag, IGNORED) for tag in tree.xpos]
        classes[:, HEADS] = [head - 1 if head else at for at, head in enumerate(tree.heads)]
        classes[:, RELATIONS] = [relations.get(relation, 0) for relation in tree.deprels]
        shares[:, 0], shares[:, CHOICES] = 1, [relation in relations for relation in tree.deprels]
        return Example(tree.words, source, classes, shares)

    def taught(self, tree: DependencyTree, doubts: Doubts, renumbered: Longs) -> Example:
        """A sentence that a teacher labelled. `renumbered` maps its relations to these, or to -1."""
        example, relations = self.example(tree), renumbered[doubts.relations]
        example.classes[:, HEADS:] = np.hstack([doubts.heads, relations.clip(0)])
        example.shares[:] = doubts.shares
        example.shares[:, CHOICES:] *= relations >= 0
        return example

    @cached_property
    def _numbers(self) -> list[dict[str, int]]:
        lists = self.tags.upos, self.tags.morphologies, self.tags.xpos, self.relations
        return [{name: at for at, name in enumerate(names)} for names in lists]


def cutting_example(pieces: Sequence[str], starts: Sequence[bool], source: int) -> Example:
    """The characters of a sentence without spaces, of which some start its words."""
    classes, shares = _blank(len(pieces))
    classes[:, STARTS] = starts
    return Example(tuple(pieces), source, classes, shares)


def _blank(words: int) -> tuple[NDArray[np.int16], NDArray[np.float16]]:
    classes = np.zeros((words, _COLUMNS), np.int16)
    classes[:, :HEADS] = IGNORED
    return classes, np.zeros((words, 2 * CHOICES), np.float16)


def batch_of(
    examples: Sequence[Example], random: Random | None = None
) -> tuple[list[tuple[str, ...]], Targets]:
    """The words of some examples and their targets. With `random`, a few are rewritten."""
    if random:
        examples = [_rewritten(example, random) for example in examples]
    sentences, sources, classes, shares = zip(*examples, strict=True)
    lengths = np.array([*map(len, sentences)])
    places = np.repeat(np.arange(len(lengths)), lengths), counting(lengths)
    columns = np.concatenate(classes, dtype=np.int64), np.concatenate(shares, dtype=np.float32)
    return [*sentences], Targets(lengths, np.array(sources), *places, *columns)


def _rewritten(example: Example, random: Random) -> Example:
    """A sentence as people also write it: without its stop, in lower case or in capitals."""
    words, source, classes, shares = example
    last = len(words) - 1
    if random.random() < _UNSTOPPED and words[last] in ".。" and last not in classes[:, HEADS]:
        words, classes, shares = words[:last], classes[:last].copy(), shares[:last].copy()
        gone = classes[:, HEADS:RELATIONS] == last
        classes[:, HEADS:RELATIONS][gone] = shares[:, :CHOICES][gone] = 0
    if (draw := random.random()) < _LOWER + _UPPER:
        words = tuple(map(str.lower if draw < _LOWER else str.upper, words))
    return Example(words, source, classes, shares) if words else example
