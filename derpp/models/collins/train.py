"""Collins's Model 1 from a treebank: each tree is taken through the fold, and its events counted."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from derpp.errors import DerppError
from derpp.errors.arguments import file_name, label_set, optional
from derpp.files.paths import PathLike
from derpp.grammar.grammar import Grammar
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.splits import as_nodes
from derpp.grammar.unknown import word_classes
from derpp.jit.arrays import Floats, Ints
from derpp.models.collins import states
from derpp.models.collins.model import MOST_LABELS, CollinsModel
from derpp.models.collins.states import NOTHING, Info
from derpp.models.languages import counted
from derpp.models.trainer import Trainer
from derpp.text.learning import WordCounts
from derpp.trees.examples import cleaned
from derpp.trees.heads import CONJUNCTIONS, PUNCTUATION, HeadRules, head_rules, read_heads
from derpp.trees.tree import Tree
from derpp.trees.treebank import ROOT

RARE = 2  # in events, a word seen no more often than this is its class; others are in lower case
_KEPT_MARKS = {"subjectless"}
_BASE = "NP~base"


@dataclass(frozen=True)
class CollinsOptions:
    """How `train_collins` reads a treebank.

    Attributes:
        heads: A file of head rules, in place of those for Penn labels.
        unwrap: Labels whose phrases are replaced by their children.

    >>> CollinsOptions(unwrap="TITLE").unwrap
    ('TITLE',)
    """

    heads: PathLike | None = None
    unwrap: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update(unwrap=label_set(self.unwrap, "unwrap"))
        if self.heads and not isinstance(self.heads, os.PathLike):
            vars(self).update(heads=file_name(self.heads, "heads"))


class _Node(NamedTuple):
    name: str  # the label, with any marks after a tilde
    label: str
    word: str | None = None
    children: tuple["_Node", ...] = ()
    head: int = 0


def train_collins(
    trees: Iterable[Tree],
    options: CollinsOptions | None = None,
    *,
    weights: Iterable[float] | None = None,
) -> CollinsModel:
    """Learn a lexicalised model after Collins's Model 1 from a treebank.

    Args:
        trees: Treebank trees as they are written, derpp's or NLTK's, with a tag above each word.
        options: The head rules and labels to unwrap; by default `CollinsOptions()`.
        weights: How many times each tree counts; by default once.

    Returns:
        A model that gives best trees in the treebank's labels.

    Raises:
        DerppError: There are no trees or too many labels, or the head rules are malformed.

    >>> from derpp import Parser, Tree
    >>> bird, flies = Tree("NP", (Tree("NNS", ("Birds",)),)), Tree("VP", (Tree("VBP", ("fly",)),))
    >>> model = train_collins([Tree("S", (bird, flies))])
    >>> print(Parser(model).parse("Birds fly").tree)
    (ROOT (S (NP (NNS Birds)) (VP (VBP fly))))
    """
    options = optional(options, CollinsOptions, "options") or CollinsOptions()
    heads, words = read_heads(options.heads) if options.heads else "", WordCounts()
    rules, pairs = head_rules(heads), counted(cleaned(trees, weights, options.unwrap), words)
    examples = [(_headed(tree, rules), weight) for tree, weight in pairs]

    counts, labels, seen = LexiconCounts(), {ROOT: ROOT}, defaultdict[str, int](int)
    tag_counts = defaultdict[str, float](float)
    for nodes, weight in examples:
        for node in nodes:
            labels[node.name] = node.label
            if node.word is not None:
                counts.add(node.word, node.name, node.name, node is nodes[0], weight)
                seen[node.word] += 1
                tag_counts[node.name] += weight
    if len(labels) > MOST_LABELS:
        raise DerppError(f"the treebank has {len(labels)} labels, and the limit is {MOST_LABELS}")
    lexicon = Grammar.from_rules(counts.rules(), ROOT)
    names = tuple(dict.fromkeys([*lexicon.symbols, *labels]))
    lexicon = replace(lexicon, symbols=names, labels=tuple(map(labels.get, names)), trained=True)

    events = _Events(lexicon, seen, np.array([tag_counts.get(name, 1.0) for name in names]))
    for nodes, weight in examples:
        events.add(nodes, weight)
    return replace(events.model(), language=replace(words.language(), heads=heads))


def _headed(tree: Tree, rules: HeadRules) -> list[_Node]:
    """The nodes, children first. Each base noun phrase is given a noun phrase to be the head of."""

    def wrapped(node: _Node) -> _Node:
        return _Node("NP~only", "NP", None, (node,)) if node.name == _BASE else node

    order, stack = [], [as_nodes(tree, split=True)]
    while stack:
        order.append(stack.pop())
        stack += order[-1].children
    made: list[_Node] = []
    for source in reversed(order):
        if source.word is not None:
            made.append(
                _Node("~".join([source.label, "", *source.marks]), source.label, source.word)
            )
            continue
        parts = [made.pop() for _ in source.children][::-1]
        head = rules.head(source.label, [part.label for part in parts])
        name = "~".join([source.label, *(mark for mark in source.marks if mark in _KEPT_MARKS)])
        if source.label == "NP":
            inner = (child for child in source.children if "possessive" not in child.marks)
            name = name if any(child.label == "NP" for child in inner) else _BASE
        conjoined = any(part.label in CONJUNCTIONS for part in parts)
        bare = {head} if name == "NP" and not conjoined and len(parts) > 1 else set()
        children = (p if at in bare or name == _BASE else wrapped(p) for at, p in enumerate(parts))
        made.append(_Node(name, source.label, None, tuple(children), head))

    nodes = []
    while made:
        nodes.append(made.pop())
        made += nodes[-1].children
    return nodes[::-1]


class _Events:
    def __init__(self, lexicon: Grammar, seen: dict[str, int], tag_counts: Floats) -> None:
        self._lexicon = lexicon
        self._labels = {name: number for number, name in enumerate(lexicon.symbols)}
        self._words = words = {word: number for number, word in enumerate(lexicon.words)}
        self._traits = np.array([*map(_traits, lexicon.symbols)], np.int32)

        def stand_in(word: str) -> int:
            if not seen.get(word):
                return words[word]
            if seen.get(word.lower(), 0) + seen[word] * (word != word.lower()) > RARE:
                return words.get(word.lower(), words[word])
            return next(words[name] for name in word_classes(word, False) if name in words)

        self._stand_in = [*map(stand_in, words)]
        tag, _, word, logprob = lexicon.table
        order = np.argsort(logprob + np.log(tag_counts[tag]))
        usual = dict(zip((~word[order]).tolist(), tag[order].tolist(), strict=True))
        self._usual_tag = [usual[number] for number in range(len(words))]
        self._heads, self._modifiers, self._starts = (
            defaultdict[tuple[int, ...], float](float) for _ in range(3)
        )

    def add(self, nodes: list[_Node], weight: float) -> None:
        def begins(info: Info, before: int) -> None:
            self._starts[before, info.stage, info.label, info.tag, info.parent] += weight

        def modifies(phrase: Info, modifier: Info) -> None:
            context = states.modifier_context(phrase, modifier.label, modifier.tag)
            self._modifiers[*context, modifier.word] += weight

        traits, stop, last = self._traits, states.finished(NOTHING, NOTHING, 0, 0, 0, 0), 0
        parents = {id(child): self._labels[node.name] for node in nodes for child in node.children}
        done: list[tuple[Info, int]] = []  # each with the usual tag of the word before it
        for node in nodes:
            label = self._labels[node.name]
            if node.word is not None:
                word = self._words[node.word]
                done.append((states.leaf(traits, label, self._stand_in[word]), last))
                begins(*done[-1])
                last = self._usual_tag[word]
                continue
            children = [done.pop() for _ in node.children][::-1]
            head, before = children[node.head]
            parent = parents.get(id(node), NOTHING)
            self._heads[label, head.tag, head.word, parent, head.label] += weight
            phrase = states.projected(head, label, parent)
            for side in children[: node.head][::-1], children[node.head + 1 :]:
                begins(phrase, before)
                for modifier, its_before in side:
                    modifies(phrase, modifier)
                    phrase = states.joined(traits, phrase, modifier)
                    before = its_before if phrase.stage == states.LEFT else before
                    begins(phrase, before)
                modifies(phrase, stop)
                phrase = states.stopped(traits, phrase)
            done.append((phrase, before))
            begins(*done[-1])
        modifies(states.top(), done[0][0])

    def model(self) -> CollinsModel:
        return CollinsModel(
            self._lexicon,
            self._traits,
            np.array(self._stand_in, np.int32),
            np.array(self._usual_tag, np.int32),
            *_columns(self._heads),
            *_columns(self._modifiers),
            *_columns(self._starts),
        )


def _traits(name: str) -> int:
    label = name.split("~")[0]
    traits = {
        states.PUNCTUATION: label in PUNCTUATION,
        states.CONJUNCTION: label in CONJUNCTIONS,
        states.BASE_NP: name == _BASE,
        states.VERB: label.startswith(("VB", "MD")),
    }
    return sum(bit for bit, holds in traits.items() if holds)


def _columns(events: dict[tuple[int, ...], float]) -> tuple[Ints, Floats]:
    rows = np.array(list(events), np.int32)
    order = np.lexsort(rows.T[::-1])
    return rows[order], np.array(list(events.values()))[order]


TRAINER = Trainer(CollinsOptions, train_collins)
