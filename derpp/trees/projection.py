"""Trees of phrases, projected from dependencies. docs/languages.md gives the rules.

A word heads up to three phrases, one within another: a clause; a PP, with its adposition; and its
own NP, ADJP, ADVP or XP. An inner phrase stops short of the nearest dependent that belongs further out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Ints, Longs, int64
from derpp.jit.kernels import inlined, kernel, subroutine
from derpp.trees.linearised import CLOSE, LEAF, OPEN
from derpp.trees.treebank import ROOT

LABELS = "S", "PP", "NP", "ADJP", "ADVP", "XP"

_S, _PP, _NP, _ADJP, _ADVP, _XP, _ROOT, _FIRST_TAG = range(8)  # codes that open a node
_CLOSE, _LEAF, _NONE = -2, -1, -1
_BY_TAG = dict.fromkeys(["NOUN", "PROPN", "PRON", "NUM", "SYM", "DET"], _NP)
_BY_TAG |= {"VERB": _S, "AUX": _S, "ADP": _PP, "ADJ": _ADJP, "ADV": _ADVP}

# What a relation says: its head is a clause; it lies outside a predicate's own phrase, or outside
# any that it ends; it is an adposition's; and its dependent, if it is one word, is no phrase.
_CLAUSAL, _OUTER, _EDGE, _CASE, _BARE = (1 << bit for bit in range(5))
_BY_RELATION = {
    **dict.fromkeys(["nsubj", "csubj", "expl"], _CLAUSAL | _OUTER),
    **dict.fromkeys(["cop", "aux", "mark"], _CLAUSAL | _OUTER | _BARE),
    **dict.fromkeys(["advcl", "parataxis", "dislocated", "vocative", "discourse"], _OUTER),
    **dict.fromkeys(["det", "amod", "nummod", "advmod", "clf"], _BARE),
    **dict.fromkeys(["flat", "fixed", "compound", "goeswith"], _BARE),
    **dict.fromkeys(["punct", "cc"], _EDGE | _BARE),
    "case": _CASE | _BARE,
}

# Of a word: its head once no arcs cross, its first dependent and its next sister; and for
# each of its three phrases, the parts at which it opens and closes, and its label.
_HEAD, _CHILD, _NEXT, _OPENS, _CLOSES, _LABEL, _COLUMNS = 0, 1, 2, 3, 6, 9, 12


class Projector:
    """Projects trees from arcs whose tags and relations are numbers. Threads may share it.

    Attributes:
        steps: The step of a linearised tree that each code stands for.

    >>> projector = Projector(["DET", "NOUN", "VERB"], ["det", "nsubj", "root"])
    >>> numbers = np.arange(3, dtype=np.int32)
    >>> codes, _ = projector.project(numbers, np.int32([2, 3, 0]), numbers, np.array([0, 3]))
    >>> "".join(projector.steps[code] for code in codes)
    '(ROOT(S(NP(DET)(NOUN))(VERB)))'
    """

    def __init__(self, tags: Sequence[str], relations: Sequence[str]) -> None:
        self.steps = (*(OPEN + name for name in (*LABELS, ROOT, *tags)), CLOSE, LEAF)
        self._labels = np.array([_BY_TAG.get(tag, _XP) for tag in tags], np.int32)
        universal = (relation.partition(":")[0] for relation in relations)
        self._roles = np.array([_BY_RELATION.get(name, 0) for name in universal], np.int32)

    def project(
        self, tags: Ints, heads: Ints, relations: Ints, starts: Longs
    ) -> tuple[Ints, Longs]:
        """The codes of some sentences' trees, and where each one's start.

        Args:
            heads: From 1, with 0 for the root. Those of each sentence must form a tree.
            starts: [sentences + 1] the first word of each.
        """
        words = _Words(tags, heads, self._labels[tags], self._roles[relations])
        codes, ends = np.empty(9 * len(tags) + 2 * len(starts), np.int32), np.zeros_like(starts)
        _project(words, starts, np.empty((np.diff(starts).max(), _COLUMNS), np.int32), codes, ends)
        return codes[: ends[-1]], ends


class _Words(NamedTuple):
    tags: Ints
    heads: Ints
    labels: Ints  # of the phrase that each word's tag projects
    roles: Ints  # what each word's relation says


@kernel
def _project(every: _Words, starts: Longs, work: Ints, codes: Ints, ends: Longs) -> None:
    for at in range(len(starts) - 1):
        first, last = starts[at], starts[at + 1]
        tags, labels, roles = (
            every.tags[first:last],
            every.labels[first:last],
            every.roles[first:last],
        )
        nodes = work[: last - first]
        root = _uncross(every.heads[first:last], nodes)
        for word in range(len(nodes)):
            _plan(nodes, labels, roles, word)
        ends[at + 1] = _write(nodes, tags, root, codes, ends[at])


@subroutine
def _uncross(heads: Ints, nodes: Ints) -> int:
    """Link the words into a tree whose arcs do not cross, and return its root.

    While a word's arc passes over a word that its head does not dominate, it is attached to that
    head's head instead (Nivre and Nilsson 2005).
    """
    root, has_changed = 0, True
    for word in range(len(nodes)):
        nodes[word, _HEAD], nodes[word, _CHILD] = heads[word] - 1, _NONE
        root = root if heads[word] else word
    while has_changed:
        has_changed = False
        for word in range(len(nodes)):
            if word != root and _crosses(nodes, word):
                nodes[word, _HEAD], has_changed = nodes[nodes[word, _HEAD], _HEAD], True
    for word in range(len(nodes) - 1, -1, -1):
        head = nodes[word, _HEAD]
        if head != _NONE:
            nodes[word, _NEXT], nodes[head, _CHILD] = nodes[head, _CHILD], word
    return root


@inlined
def _crosses(nodes: Ints, word: int) -> bool:
    head = nodes[word, _HEAD]
    for between in range(min(word, head) + 1, max(word, head)):
        while between != head:
            between = nodes[between, _HEAD]
            if between == _NONE:
                return True
    return False


@subroutine
def _plan(nodes: Ints, labels: Ints, roles: Ints, word: int) -> None:
    """Choose the labels of a word's three phrases, and the first and last child of each."""
    node, said, is_alone = nodes[word], 0, True
    child = node[_CHILD]
    while child != _NONE:
        said |= roles[child] if labels[child] == _PP else roles[child] & ~_CASE
        child, is_alone = nodes[child, _NEXT], False
    own = labels[word]
    node[_LABEL] = _S if own == _S or said & _CLAUSAL else _NONE
    node[_LABEL + 1] = _PP if said & _CASE and own != _S else _NONE
    node[_LABEL + 2] = _NONE if own == _S or (own == _PP and said & _CASE) else own
    if is_alone and (roles[word] & _BARE or (own != _NP and own != _S)):
        node[_LABEL : _LABEL + 3] = _NONE
    barred = 0  # the roles of the dependents that an outer phrase has taken
    for level in range(3):
        first = last = word
        child = node[_CHILD]
        while child != _NONE:
            role = roles[child] if labels[child] == _PP else roles[child] & ~_CASE
            if role & barred & ~_EDGE:
                if child > word:
                    break
                first = word
            elif not role & barred:
                first, last = min(first, child), max(last, child)
            child = nodes[child, _NEXT]
        node[_OPENS + level], node[_CLOSES + level] = first, last
        if node[_LABEL + level] != _NONE:
            barred |= _EDGE | (_CASE if level else _OUTER)


