"""Treebanks whose leaves are not each one word under one tag."""

import re
from collections.abc import Sequence

from derpp.errors import quoted, warn
from derpp.trees.tree import Tree

SAMPLE = 100  # the first trees of a treebank, which show whether it has tags

_PUNCTUATION = re.compile(r"""[.,;:!?¡¿…"'`«»“”‘’–—]+""")
_SIGNS = re.compile(r"[^\w\s]+")


class Leaves:
    """Mends the leaves of one file's trees: (N cats cat) loses its lemma, and (.) gains a tag."""

    def __init__(self, name: str) -> None:
        self._name, self._has_lemmas = name, False

    def mended(self, tree: Tree, line: int) -> Tree:
        """The tree with plain leaves. The first lemma of the file gets a warning."""
        nodes = [node for node in tree.subtrees() if not _is_phrase(node)]
        if all(len(node.children) == 1 and node.word for node in nodes):
            return tree
        if not self._has_lemmas and _show_lemmas(leaves := [n for n in nodes if n.children]):
            self._has_lemmas, example = True, " ".join(leaves[0].leaves())
            warn(f"dropped the lemma after each word, as in {quoted(example)}", self._name, line)
        return tree.fold(self._mend)

    def _mend(self, node: Tree, children: list[Tree | str]) -> Tree:
        if not children and _SIGNS.fullmatch(node.label):
            return Tree(node.label, (node.label,))
        if self._has_lemmas and _is_pair(node):
            return Tree(node.label, node.children[:1])
        return Tree(node.label, tuple(children))


def is_punctuation(word: str) -> bool:
    """Whether a word is a stop, comma, quote or dash, which some treebanks leave without a tag."""
    return bool(_PUNCTUATION.fullmatch(word))


def lacks_tags(sample: Sequence[Tree]) -> bool:
    """Whether a treebank's words stand beside phrases by design: in over a quarter of some trees.

    >>> lacks_tags([Tree("S", ["a", Tree("S", ["b"])])]), lacks_tags([Tree("S", ["b"])])
    (True, False)
    """
    return 4 * sum(any(map(_is_mixed, tree.subtrees())) for tree in sample) > len(sample)


def _is_phrase(node: Tree) -> bool:
    return bool(node.children) and all(isinstance(child, Tree) for child in node.children)


def _is_mixed(node: Tree) -> bool:
    words = [child for child in node.children if isinstance(child, str)]
    return len(words) < len(node.children) and not all(map(is_punctuation, words))


def _is_pair(node: Tree) -> bool:
    return len(node.children) == 2 and all(isinstance(child, str) for child in node.children)


def _show_lemmas(leaves: Sequence[Tree]) -> bool:
    """Whether two leaves or more are all pairs of words, of which half start with the same letter."""
    pairs = [node.leaves() for node in leaves if _is_pair(node)]
    alike = sum(word[0].lower() == lemma[0].lower() for word, lemma in pairs)
    lone = sum(not is_punctuation(node.word or "") for node in leaves if not _is_pair(node))
    return not lone and 2 * alike >= len(pairs) > 1
