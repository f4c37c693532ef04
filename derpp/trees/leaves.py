"""Treebanks whose leaves are not each one word under one tag."""

import re
from collections.abc import Sequence

from derpp.trees.dropped import Dropped
from derpp.trees.tree import Tree

SAMPLE = 100  # the first trees of a treebank, which show whether it has tags
EMPTY_ELEMENT = "-NONE-"
ROOT_LABELS = ("", "ROOT", "TOP", "S1", "VROOT")

_PUNCTUATION = re.compile(r"""[.,;:!?¡¿…"'`«»“”‘’–—]+""")
_SIGNS = re.compile(r"[^\w\s]+")
_LABEL = re.compile(r"[A-Z][A-Z$]{0,5}(?:[-=][A-Z\d]+)*|[^\w\s]+|-[A-Z]+-")  # in the usual style
_FEATURES = re.compile(r"(?<=.)##.*##$")  # as in the SPMRL shared tasks
_TAG_FUNCTION = re.compile(r"(?<=[^-])-.+")
# Traces that no text has as words; and those that are traces only in some formats.
_TRACE = re.compile(r"\*(?:T|U|0|\?|ICH|RNR|EXP|PPA|NOT|OP|PRO|pro|con|exp|arb)\*(?:-\d+)?|\*-\d+")
_STARRED = re.compile(r"\*[^\s*]+\*(?:-\d+)?")  # a trace in the historical format, in any script
_DOUBTFUL = {
    "*": re.compile(r"SYM|NFP|PUN|Z$|\W"),
    "0": re.compile(r"NUM|CD|LS"),
}  # but under these
_TAKEN_FOR_TAGS = "what may be words, but were read as tags"
_NOTES = ("ID", "CODE", "METADATA")  # nodes of the Penn historical corpora that hold no words


