"""Treebank clean-up: one root label, no empty elements, no function tags."""

import re
from collections.abc import Container, Iterator
from functools import lru_cache
from itertools import pairwise

from derpp.errors import DerppError, quoted
from derpp.trees.leaves import EMPTY_ELEMENT as EMPTY_ELEMENT
from derpp.trees.leaves import ROOT_LABELS as ROOT_LABELS
from derpp.trees.leaves import is_punctuation
from derpp.trees.linearised import CLOSE, LEAF, LinearisedTree
from derpp.trees.tree import Tree

ROOT = "ROOT"

_FUNCTION = re.compile(r"[-=]")


def bare(label: str) -> str:
    """A phrase label without function tags and indices.

    >>> bare("NP-SBJ=2"), bare("-LRB-")
    ('NP', '-LRB-')
    """
    return _FUNCTION.split(label, maxsplit=1)[0] or label


@lru_cache(maxsize=1 << 12)
def function_tags(label: str) -> str:
    """The function tags of a phrase label, sorted and without indices.

    >>> function_tags("PP-PRD-LOC=2"), function_tags("NP-1")
    ('LOC-PRD', '')
    """
    parts = _FUNCTION.split(label.removeprefix(bare(label)))
    return "-".join(sorted({part for part in parts if part and not part.isdigit()}))


def without_functions(steps: LinearisedTree) -> LinearisedTree:
    """A linearised tree with `bare` labels. Tags stay as they are.

    >>> without_functions(("(NP-SBJ", "(NN-TL", LEAF, CLOSE, CLOSE))[:2]
    ('(NP', '(NN-TL')
    """
    plain = [
        step[0] + bare(step[1:]) if "-" in step and after != LEAF else step
        for step, after in pairwise(steps)
    ]
    return (*plain, CLOSE)


def tagged_words(tree: Tree) -> Iterator[tuple[str, str]]:
    """Each word that is not an empty element, with the label above it."""
    return ((word, tag) for word, tag in tree.tagged() if tag != EMPTY_ELEMENT)


def check_tagged(tree: Tree) -> list[str]:
    """Refuse a tree that no model can learn from. Returns its words that have spaces inside."""
    spaced = []
    for node in tree.subtrees():
        words = [child for child in node.children if isinstance(child, str)]
        beside_phrases = len(words) < len(node.children)
        untagged = [word for word in words if not (beside_phrases and is_punctuation(word))]
        if untagged and (beside_phrases or not node.label):
            raise DerppError(f"the word {quoted(untagged[0])} has no tag of its own")
        if node is not tree and node.label == "":
            raise DerppError("a bracket inside this tree has no label; is a ')' missing?")
        if len(untagged) > 1:
            spaced.append(" ".join(words))
    return spaced


def clean(tree: Tree, unwrap: Container[str] = (), functions: bool = False) -> Tree | None:
    """The tree under ROOT, or None if it has no words.

    Phrases with a label in `unwrap` give way to their children. Punctuation that has no tag becomes
    its own. With `functions`, phrase labels stay as they are written.
    """

    def tidy(node: Tree, parts: list[tuple[Tree, ...] | str]) -> tuple[Tree, ...]:
        words = [part for part in parts if isinstance(part, str)]
        if words and len(words) == len(parts):
            return () if node.label == EMPTY_ELEMENT else (Tree(node.label, (" ".join(words),)),)
        tagged = (part if isinstance(part, tuple) else (Tree(part, (part,)),) for part in parts)
        children = tuple(child for part in tagged for child in part)
        label = bare(node.label)
        if not children or label in unwrap or (node is tree and label in ROOT_LABELS):
            return children
        return (Tree(node.label if functions else label, children),)

    check_tagged(tree)
    children = tree.fold(tidy)
    return Tree(ROOT, children) if children else None
