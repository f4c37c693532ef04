"""Label splits that carry what a context-free rule cannot see, after Klein and Manning (2003).

Each split looks for Penn Treebank labels, and does nothing on a treebank that lacks them.
"""

from typing import NamedTuple

from derpp.grammar.unknown import spelling
from derpp.trees.tree import Tree

# Words whose syntax differs from that of the rest of their tag.
_OWN_TAG = {
    "IN": {"of", "that", "as", "than", "for", "in", "by", "to", "with"},
    "CC": {"but", "&"},
    "DT": {"a", "an", "the"},
    "RB": {"not", "n't"},
    "NN": {"%"},
    ":": {";", ":"},
    ".": {"?"},
    "-LRB-": {"["},
    "-RRB-": {"]"},
}
_FINITE = {"VBZ", "VBD", "VBP", "MD"}
_LIKE = {"an": "a", "n't": "not"}


class Node(NamedTuple):
    """A tree node with its splits."""

    label: str
    children: tuple["Node", ...] = ()
    word: str | None = None
    marks: tuple[str, ...] = ()
    verb: str | None = None  # the verb form of a verbal tag, or of the verb that heads a VP
    has_verb: bool = False


def as_nodes(tree: Tree, split: bool) -> Node:
    """A cleaned tree as `Node`s, which carry the marks of their splits if `split` is true."""

    def build(source: Tree, parts: list[Node | str]) -> Node:
        if source.word is not None:
            node = _tag(source.label, spelling(source.word))
        else:
            node = _phrase(source.label, tuple(part for part in parts if isinstance(part, Node)))
        return node if split else node._replace(marks=())

    return tree.fold(build)


def _tag(label: str, word: str) -> Node:
    lower = word.lower()
    marks = (_LIKE.get(lower, lower),) if lower in _OWN_TAG.get(label, ()) else ()
    verbal = label.startswith("VB") or label == "MD"
    form = "finite" if label in _FINITE else label if verbal or label == "TO" else None
    return Node(label, (), word, marks, form, verbal)


def _phrase(label: str, children: tuple[Node, ...]) -> Node:
    labels = [child.label for child in children]
    has_verb = any(child.has_verb for child in children)
    verb = next((child.verb for child in children if child.verb), None) if label == "VP" else None
    flat = all(child.word or child.label in ("NML", "QP", "ADJP") for child in children)
    features = {
        "subjectless": label == "S" and "VP" in labels and "NP" not in labels[: labels.index("VP")],
        "possessive": label == "NP" and labels[-1] == "POS",
        "base": label == "NP" and flat,
        "verb": has_verb and label not in ("VP", "S", "SBAR"),
        "of": label == "PP" and children[0].marks == ("of",),
    }
    marks = ((verb,) if verb else ()) + tuple(mark for mark, holds in features.items() if holds)
    return Node(label, children, None, marks, verb, has_verb)