class Leaves:
    """Mends the leaves of one file's trees, so that each word stands under its tag.

    (N cats cat) loses its lemma, (N (cats)) its inner brackets, and (N##pl## cats) its features. (.)
    gains a tag, and a trace such as (NP *T*-1) the tag -NONE-. All that is left out is counted.
    """

    def __init__(self, name: str, dropped: Dropped) -> None:
        self._name, self._dropped, self._line = name, dropped, 0
        self._has_lemmas = self._is_historical = self._is_bracketed = False
        self._plain_words = 0  # in the trees so far, less the words in brackets of their own
        self._labels: set[str] = set()  # of phrases, in the trees that needed mending
        self._earlier = 0, ""  # how many leaves were read as a tag and a word, and the last tag

    def mended(self, tree: Tree, line: int) -> Tree | None:
        """The tree with plain leaves; None if it holds only notes, such as a page number."""
        leaves = [node for node in tree.subtrees() if not _is_phrase(node)]
        if not self._is_bracketed and all(map(self._is_plain, leaves)):
            self._plain_words += len(leaves)
            self._earlier = self._earlier[0] + len(leaves), leaves[-1].label
            return tree
        self._line = line
        if any(_is_note(node, tree) for node in tree.children):
            self._is_historical = True
        if self._is_historical and not (tree := self._without_notes(tree)).children:
            return None
        self._labels.update(node.label for node in tree.subtrees() if _has_phrases(node))
        if self._shows_brackets(tree):
            if self._earlier[0]:
                self._drop(_TAKEN_FOR_TAGS, self._earlier[1], self._earlier[0])
            tree, self._earlier = tree.fold(self._unbracketed), (0, "")
        elif tagged := [node for node in leaves if node.children]:
            self._earlier = self._earlier[0] + len(tagged), tagged[-1].label
        tree = tree.fold(self._with_traces)
        if not self._has_lemmas:
            spoken = (n for n in tree.subtrees() if n.children and n.label != EMPTY_ELEMENT)
            self._has_lemmas = _show_lemmas([node for node in spoken if not _is_phrase(node)])
        return tree.fold(self._mend)

    def _is_plain(self, leaf: Tree) -> bool:
        word, label = leaf.word, leaf.label
        if len(leaf.children) != 1 or not word or label in _NOTES or "##" in label:
            return False
        return word[0] not in "*0" or not self._is_trace(word, label)

    def _is_trace(self, word: str, label: str) -> bool:
        if word in _DOUBTFUL and (self._is_historical or self._is_bracketed):
            return label != EMPTY_ELEMENT and not _DOUBTFUL[word].match(label)
        is_starred = self._is_historical and _STARRED.fullmatch(word)
        return label != EMPTY_ELEMENT and bool(is_starred or _TRACE.fullmatch(word))

    def _drop(self, kind: str, example: str, count: int = 1) -> None:
        self._dropped.add(kind, example, self._name, self._line, count)

    def _without_notes(self, tree: Tree) -> Tree:
        def kept(node: Tree, children: list[Tree | str]) -> Tree:
            notes = _NOTES if node is tree else ("CODE",)
            rest: list[Tree | str] = []
            for child in children:
                if isinstance(child, Tree) and child.label in notes:
                    self._drop("notes in ID, CODE and METADATA nodes", " ".join(child.leaves()))
                else:
                    rest.append(child)
            if children and not rest and node is not tree:
                rest.append(Tree(EMPTY_ELEMENT, ("*",)))
            return Tree(node.label, tuple(rest))

        return tree.fold(kept)

    def _shows_brackets(self, tree: Tree) -> bool:
        """Whether most words so far stand in brackets of their own, as in (N (cats)).

        (N (sea lion)) and (VP (V)) show nothing, as they could be read either way.
        """
        for node in tree.subtrees():
            for child in node.children:
                if isinstance(child, Tree) and not _is_phrase(child):
                    is_alone = len(node.children) == 1 and not _LABEL.fullmatch(child.label)
                    if child.children:
                        self._plain_words += not is_alone
                    elif is_alone and child.label not in self._labels:
                        self._plain_words -= 1
        self._is_bracketed = self._plain_words < 0
        return self._is_bracketed

    def _unbracketed(self, node: Tree, children: list[Tree | str]) -> Tree:
        for at, child in enumerate(node.children):
            if isinstance(child, Tree) and child.label and child.label != EMPTY_ELEMENT:
                if len(children) == 1 and all(isinstance(word, str) for word in child.children):
                    children[at] = " ".join([child.label, *child.leaves()])
                elif not child.children and self._is_trace(child.label, node.label):
                    children[at] = child.label
                elif child.children and not (_has_phrases(child) or child.label in self._labels):
                    self._drop(_TAKEN_FOR_TAGS, child.label)
        return Tree(node.label, tuple(children))

    def _with_traces(self, node: Tree, children: list[Tree | str]) -> Tree:
        label = _FEATURES.sub("", node.label)
        if label != node.label and not _is_phrase(node):
            label = _TAG_FUNCTION.sub("", label)
        words = [child for child in children if isinstance(child, str)]
        traces = [word for word in words if self._is_trace(word, label)]
        if traces and (len(traces) == len(words) or len(words) < len(children)):
            for at, child in enumerate(children):
                if isinstance(child, str) and child in traces:
                    self._drop("traces", child)
                    children[at] = Tree(EMPTY_ELEMENT, (child,))
        return Tree(label, tuple(children))

    def _mend(self, node: Tree, children: list[Tree | str]) -> Tree:
        if not children and _SIGNS.fullmatch(node.label):
            return Tree(node.label, (node.label,))
        if not children and node.label and node.label not in self._labels:
            self._drop("brackets with only a label or a word in them", node.label)
        if self._has_lemmas and _is_pair(node) and node.label != EMPTY_ELEMENT:
            self._drop("the lemmas after words", node.leaves()[1])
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


def _has_phrases(node: Tree) -> bool:
    return any(isinstance(child, Tree) for child in node.children)


def _is_note(node: Tree | str, root: Tree) -> bool:
    """Whether a child of a tree's root shows the format of the Penn historical corpora."""
    if isinstance(node, str) or root.label not in ROOT_LABELS:
        return False
    is_last = len(root.children) > 1 and node is root.children[-1]
    is_code = node.label == "CODE" and (node.word or "").startswith(("<", "{"))
    return is_code or (node.label == "ID" and is_last)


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
