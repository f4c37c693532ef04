"""A string for each of many nodes, with an index from each string to its nodes."""

import numpy as np

from derpp.jit.arrays import Flags, Ints, Longs
from derpp.search import sets
from derpp.search.nodes import Nodes, add_labelled, indexed, linked
from derpp.search.sets import NodeSet
from derpp.search.vocabulary import Vocabulary


class Labels:
    """A label for each node.

    Attributes:
        vocabulary: The distinct labels.
        label: For each node, the number of its label.
        frequency: For each string of the vocabulary, how many nodes have it.
    """

    def __init__(self, label: Ints, vocabulary: Vocabulary) -> None:
        self.label, self.vocabulary = label, vocabulary
        self._index = indexed(label, len(vocabulary))
        self.frequency = np.diff(self._index.offsets)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.label)

    def labelled(self, labels: Flags) -> NodeSet:
        """The nodes that have one of some labels. It visits them, or the others if those are fewer."""
        chosen, found = np.flatnonzero(labels), sets.empty(self.size)
        are_most = 2 * self.frequency[chosen].sum() > self.size
        add_labelled(self._index, np.flatnonzero(~labels) if are_most else chosen, found)
        return sets.every(self.size) ^ found if are_most else found


class Forest(Labels):
    """Labelled trees in preorder, of phrases or of words: what a pattern runs on.

    Attributes:
        depth: For each node, 0 if it is a root.
        nodes: The links between the nodes.
        roots: For each tree, its root.
        largest: The number of nodes in the largest tree.
    """

    is_parsed = False  # whether they are a parser's trees of phrases, and not a file's of brackets

    def __init__(self, label: Ints, depth: Ints, vocabulary: Vocabulary) -> None:
        super().__init__(label, vocabulary)
        self.depth = depth
        self.nodes: Nodes = linked(depth)
        self.roots = np.flatnonzero(depth == 0).astype(np.int32)
        self.largest = int((self.nodes.end[self.roots] - self.roots).max(initial=0))

    def column(self, name: str) -> Labels:
        """The labels that a description's `column` names. Without a name, they are the nodes' own."""
        return self

    def tree_of(self, nodes: Ints | Longs) -> Longs:
        """The number of the tree that each of some nodes is in."""
        return np.searchsorted(self.roots, nodes, "right") - 1
