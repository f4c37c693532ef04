"""Head children as Tregex finds them, with its version of Collins's rules."""

from typing import NamedTuple

import numpy as np

from derpp.jit.arrays import Flags, Ints
from derpp.jit.kernels import inlined, kernel
from derpp.search.nodes import NONE, Nodes, is_leaf
from derpp.search.sets import add
from derpp.search.vocabulary import Vocabulary
from derpp.trees.heads import CONJUNCTIONS, PENN

# Where Tregex's rules are not those of `PENN`. It has none for NML, which is given NP's.
_DIFFERENT = """
ADJP   left      NNS QP NN $ ADVP JJ VBN VBG ADJP JJR NP JJS DT FW RBR RBS SBAR RB
NP     right-any NN NNP NNPS NNS NX POS JJR
NP     left      NP
NP     right-any $ ADJP PRN
NP     right     CD
NP     right-any JJ JJS RB QP
NX     left
PP     right     IN TO VBG VBN RP FW
UCP    right
VP     left      TO VBD VBN MD VBZ VB VBG VBP AUX AUXG VP ADJP NN NNS NP
X      right
XS     right     IN
XSL    left
EDITED left
TYPO   left
"""
# For trees that are projected from arcs, whose tags are UPOS. These are tried first.
_UNIVERSAL = """
S      left      VERB
PP     left      ADP
NP     left-any  NOUN PROPN
NP     left      PRON NUM DET
ADJP   left      ADJ
ADVP   left      ADV
"""
_PUNCTUATION = ("''", "``", "-LRB-", "-RRB-", ".", ":", ",")
_UNWANTED = 1000  # a rank below that of every category that a rule names; it is even


class _Rules(NamedTuple):
    """The rules as arrays. Category 0 stands for all those that no rule names."""

    # [phrase's category, child's category] The child of least rank is the head. Of equals it is the
    # first if the rank is even, and the last if it is odd.
    rank: Ints
    is_conjunction: Flags  # [category]
    is_punctuation: Flags  # [category]


def _tabulated() -> tuple[dict[str, int], _Rules]:
    """The number of each category, and the rules."""
    first, own, usual = (
        [line.split() for line in text.strip().splitlines()]
        for text in (_UNIVERSAL, _DIFFERENT, PENN)
    )
    replaced = {label for label, *_ in own}
    rules = first + own + [rule for rule in usual if rule[0] not in replaced]
    named = {
        *_PUNCTUATION,
        *CONJUNCTIONS,
        *(name for rule in rules for name in rule[:1] + rule[2:]),
    }
    names = ["", *sorted(named)]
    number = {name: at for at, name in enumerate(names)}
    rank = np.full((len(names), len(names)), _UNWANTED, np.int32)
    # Tregex fails at a phrase that has no rule. Its head here is its first child but for punctuation.
    rank[:, [number[name] for name in _PUNCTUATION]] += 2
    ranked = dict.fromkeys(names, 0)
    for label, search, *wanted in rules:
        row = rank[number[label]]
        if search == "like":
            row[:] = rank[number[wanted[0]]]
            continue
        from_right = search.startswith("right")
        row[row >= _UNWANTED] = _UNWANTED + from_right
        for group in [wanted] if search.endswith("any") else ([one] for one in wanted):
            row[[number[name] for name in group]] = 2 * ranked[label] + from_right
            ranked[label] += 1
    return number, _Rules(rank, np.isin(names, [*CONJUNCTIONS]), np.isin(names, _PUNCTUATION))


_NUMBERS, _RULES = _tabulated()


def find_heads(nodes: Nodes, label: Ints, vocabulary: Vocabulary) -> Ints:
    """Fill in `nodes.head` and `nodes.heads`, and return the leaf that heads each node."""
    numbers = np.zeros(len(vocabulary), np.int32)
    for name in _NUMBERS.keys() & vocabulary.numbers.keys():
        numbers[vocabulary.numbers[name]] = _NUMBERS[name]
    head_leaf = np.empty_like(label)
    _find(nodes, label, numbers[vocabulary.category], _RULES, head_leaf)
    return head_leaf


@kernel
def _find(nodes: Nodes, label: Ints, category: Ints, rules: _Rules, head_leaf: Ints) -> None:
    for node in range(len(label) - 1, -1, -1):
        if is_leaf(nodes, node):
            nodes.head[node], head_leaf[node] = NONE, node
        else:
            head = _head(nodes, label, category, rules, node)
            nodes.head[node], head_leaf[node] = head, head_leaf[head]
            add(nodes.heads, head)


@inlined
def _head(nodes: Nodes, label: Ints, category: Ints, rules: _Rules, node: int) -> int:
    head = child = node + 1
    if nodes.end[child] == nodes.end[node]:
        return child
    phrase, least = category[label[node]], 2 * _UNWANTED
    while child < nodes.end[node]:
        rank = rules.rank[phrase, category[label[child]]]
        if rank < least + rank % 2:
            head, least = child, rank
        child = nodes.end[child]
    # Of two conjuncts the first is the head, unless it is punctuation.
    between = nodes.previous[head]
    if (
        least < _UNWANTED
        and node + 1 < between < head
        and rules.is_conjunction[category[label[between]]]
    ):
        first = nodes.previous[between]
        if not (nodes.end[first] == first + 2 and rules.is_punctuation[category[label[first]]]):
            return first
    return head
