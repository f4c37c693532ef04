"""One match of a pattern, as the library gives it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from derpp.search.matches import Matches
from derpp.search.nodes import NONE
from derpp.trees.tree import Tree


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
        """The node's label. A word has itself as its label; under a Semgrex pattern, its relation."""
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
    def phrase(self) -> str:
        """The text of the node's subtree: under a Semgrex pattern, a word and all its dependents."""
        return self._matches.phrase[self._row] or ""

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
        if self._matches.sentences.of_arcs:
            return self.text
        trees, node = self._matches.sentences.block.trees, int(self._matches.nodes[self._row])
        return self.label if trees.is_word[node] else Tree.from_outline(*trees.linearised(node))

    @property
    def root(self) -> Tree:
        """The whole sentence's tree of phrases. If it has only arcs, that is projected from them."""
        block, sentence = self._matches.sentences.block, self._matches.sentences.indices[self._row]
        root = block.trees.roots[np.searchsorted(block.sentence_of, sentence)]
        return Tree.from_outline(*block.trees.linearised(int(root)))

    def to_svg(self) -> str:
        """Draw the sentence, with the match shaded: its tree, or under a Semgrex pattern its arcs."""
        return self._matches.picture(self._row)

    _repr_svg_ = to_svg  # notebooks call this to show a match as a picture

    def __repr__(self) -> str:
        return f"<Match {self.id} {self.label} {self.start}:{self.end} {self.text!r}>"
