"""The nodes that a pattern matched, many at once as columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.search.blocks import Block
from derpp.search.nodes import NONE
from derpp.search.passages import Passage
from derpp.search.query import Query
from derpp.search.trees import Trees
from derpp.trees.arc_drawing import arcs_svg
from derpp.trees.drawing import as_svg
from derpp.trees.linearised import brackets
from derpp.trees.tree import Tree

Value = TypeVar("Value")

_ROWS = 4096  # that are described at once, so that memory does not grow with a block's matches


def matches_in(block: Block, query: Query) -> Iterator["Matches"]:
    """The matches of a query in a block, in order."""
    found = query.find(block.forest(query.is_of_arcs))
    if query.is_of_arcs:
        found = found[np.argsort(block.arcs.word_at[found[:, 0]])]
    for at in range(0, len(found), _ROWS):
        nodes, *named = found[at : at + _ROWS].T
        sentences = Sentences(block, nodes, query.is_of_arcs)
        kind = WordMatches if query.is_of_arcs else PhraseMatches
        yield kind(sentences, nodes, dict(zip(query.names, named, strict=True)))


class Sentences:
    """The sentence of each of some nodes of a block. Each property has an item for each node."""

    def __init__(self, block: Block, nodes: Ints, of_arcs: bool) -> None:
        self.block, self._nodes, self.of_arcs = block, nodes, of_arcs
        self._forest = block.forest(of_arcs)

    @cached_property
    def trees(self) -> Longs:
        """The number of the sentence's tree."""
        return self._forest.tree_of(self._nodes)

    @cached_property
    def indices(self) -> list[int]:
        """The sentence's index in the block."""
        block = self.block
        return (block.sentence_of_arcs if self.of_arcs else block.sentence_of)[self.trees].tolist()

    @cached_property
    def roots(self) -> Ints:
        """The root of the sentence's tree."""
        return self._forest.roots[self.trees]

    @cached_property
    def id(self) -> list[Any]:
        """The record's own id, or else the sentence's number."""
        return self.block.ids(self.indices)

    @cached_property
    def file(self) -> list[str | None]:
        """The record's own file, or else the one that was read."""
        return self.block.files(self.indices)

    @cached_property
    def fields(self) -> list[Mapping[str, Any]]:
        """The record's own fields."""
        return self.block.fields(self.indices)

    @cached_property
    def passage(self) -> list[Passage]:
        """The sentence's words."""
        distinct, which = np.unique(self.trees, return_inverse=True)
        each = (
            self._word_passages(distinct)
            if self.of_arcs
            else self.block.passages(distinct.tolist())
        )
        return [*map(each.__getitem__, which.tolist())]

    def _word_passages(self, trees: Longs) -> list[Passage]:
        arcs, sentences = self.block.arcs, self.block.sentence_of_arcs[trees].tolist()
        bounds = zip(arcs.starts[trees].tolist(), arcs.starts[trees + 1].tolist(), strict=True)
        words = (arcs.spelled("words", arcs.nodes.leaves[first:last]) for first, last in bounds)
        return [*map(self.block.passage, sentences, words)]


class Matches(ABC):
    """One node in each of some sentences. Each property is a list, which has None for a NONE.

    Attributes:
        named: For each name of the pattern, the nodes that had it in these matches.
    """

    def __init__(self, sentences: Sentences, nodes: Ints, named: Mapping[str, Ints]) -> None:
        self.sentences, self.nodes = sentences, nodes
        self.named = {name: type(self)(sentences, others, {}) for name, others in named.items()}
        self._block = sentences.block

    def __len__(self) -> int:
        return len(self.nodes)

    def only(self, rows: Longs) -> "Matches":
        """Some of the matches."""
        sentences = Sentences(self._block, self.nodes[rows], self.sentences.of_arcs)
        named = {name: one.nodes[rows] for name, one in self.named.items()}
        return type(self)(sentences, self.nodes[rows], named)

    @property
    @abstractmethod
    def start(self) -> list[int]:
        """The position of the node's first token."""

    @property
    @abstractmethod
    def end(self) -> list[int]:
        """The position after the node's last token."""

    @property
    @abstractmethod
    def text(self) -> list[str | None]:
        """The node's words, in the user's own characters if those are known."""

    @property
    @abstractmethod
    def head(self) -> list[str | None]:
        """The node's head word."""

    @property
    @abstractmethod
    def lemma(self) -> list[str | None]:
        """The lemma of the node's head word."""

    @property
    @abstractmethod
    def phrase(self) -> list[str | None]:
        """The text of all that is below the node."""

    @abstractmethod
    def picture(self, row: int) -> str:
        """The sentence of one match as SVG, with the match shaded and the named nodes framed."""

    def _notes(self, row: int, numbered: Callable[[int], int]) -> dict[int, str]:
        notes: dict[int, str] = {}
        for name, named in self.named.items():
            if (node := int(named.nodes[row])) != NONE:
                notes[numbered(node)] = f"{notes.get(numbered(node), '')} ={name}".strip()
        return notes

    @cached_property
    def _present(self) -> Ints:
        """The nodes, with the sentence's root for a NONE."""
        return np.where(self.nodes == NONE, self.sentences.roots, self.nodes)

    @cached_property
    def label(self) -> list[str | None]:
        """The node's label: of a leaf its word, and of a word among arcs its relation."""
        forest = self._block.forest(self.sentences.of_arcs)
        return self._masked(forest.vocabulary.spelled(forest.label[self._present]))

    def left(self, tokens: int) -> list[str]:
        """The text of up to so many tokens of the sentence before the node."""
        pairs = zip(self.sentences.passage, self.start, strict=True)
        return [passage.between(max(start - tokens, 0), start) for passage, start in pairs]

    def right(self, tokens: int) -> list[str]:
        """The text of up to so many tokens of the sentence after the node."""
        pairs = zip(self.sentences.passage, self.end, strict=True)
        return [one.between(end, min(end + tokens, len(one.tokens))) for one, end in pairs]

    def _masked(self, values: Sequence[Value]) -> list[Value | None]:
        masked: list[Value | None] = [*values]
        for row in np.flatnonzero(self.nodes == NONE).tolist():
            masked[row] = None
        return masked