@subroutine
def _write(nodes: Ints, tags: Ints, root: int, codes: Ints, used: int) -> int:
    """Write a tree from left to right. A word's phrases open and close around its parts."""
    codes[used], used = _ROOT, used + 1
    word, part = root, _first_part(nodes, root)
    while word != _NONE:
        for level in range(3):
            if nodes[word, _OPENS + level] == part and nodes[word, _LABEL + level] != _NONE:
                codes[used], used = nodes[word, _LABEL + level], used + 1
        if part != word:
            word, part = part, _first_part(nodes, part)
            continue
        codes[used], codes[used + 1], codes[used + 2] = _FIRST_TAG + tags[word], _LEAF, _CLOSE
        used += 3
        while word != _NONE:
            for level in range(3):
                if nodes[word, _CLOSES + level] == part and nodes[word, _LABEL + level] != _NONE:
                    codes[used], used = _CLOSE, used + 1
            following = _next_part(nodes, word, part)
            if following != _NONE:
                part = following
                break
            word, part = int64(nodes[word, _HEAD]), word
    codes[used] = _CLOSE
    return used + 1


@inlined
def _first_part(nodes: Ints, word: int) -> int:
    """A word's parts are its dependents and itself, in the order of the sentence."""
    return nodes[word, _CHILD] if 0 <= nodes[word, _CHILD] < word else word


@inlined
def _next_part(nodes: Ints, word: int, part: int) -> int:
    following = nodes[word, _CHILD] if part == word else nodes[part, _NEXT]
    while following != _NONE and following < part:
        following = nodes[following, _NEXT]
    return word if part < word and not 0 <= following < word else following
