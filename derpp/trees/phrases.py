"""The phrases of a linearised tree, each with its head word."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from derpp.trees.heads import head_rules
from derpp.trees.linearised import CLOSE, LEAF, OPEN, LinearisedTree
from derpp.trees.treebank import ROOT

# A label; where the words start and end; the head word's position; the number of phrases that
# close before this one.
Headed = tuple[str, int, int, int, int]


def headed_phrases(steps: LinearisedTree, treebank: bool, table: str = "") -> list[Headed]:
    """The nodes that have words, in preorder.

    Args:
        treebank: Whether the tree is a treebank's, in which the tags and ROOT are no phrases.
        table: A language's head rules; by default those of the Penn Treebank.

    >>> tree = ("(S", "(N", LEAF, CLOSE, "(VP", "(V", LEAF, CLOSE, CLOSE, CLOSE)
    >>> headed_phrases(tree, treebank=True)
    [('S', 0, 2, 1, 1), ('VP', 1, 2, 1, 0)]
    """
    found: list[Headed | None] = []
    children: list[str] = []  # the steps that opened the finished children of the present node
    heads: list[int] = []  # the head word of each child
    above: list[tuple[str, int, int, list[str], list[int]]] = []
    has_root = treebank and steps[0] == OPEN + ROOT
    at, last, word, closed = int(has_root), len(steps) - has_root, 0, 0
    while at < last:
        step, at = steps[at], at + 1
        if step == CLOSE:
            opening, start, place, siblings, their_heads = above.pop()
            if children:
                label, child = _label_and_head(table, opening, *children)
                found[place] = label, start, word, heads[child], closed
                siblings.append(opening)
                their_heads.append(heads[child])
                closed += 1
            children, heads = siblings, their_heads
        elif step == LEAF or (treebank and steps[at] == LEAF and steps[at + 1] == CLOSE):
            children.append(step)
            heads.append(word)
            word += 1
            if step != LEAF:
                at += 2
        else:
            above.append((step, word, len(found), children, heads))
            found.append(None)
            children, heads = [], []
    return [*filter(None, found)]


def with_heads_of_arcs(phrases: Iterable[Headed], heads: Sequence[int]) -> list[Headed]:
    """Phrases that were projected from some arcs, each headed by the word that the rest depend on."""

    def top(start: int, end: int) -> int:
        found, above = start, heads[start] - 1
        while above >= 0:
            found, above = above if start <= above < end else found, heads[above] - 1
        return found

    return [
        (label, start, end, top(start, end), closed) for label, start, end, _, closed in phrases
    ]


@lru_cache(maxsize=1 << 14)
def _label_and_head(table: str, opening: str, *steps: str) -> tuple[str, int]:
    """A phrase's label and the index of its head child, from the steps that open them.

    Grammars that people write have words beside phrases, and labels such as V under VP, which the
    rules for the Penn Treebank do not know. Under those rules, such a child is the head.
    """
    label, children = opening[1:], [step[1:] for step in steps]
    rules = head_rules(table)
    if LEAF in steps and not table:
        words = [at for at, step in enumerate(steps) if step == LEAF]
        return label, words[rules.head(label, [""] * len(words))]
    own = [at for at, child in enumerate(children) if f"{child}P".upper() == label.upper()]
    if own and not table:
        return label, own[rules.head(label, [""] * len(own))]
    return label, rules.head(label, children)
