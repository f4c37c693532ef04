"""Measures of syntactic complexity: Lu's (2010), Yngve's (1960), Frazier's (1985), and depth."""

import re
from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from derpp.jit.arrays import Flags, Floats, Ints, Longs
from derpp.search import arc_measures
from derpp.search.blocks import Block
from derpp.search.brackets import Preorder
from derpp.search.query import Query
from derpp.search.trees import Trees, renaming
from derpp.search.vocabulary import Vocabulary
from derpp.trees.treebank import EMPTY_ELEMENT, ROOT, ROOT_LABELS, bare

# The patterns are Xiaofei Lu's, by which his L2 Syntactic Complexity Analyzer defines its units.
_FINITE = "MD|VBZ|VBP|VBD"
_FINITE_VP = f"VP [<# {_FINITE} | < CC < (VP <# {_FINITE})]"
_CLAUSE = f"S|SINV|SQ [> ROOT <, (VP <# VB) | <# {_FINITE} | < ({_FINITE_VP})]"
_T_UNIT = "S|SBARQ|SINV|SQ [> ROOT | [$-- S|SBARQ|SINV|SQ !>> SBAR|VP]]"
_DEPENDENT_CLAUSE = f"SBAR < ({_CLAUSE})"
PATTERNS = {
    "VP": ("VP > S|SINV|SQ", f"{_FINITE} > (SQ !< VP)"),
    "C": (_CLAUSE, f"FRAG > ROOT !<< ({_CLAUSE})"),
    "T": (_T_UNIT, f"FRAG > ROOT !<< ({_T_UNIT})"),
    "DC": (_DEPENDENT_CLAUSE,),
    "CT": (f"{_T_UNIT} << ({_DEPENDENT_CLAUSE})",),
    "CP": ("ADJP|ADVP|NP|VP < CC",),
    "CN": (
        "NP !> NP [<< JJ|POS|PP|S|VBG | << (NP $++ NP !$+ CC)]",
        "SBAR [<# WHNP | <# (IN < That|that|For|for) | <, S] & [$+ VP | > VP]",
        "S < (VP <# VBG|TO) $+ VP",
    ),
}
# On a parser's trees, a clause after `so` is a T-unit of its own, unless it gives a purpose. It may
# be under SBAR, or may have been made the sentence itself, after the clause before it.
_SO = "SBAR <, (IN < so|So) !< (IN < that) < (S < VP) [$- /^,$/ | !< (S < (VP < MD))]"
_AFTER_SO = "S > ROOT < (S $++ (ADVP|CC|IN|RB [< so | < (RB < so)] $+ (NP $++ VP)))"
_HYPHEN = "HYPH < /^[-‐‑]$/ , /^[A-Z]/ . /^[A-Z]/"
_BEFORE_SO = f"S < (VP < SO !< CC !<# {_FINITE} < (VP <# {_FINITE}))"
_OWN_PATTERNS = {"T": ("S > SO", _AFTER_SO), "C": (_BEFORE_SO,), "CP": ("NML < CC",)}
COUNTS = ("W", "S", *PATTERNS)
_OF_TREES = (*COUNTS, "trees", "tokens", "Penn", "yngve", "frazier", "depth")
TALLIES = (*_OF_TREES, *arc_measures.TALLIES)  # what adds up over sentences
_RATIOS = ("C/S", "VP/T", "C/T", "DC/C", "DC/T", "T/S", "CT/T", "CP/T", "CP/C", "CN/T", "CN/C")
# The measures after the counts, each as one tally over another.
_QUOTIENTS = {
    **{f"ML{unit}": ("W", unit) for unit in "STC"},
    **{ratio: tuple(ratio.split("/")) for ratio in _RATIOS},
    "yngve": ("yngve", "tokens"),
    "frazier": ("frazier", "tokens"),
    "depth": ("depth", "trees"),
}
MEASURES = (*COUNTS, *_QUOTIENTS)
OF_ARCS = tuple(arc_measures.QUOTIENTS)  # the further measures where there are arcs

_PENN_TAG = re.compile(
    r"CC|CD|P?DT|EX|FW|IN|JJ[RS]?|LS|MD|NNP?S?|POS|PRP\$?|RB[RS]?|RP|TO|UH|VB[DGNPZ]?|W(?:DT|P\$?|RB)|ADD|AFX|GW"
)
_PUNCTUATION_IN_LETTERS = ("HYPH", "NFP", "PUNCT", "PUNC", "PU")  # tags
_SENTENCE_NODE = 1.5  # what it adds to a Frazier score, where another phrase adds 1


def tallies(block: Block) -> Floats:
    """A row for each sentence of a block, with a column for each of TALLIES."""
    trees, kept = _normalised(block.trees)
    is_word = _words(trees)
    sums = {"W": is_word, "tokens": is_word, **_scores(trees, is_word)}
    sums |= dict.fromkeys(["S", "trees"], trees.depth == 0)
    sums["Penn"] = is_word & np.roll(_having(trees, lambda tag: bool(_PENN_TAG.fullmatch(tag))), 1)
    columns = {name: np.add.reduceat(each, trees.roots, dtype=float) for name, each in sums.items()}

    def counted(patterns: Iterable[str]) -> Longs:
        nodes = np.concatenate([_query(pattern).find(units)[:, 0] for pattern in patterns])
        return np.bincount(units.tree_of(nodes), minlength=len(units.roots))

    units = _with_so_apart(trees) if block.trees.is_parsed else trees
    columns |= {name: counted(patterns).astype(float) for name, patterns in PATTERNS.items()}
    if block.trees.is_parsed:  # whose tokeniser cuts a word at its hyphens
        columns["W"] -= counted([_HYPHEN])
        for name, patterns in _OWN_PATTERNS.items():
            columns[name] += counted(patterns)
    # The root and the tag are not phrases.
    columns["depth"] = np.maximum.reduceat(np.maximum(trees.depth - 2, 0) * is_word, trees.roots)
    for (
        name
    ) in COUNTS:  # in English text, a sentence that another language's model parsed is left out
        columns[name] *= (
            (columns["Penn"] > 0) | (columns["tokens"] == 0) | (not block.trees.is_parsed)
        )
    table, own = np.zeros((len(block.records), len(TALLIES))), len(_OF_TREES)
    table[block.sentence_of[kept], :own] = np.column_stack([columns[name] for name in _OF_TREES])
    table[block.sentence_of_arcs, own:] = arc_measures.tallies(block.arcs)
    return table


