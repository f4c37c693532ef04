"""The nodes that a pattern matched: many at once as columns, or one by one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from derpp.jit.arrays import Ints, Longs
from derpp.search.blocks import Block
from derpp.search.nodes import NONE
from derpp.search.passages import Passage
from derpp.search.query import Query
from derpp.trees.linearised import brackets
from derpp.trees.tree import Tree

Value = TypeVar("Value")

_ROWS = 4096  # that are described at once, so that memory does not grow with a block's matches


def matches_in(block: Block, query: Query) -> Iterator["Matches"]:
    """The matches of a query in a block, in order."""
    found = query.find(block.trees)
    for at in range(0, len(found), _ROWS):
        nodes, *named = found[at : at + _ROWS].T
        yield Matches(Sentences(block, nodes), nodes, dict(zip(query.names, named, strict=True)))


class Sentences:
    """The sentence of each of some nodes of a block. Each property has an item for each node."""

    def __init__(self, block: Block, nodes: Ints) -> None:
        self.block, self._nodes = block, nodes

    @cached_property
    def _trees(self) -> Longs:
        return self.block.trees.tree_of(self._nodes)

    @cached_property
    def _indices(self) -> list[int]:
        return self.block.sentence_of[self._trees].tolist()

    @cached_property
    def roots(self) -> Ints:
        """The root of the sentence's tree."""
        return self.block.trees.roots[self._trees]

    @cached_property
    def id(self) -> list[Any]:
        """The record's own id, or else the sentence's number."""
        return self.block.ids(self._indices)

    @cached_property
    def file(self) -> list[str | None]:
        """The record's own file, or else the one that was read."""
        return self.block.files(self._indices)

    @cached_property
    def fields(self) -> list[Mapping[str, Any]]:
        """The record's own fields."""
        return self.block.fields(self._indices)

    @cached_property
    def passage(self) -> list[Passage]:
        """The sentence's words."""
        distinct, which = np.unique(self._trees, return_inverse=True)
        return [*map(self.block.passages(distinct.tolist()).__getitem__, which.tolist())]


class Matches:
    """One node in each of some sentences. Each property is a list, which has None for a NONE.

    Attributes:
        named: For each name of the pattern, the nodes that had it in these matches.
    """

    def __init__(self, sentences: Sentences, nodes: Ints, named: Mapping[str, Ints]) -> None:
        self.sentences, self.nodes = sentences, nodes
        self.named = {name: Matches(sentences, others, {}) for name, others in named.items()}
        self._block, self._trees = sentences.block, sentences.block.trees

    @cached_property
    def _present(self) -> Ints:
        """The nodes, with the sentence's root for a NONE."""
        return np.where(self.nodes == NONE, self.sentences.roots, self.nodes)

    @cached_property
    def label(self) -> list[str | None]:
        """The node's label; for a word, the word."""
        return self._masked(self._trees.vocabulary.spelled(self._trees.label[self._present]))

    @cached_property
    def start(self) -> list[int]:
        """The position of the node's first token; for a NONE, 0."""
        return self._positions(self._present)

    @cached_property
    def end(self) -> list[int]:
        """The position after the node's last token; for a NONE, the sentence's length."""
        return self._positions(self._trees.nodes.end[self._present])

    @cached_property
    def text(self) -> list[str | None]:
        """The node's words, in the user's own characters if those are known."""
        return self._masked([*map(Passage.between, self.sentences.passage, self.start, self.end)])

    @cached_property
    def head(self) -> list[str | None]:
        """The node's head word."""
        return self._at_heads([passage.tokens for passage in self.sentences.passage])

    @cached_property
    def lemma(self) -> list[str | None]:
        """The lemma of the node's head word."""
        return self._at_heads([passage.lemmas for passage in self.sentences.passage])

    def left(self, tokens: int) -> list[str]:
        """The text of up to so many tokens of the sentence before the node."""
        pairs = zip(self.sentences.passage, self.start, strict=True)
        return [passage.between(max(start - tokens, 0), start) for passage, start in pairs]

    def right(self, tokens: int) -> list[str]:
        """The text of up to so many tokens of the sentence after the node."""
        pairs = zip(self.sentences.passage, self.end, strict=True)
        return [one.between(end, min(end + tokens, len(one.tokens))) for one, end in pairs]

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

    def _masked(self, values: Sequence[Value]) -> list[Value | None]:
        masked: list[Value | None] = [*values]
        for row in np.flatnonzero(self.nodes == NONE).tolist():
            masked[row] = None
        return masked


class Match:
    """A node that a pattern matched or named. Only `Treebank.search` makes one.

    >>> from derpp import Tree, Treebank
    >>> phrase = Tree("NP", [Tree("JJ", ["old"]), Tree("NNS", ["ferries"])])
    >>> [match] = Treebank([phrase]).search("NP < JJ=adjective")
    >>> match, match.head, match.named["adjective"].text
    (<Match 0 NP 0:2 'old ferries'>, 'ferries', 'old')
    """

    __slots__ = "_matches", "_row"

    def __init__(self, matches: Matches, row: int) -> None:
        self._matches, self._row = matches, row

    @property
    def id(self) -> Any:
        """The `id` of the sentence's record; or else the sentence's number in the treebank, from 0."""
        return self._matches.sentences.id[self._row]

    @property
    def label(self) -> str:
        """The node's label. A word has itself as its label."""
        return self._matches.label[self._row] or ""

    @property
    def start(self) -> int:
        """The position of the node's first token in its sentence, from 0."""
        return self._matches.start[self._row]

    @property
    def end(self) -> int:
        """The position after the node's last token."""
        return self._matches.end[self._row]

    @property
    def text(self) -> str:
        """The node's words, in the user's own characters if known, and else joined by spaces."""
        return self._matches.text[self._row] or ""

    @property
    def head(self) -> str | None:
        """The node's head word by Tregex's rules; None if its head is an empty phrase."""
        return self._matches.head[self._row]

    @property
    def lemma(self) -> str | None:
        """The lemma of the node's head word; None if the sentence came without lemmas."""
        return self._matches.lemma[self._row]

    @property
    def named(self) -> dict[str, "Match"]:
        """The nodes that the pattern named. An optional node that was not found is left out."""
        named, row = self._matches.named, self._row
        return {name: Match(one, row) for name, one in named.items() if one.nodes[row] != NONE}

    @property
    def fields(self) -> Mapping[str, Any]:
        """The own fields of the sentence's record, such as a genre."""
        return self._matches.sentences.fields[self._row]

    @property
    def file(self) -> str | None:
        """The `file` of the sentence's record; or else the file that was read, or None."""
        return self._matches.sentences.file[self._row]

    @property
    def tree(self) -> Tree | str:
        """The node's subtree; for a word, the word."""
        trees, node = self._matches.sentences.block.trees, int(self._matches.nodes[self._row])
        return self.label if trees.is_word[node] else Tree.from_outline(*trees.linearised(node))

    @property
    def root(self) -> Tree:
        """The tree of the whole sentence."""
        sentences = self._matches.sentences
        return Tree.from_outline(*sentences.block.trees.linearised(int(sentences.roots[self._row])))

    def __repr__(self) -> str:
        return f"<Match {self.id} {self.label} {self.start}:{self.end} {self.text!r}>"
