"""Trees in the form that is searched."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.search import brackets
from derpp.search.brackets import Preorder
from derpp.search.heads import find_heads
from derpp.search.labels import Forest
from derpp.search.vocabulary import Vocabulary
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree

_BRACKET = re.compile(r"([-=])([LR])RB\1")


def _as_label(written: str) -> str:
    return written.replace("\\*", "*").replace("\\/", "/")


def _as_word(written: str) -> str:
    return _BRACKET.sub(lambda escape: "(" if escape[2] == "L" else ")", _as_label(written))


class Trees(Forest):
    """Many trees of phrases, with their heads. Their labels include the words.

    Attributes:
        is_word: As in `Preorder`.
        head_leaf: For each node, the leaf at the end of its chain of heads.
    """

    def __init__(self, preorder: Preorder, vocabulary: Vocabulary) -> None:
        super().__init__(preorder.label, preorder.depth, vocabulary)
        self.is_word = preorder.is_word
        self.head_leaf = find_heads(self.nodes, self.label, vocabulary)

    @staticmethod
    def from_brackets(text: bytes) -> "Trees":
        r"""The trees of a text that `brackets.read` takes.

        Tregex's escapes are undone: `\*` and `\/` anywhere, and -LRB- and -RRB- in words.
        """
        preorder, names = brackets.read(text)
        escaped = [name for name in names if "\\" in name or "RB" in name]
        plain = [spell(name) for name in escaped for spell in (_as_label, _as_word)]
        vocabulary = Vocabulary(names, plain)
        for spell, is_word in (_as_label, False), (_as_word, True):
            if changed := [name for name in escaped if spell(name) != name]:
                nodes = np.flatnonzero(preorder.is_word == is_word)
                preorder.label[nodes] = renaming(vocabulary, changed, spell)[preorder.label[nodes]]
        return Trees(preorder, vocabulary)

    def linearised(self, node: int) -> tuple[LinearisedTree, list[str]]:
        """The subtree of a node, and its words."""
        steps, words, words_before = self._linearised
        end = int(self.nodes.end[node])
        first, last = int(words_before[node]), int(words_before[end])
        start = 2 * node - first - int(self.depth[node])
        return steps[start : start + 2 * (end - node) - (last - first)], words[first:last]

    @cached_property
    def _linearised(self) -> tuple[LinearisedTree, list[str], Longs]:
        """The steps of all the trees, their words, and the number of words before each node."""
        words_before = np.concatenate([[0], np.cumsum(self.is_word)])
        # Each earlier node has taken two steps, but for the words and for the node's ancestors.
        places = 2 * np.arange(self.size) - words_before[:-1] - self.depth
        openings = np.array([OPEN + name for name in self.vocabulary.names] + [LEAF], object)
        steps = np.full(2 * self.size - words_before[-1], CLOSE, object)
        steps[places] = openings[np.where(self.is_word, -1, self.label)]
        return tuple(steps), self.vocabulary.spelled(self.label[self.is_word]), words_before


def renaming(vocabulary: Vocabulary, names: Sequence[str], rename: Callable[[str], str]) -> Ints:
    """For each string of a vocabulary, its own number; but for `names`, that of their new names."""
    numbers = np.arange(len(vocabulary), dtype=np.int32)
    numbers[vocabulary.numbered(names)] = vocabulary.numbered(map(rename, names))
    return numbers
