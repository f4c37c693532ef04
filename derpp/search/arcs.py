"""Dependency trees in the form that is searched."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.search import word_lines
from derpp.search.labels import Forest, Labels
from derpp.search.vocabulary import Vocabulary
from derpp.search.word_lines import WordLines
from derpp.trees.dependencies import DependencyTree
from derpp.trees.linearised import brackets
from derpp.trees.projection import Projector

_SIDES = "left", "root", "right"  # on which a word stands of its head
_SHOWN = "words", "lemmas", "upos", "xpos", "feats"


class Arcs(Forest):
    """Many trees whose nodes are words, each labelled with its relation. Other columns are read at need.

    A sentence's words have the same range of numbers in the text's order as its nodes have in preorder.

    Attributes:
        word_at: For each node, its word's number in the text's order.
        heads: For each word in that order, its head from 1 in its sentence, or 0.
    """

    def __init__(self, text: bytes, lines: WordLines) -> None:
        self._text, self._lines = text, lines.lines
        self.word_at, self.heads = lines.word_at, lines.heads
        self._columns: dict[str, Labels] = {}
        relations, vocabulary = self._read("deprels")
        super().__init__(relations, lines.depth, vocabulary)
        every = np.arange(self.size, dtype=np.int32)
        places, order = np.append(self.word_at, np.int32(self.size)), np.empty_like(every)
        order[self.word_at] = every
        self.nodes = self.nodes._replace(leaves_before=places, leaves=order)

    def column(self, name: str) -> Labels:
        """The labels of one of `word_lines.CELLS`, or of "side"; without a name, the relations."""
        if name and name not in self._columns:
            self._columns[name] = Labels(*self._sides() if name == "side" else self._read(name))
        return self._columns[name] if name else self

    def spelled(self, name: str, nodes: Ints) -> list[str]:
        """Some nodes' values in a column."""
        column = self.column(name)
        return column.vocabulary.spelled(column.label[nodes])

    def sentences(self, first: int = 0, last: int | None = None) -> Iterator[DependencyTree]:
        """The trees from the `first` up to the `last`."""
        starts = self.starts[first : None if last is None else last + 1]
        nodes = self.nodes.leaves[starts[0] : starts[-1]]
        columns = [tuple(self.spelled(name, nodes)) for name in _SHOWN]
        heads, relations = (
            tuple(self.heads[starts[0] : starts[-1]].tolist()),
            tuple(self.spelled("", nodes)),
        )
        for own in starmap(slice, pairwise((starts - starts[0]).tolist())):
            words, lemmas, upos, xpos, feats = (column[own] for column in columns)
            yield DependencyTree(words, lemmas, upos, xpos, feats, heads[own], relations[own])

    def projected(self) -> list[str]:
        """The trees of phrases that the arcs project, in brackets."""
        if not self.size:
            return []
        tags, order = self.column("upos"), self.nodes.leaves
        projector = Projector(tags.vocabulary.names, self.vocabulary.names)
        codes, ends = projector.project(
            tags.label[order], self.heads, self.label[order], self.starts
        )
        steps, words = (
            [projector.steps[code] for code in codes.tolist()],
            self.spelled("words", order),
        )
        bounds = zip(ends[:-1], ends[1:], self.starts[:-1], self.starts[1:], strict=True)
        return [brackets(tuple(steps[a:b]), words[first:last]) for a, b, first, last in bounds]

    @cached_property
    def starts(self) -> Longs:
        """For each tree, and one more, the number of words before it."""
        return np.append(self.roots, self.size).astype(np.int64)

    def _read(self, name: str) -> tuple[Ints, Vocabulary]:
        numbers, names = word_lines.cells(self._text, self._lines, name)
        return numbers[self.word_at], Vocabulary(names, has_categories=False)

    def _sides(self) -> tuple[Ints, Vocabulary]:
        side = np.sign(self.word_at - self.word_at[self.nodes.parent]) * (self.depth > 0) + 1
        return side.astype(np.int32), Vocabulary(_SIDES)