def total(tables: Iterable[Floats]) -> list[float]:
    """The sum of all the rows of some tables of `tallies`."""
    return sum((table.sum(0) for table in tables), np.zeros(len(TALLIES))).tolist()


def measures(row: Iterable[float], *, has_arcs: bool) -> dict[str, float | None]:
    """The MEASURES for a sum of rows of `tallies`, and any OF_ARCS.

    A ratio over zero is None, and so are Lu's measures unless most words have the Penn Treebank's tags.
    """
    sums = dict(zip(TALLIES, row, strict=True))
    quotients = _QUOTIENTS | arc_measures.QUOTIENTS if has_arcs else _QUOTIENTS
    found: dict[str, float | None] = {name: int(sums[name]) for name in COUNTS}
    found |= {name: sums[a] / sums[b] if sums[b] else None for name, (a, b) in quotients.items()}
    return found if 2 * sums["Penn"] >= sums["tokens"] else found | dict.fromkeys(MEASURES[:-3])


_query = cache(Query)


def _with_so_apart(trees: Trees) -> Trees:
    """The trees with the label SO for each SBAR that only joins a main clause to another."""
    if not len(nodes := _query(_SO).find(trees)[:, 0]):
        return trees
    vocabulary, label = Vocabulary(trees.vocabulary.names, ["SO"]), trees.label.copy()
    label[nodes] = vocabulary.numbers["SO"]
    return Trees(Preorder(label, trees.depth, trees.is_word), vocabulary)


def _having(trees: Trees, test: Callable[[str], bool]) -> Flags:
    """Which nodes, other than leaves, have a label that passes a test."""
    is_inner = trees.nodes.head >= 0
    labels = np.flatnonzero(np.bincount(trees.label[is_inner]))
    passes = np.zeros(len(trees.vocabulary), bool)
    passes[labels] = [*map(test, trees.vocabulary.spelled(labels))]
    return passes[trees.label] & is_inner


def _before(marks: Flags) -> Ints:
    """For each node, and one more, the number of marked nodes before it."""
    return np.concatenate([[0], np.cumsum(marks)]).astype(np.int32)


def _normalised(trees: Trees) -> tuple[Trees, Flags]:
    """Trees under ROOT, without function tags, empty elements, or phrases that then have no words.

    Returns:
        Those that still have words, and for each of the given trees whether it has.
    """
    before = _before(trees.is_word & ~_having(trees, EMPTY_ELEMENT.__eq__)[trees.nodes.parent])
    kept = before[trees.nodes.end] > before[:-1]
    label, depth, is_word = trees.label[kept], trees.depth[kept], trees.is_word[kept]

    names = trees.vocabulary.spelled(np.flatnonzero(np.bincount(label[~is_word])))
    vocabulary = Vocabulary(trees.vocabulary.names, [ROOT, *map(bare, names)])
    label = np.where(is_word, label, renaming(vocabulary, names, bare)[label])

    roots = np.flatnonzero(depth == 0)
    has_root = np.isin(label[roots], vocabulary.numbered(ROOT_LABELS))
    label[roots[has_root]] = root = vocabulary.numbers[ROOT]
    depth += np.repeat(~has_root, np.diff(roots, append=len(depth)))
    new_root = zip((label, depth, is_word), (root, 0, False), strict=True)
    preorder = Preorder(*(np.insert(old, roots[~has_root], new) for old, new in new_root))
    return Trees(preorder, vocabulary), kept[trees.roots]


def _words(trees: Trees) -> Flags:
    """The leaves that count as words: the first under each tag that is not punctuation."""
    nodes = trees.nodes
    leaves = nodes.leaves_before[nodes.end] - nodes.leaves_before[:-1]
    is_tag = leaves == nodes.end - np.arange(trees.size) - 1
    is_tag &= _having(trees, lambda tag: tag[:1].isalpha() and tag not in _PUNCTUATION_IN_LETTERS)
    return np.roll(is_tag, 1)


def _scores(trees: Trees, is_word: Flags) -> dict[str, Floats]:
    """What each node adds to the sums of all words' Yngve and Frazier scores, punctuation apart."""
    before, parent = _before(is_word), trees.nodes.parent
    counts = (before[trees.nodes.end] > before[:-1]) & (trees.depth > 0)
    # A node is still to come for each word of its left sisters.
    waiting = before[:-1] - before[parent]
    # A phrase is opened by its first word. Sentence nodes that it opens in a row count once.
    is_phrase = counts & ~is_word & ~np.roll(is_word, -1)
    is_sentence = _having(trees, lambda label: label.startswith("S"))
    repeats = is_sentence[parent] & (waiting == 0)
    opened = np.where(is_sentence, _SENTENCE_NODE * ~repeats, 1)
    return {"yngve": waiting * counts, "frazier": opened * is_phrase}