class PhraseMatches(Matches):
    """Nodes of trees of phrases. A NONE spans its whole sentence."""

    @property
    def _trees(self) -> Trees:
        return self._block.trees

    @cached_property
    def phrase(self) -> list[str | None]:
        return self.text

    @cached_property
    def start(self) -> list[int]:
        return self._positions(self._present)

    @cached_property
    def end(self) -> list[int]:
        return self._positions(self._trees.nodes.end[self._present])

    @cached_property
    def text(self) -> list[str | None]:
        return self._masked([*map(Passage.between, self.sentences.passage, self.start, self.end)])

    @cached_property
    def head(self) -> list[str | None]:
        return self._at_heads([passage.tokens for passage in self.sentences.passage])

    @cached_property
    def lemma(self) -> list[str | None]:
        return self._at_heads([passage.lemmas for passage in self.sentences.passage])

    def brackets(self) -> list[str]:
        """The node's subtree on one line."""
        return [brackets(*self._trees.linearised(node)) for node in self._present.tolist()]

    def _positions(self, nodes: Ints) -> list[int]:
        """How many tokens of the sentence stand before each of some nodes."""
        tokens, leaves = self._block.tokens_before, self._trees.nodes.leaves_before
        return (tokens[leaves[nodes]] - tokens[leaves[self.sentences.roots]]).tolist()

    def _at_heads(self, lists: Sequence[Sequence[str | None] | None]) -> list[str | None]:
        leaves = self._trees.head_leaf[self._present]
        spans = zip(lists, self._positions(leaves), self._positions(leaves + 1), strict=True)
        return self._masked([one[at] if one and at < end else None for one, at, end in spans])

    def picture(self, row: int) -> str:
        root = int(self.sentences.roots[row])
        tree = Tree.from_outline(*self._trees.linearised(root))
        return as_svg(tree, int(self.nodes[row]) - root, self._notes(row, lambda node: node - root))


class WordMatches(Matches):
    """Words of dependency trees. Each is its own head."""

    @cached_property
    def start(self) -> list[int]:
        return (self._block.arcs.word_at[self._present] - self.sentences.roots).tolist()

    @cached_property
    def end(self) -> list[int]:
        return [start + 1 for start in self.start]

    @cached_property
    def text(self) -> list[str | None]:
        return self.column("words")

    @cached_property
    def head(self) -> list[str | None]:
        return self.text

    @cached_property
    def lemma(self) -> list[str | None]:
        return self.column("lemmas")

    @cached_property
    def phrase(self) -> list[str | None]:
        arcs, nodes, found = self._block.arcs, self._present, []
        bounds = nodes.tolist(), arcs.nodes.end[nodes].tolist(), self.sentences.roots.tolist()
        for passage, node, end, root in zip(self.sentences.passage, *bounds, strict=True):
            places = sorted(at - root for at in arcs.word_at[node:end].tolist())
            runs = (
                [at for _, at in run]
                for _, run in groupby(enumerate(places), lambda one: one[1] - one[0])
            )
            found.append(" … ".join(passage.between(run[0], run[-1] + 1) for run in runs))
        return self._masked(found)

    def column(self, name: str) -> list[str | None]:
        """The word's value in one of the columns of CoNLL-U."""
        return self._masked(self._block.arcs.spelled(name, self._present))

    def picture(self, row: int) -> str:
        arcs, number, root = (
            self._block.arcs,
            int(self.sentences.trees[row]),
            self.sentences.roots[row],
        )
        (tree,) = arcs.sentences(number, number + 1)
        notes = self._notes(row, lambda node: int(arcs.word_at[node] - root))
        return arcs_svg(tree.words, tree.upos, tree.heads, tree.deprels, self.start[row], notes)
