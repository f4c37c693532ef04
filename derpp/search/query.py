"""A pattern at work on one block of trees after another."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from derpp.errors import listing, quoted, warn
from derpp.jit.arrays import Ints
from derpp.search.descriptions import Description
from derpp.search.patterns import Condition, Node, compares, names_in, relations_in
from derpp.search.programs import Program
from derpp.search.sets import NodeSet, empty, every, members, size
from derpp.search.sweeping import Sweeper
from derpp.search.syntax import parse_pattern
from derpp.search.trees import Trees
from derpp.search.vocabulary import Vocabulary

# A phrase's label before a hyphen, or one of the Penn Treebank's tags. PRP alone is a pronoun.
_FUNCTION_TAG = re.compile(
    r"\b(?:[A-Z]+P|S|SBAR)\\?-|-PRP\b"
    r"|\b(?:ADV|BNF|CLF|CLR|DIR|DTV|EXT|HLN|LGS|LOC|MNR|NOM|PRD|PUT|SBJ|TMP|TPC|TTL|VOC)\b"
)
_PHRASES = "ADJP", "ADVP", "NP", "PP", "S", "SBAR", "SBARQ", "SQ", "VP"


class Query:
    """A pattern that is ready to run.

    Attributes:
        names: The names of the pattern's nodes, in the order in which they are written.
        has_function_tags: Whether the pattern seems to ask for function tags.

    Raises:
        DerppError: The pattern is faulty.
    """

    def __init__(self, pattern: str) -> None:
        self._pattern = parse_pattern(pattern)
        self.names, self._compares = names_in(self._pattern), compares(self._pattern)
        self._program = Program(self._pattern) if self.names or self._compares else None
        self._descriptions = [*dict.fromkeys(_descriptions_in(self._pattern))]
        self.has_function_tags = any(map(_heeds_functions, self._descriptions))
        self._unseen = [*dict.fromkeys(part for one in self._descriptions for part in _parts(one))]

    def find(self, trees: Trees) -> Ints:
        """A row for each node that matches, in order: the node, and then each named node or NONE."""
        if self._program is None:
            return members(self._swept(trees, {}))[:, None]
        sets = np.stack([empty(trees.size)] * len(self._program.sets))
        kept = {part: sets[row] for part, row in self._program.sets.items()}
        return self._program.run(trees, sets, members(self._swept(trees, kept)))

    def count(self, trees: Trees) -> int:
        """The number of nodes that match."""
        return len(self.find(trees)) if self._compares else size(self._swept(trees, {}))

    def warn_of_unseen(self) -> None:
        """Warn of the pattern's labels that were in none of the trees that it has run on."""
        if unseen := [*dict.fromkeys(part.text for part in self._unseen)]:
            hint = "; `derpp parse --functions` gives function tags"
            hint *= any(map(_FUNCTION_TAG.search, unseen))
            warn(f"no tree has the label {listing(map(quoted, unseen))}{hint}")

    def _swept(self, trees: Trees, kept: dict[Condition | Node | Description, NodeSet]) -> NodeSet:
        found = {one: one.found_in(trees.vocabulary, trees.is_parsed) for one in self._descriptions}

        def is_seen(part: Description) -> bool:
            labels = (
                found[part] if part in found else part.found_in(trees.vocabulary, trees.is_parsed)
            )
            return bool(trees.frequency[labels].any())

        self._unseen = [*filterfalse(is_seen, self._unseen)]
        return Sweeper(trees, found, kept).meeting(self._pattern, every(trees.size))


def _descriptions_in(pattern: Condition) -> Iterator[Description]:
    for related in relations_in(pattern):
        yield from filter(None, (related.links, related.node.description))


def _heeds_functions(description: Description) -> bool:
    """Whether a description names a function tag, or is an expression that tells NP from NP-SBJ."""
    if _FUNCTION_TAG.search(description.text):
        return True
    phrases = Vocabulary([*_PHRASES, *(f"{label}-TMP" for label in _PHRASES)])
    bare, tagged = description.found_in(phrases, is_parsed=True).reshape(2, -1)
    return bool((bare != tagged).any())


def _parts(description: Description) -> list[Description]:
    """A description for each label that one lists; or else itself, if it is an expression."""
    if description.labels is None:
        return [description] * (description.expression is not None)
    return [replace(description, text=label, labels=(label,)) for label in description.labels]
