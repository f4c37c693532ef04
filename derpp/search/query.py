"""A pattern at work on one block of trees after another."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from derpp import limits
from derpp.errors import listing, quoted, warn
from derpp.errors.arguments import instance
from derpp.jit.arrays import Flags, Ints
from derpp.search.descriptions import Description, Feature
from derpp.search.labels import Forest
from derpp.search.notation import MOST_CHARACTERS
from derpp.search.patterns import HIDDEN, Condition, Node, compares, names_in, relations_in
from derpp.search.programs import Program
from derpp.search.semgrex import is_semgrex, parse_semgrex
from derpp.search.sets import NodeSet, empty, every, members, size
from derpp.search.sweeping import Sweeper
from derpp.search.tregex import parse_pattern
from derpp.search.vocabulary import Vocabulary

# A phrase's label before a hyphen, or one of the Penn Treebank's tags. PRP alone is a pronoun.
_FUNCTION_TAG = re.compile(
    r"\b(?:[A-Z]+P|S|SBAR)\\?-|-PRP\b"
    r"|\b(?:ADV|BNF|CLF|CLR|DIR|DTV|EXT|HLN|LGS|LOC|MNR|NOM|PRD|PUT|SBJ|TMP|TPC|TTL|VOC)\b"
)
_UPOS = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
# The relations of Stanford's scheme, spaCy's and UD 1 that UD 2 has renamed.
_BEFORE_UD = {
    "dobj": "obj",
    "dative": "iobj",
    "subj": "nsubj",
    "nsubjpass": "nsubj:pass",
    "csubjpass": "csubj:pass",
    "auxpass": "aux:pass",
    "agent": "obl:agent",
    "nmod:agent": "obl:agent",
    "poss": "nmod:poss",
    "prt": "compound:prt",
    "nn": "compound",
    "num": "nummod",
    "mwe": "fixed",
    "name": "flat",
    "ROOT": "no arc to the root; write {$}",
    "neg": "advmod, with the feature Polarity=Neg",
    **dict.fromkeys(["rcmod", "relcl"], "acl:relcl"),
    **dict.fromkeys(["prep", "pobj"], "obl or nmod, with the preposition as its case"),
    **dict.fromkeys(["attr", "acomp"], "the predicate as the head, with the verb as its cop"),
    **dict.fromkeys(["tmod", "npadvmod", "obl:tmod", "obl:npmod"], "obl:unmarked"),
}
_PHRASES = "ADJP", "ADVP", "NP", "PP", "S", "SBAR", "SBARQ", "SQ", "VP"


class Query:
    """A pattern that is ready to run.

    Attributes:
        is_of_arcs: Whether the pattern is Semgrex's, and not Tregex's.
        names: The names of the pattern's nodes, in the order in which they are written.
        has_function_tags: Whether the pattern seems to ask for function tags.

    Raises:
        DerppError: The pattern is faulty.
    """

    def __init__(self, pattern: str) -> None:
        instance(pattern, str, "the pattern")
        limits.check(len(pattern), MOST_CHARACTERS, "characters in a pattern")
        self.is_of_arcs = is_semgrex(pattern)
        self._pattern = (parse_semgrex if self.is_of_arcs else parse_pattern)(pattern)
        self.names = [name for name in names_in(self._pattern) if not name.startswith(HIDDEN)]
        self._compares = compares(self._pattern)
        self._program = Program(self._pattern, self.names) if self.names or self._compares else None
        self._descriptions = [*dict.fromkeys(_descriptions_in(self._pattern))]
        self.has_function_tags = not self.is_of_arcs and any(
            map(_heeds_functions, self._descriptions)
        )
        self._unseen = [*dict.fromkeys(part for one in self._descriptions for part in _parts(one))]

    def find(self, trees: Forest) -> Ints:
        """A row for each node that matches, in order: the node, and then each named node or NONE."""
        if self._program is None:
            return members(self._swept(trees, {}))[:, None]
        sets = np.stack([empty(trees.size)] * len(self._program.sets))
        kept = {part: sets[row] for part, row in self._program.sets.items()}
        return self._program.run(trees, sets, members(self._swept(trees, kept)))

    def count(self, trees: Forest) -> int:
        """The number of nodes that match."""
        return len(self.find(trees)) if self._compares else size(self._swept(trees, {}))

    def warn_of_unseen(self) -> None:
        """Warn of the pattern's labels that were in none of the trees that it has run on."""
        if self.is_of_arcs:
            for part in self._unseen:
                warn(_no_word_has(part))
        elif unseen := [*dict.fromkeys(part.text for part in self._unseen)]:
            hint = "; `derpp parse --functions` gives function tags"
            hint *= any(map(_FUNCTION_TAG.search, unseen))
            warn(f"no tree has the label {listing(map(quoted, unseen))}{hint}")

    def _swept(self, trees: Forest, kept: dict[Condition | Node | Description, NodeSet]) -> NodeSet:
        def labels(one: Description) -> Flags:
            return one.found_in(trees.column(one.column).vocabulary, trees.is_parsed)

        def is_seen(part: Description) -> bool:
            own = found[part] if part in found else labels(part)
            return bool(trees.column(part.column).frequency[own].any())

        found = {one: labels(one) for one in self._descriptions}
        self._unseen = [*filterfalse(is_seen, self._unseen)]
        return Sweeper(trees, found, kept).meeting(self._pattern, every(trees.size))


def _no_word_has(part: Description) -> str:
    """The warning for a value that no word has, with a hint if it belongs to another scheme."""
    what = {"": "relation", "words": "form", "lemmas": "lemma", "feats": "feature"}
    hint = ""
    if not part.column and part.text in _BEFORE_UD:
        hint = f"; Universal Dependencies has {_BEFORE_UD[part.text]}"
    elif part.column == "xpos" and part.text in _UPOS:
        hint = f"; for the universal tag, write upos:{part.text}"
    elif part.column == "upos" and part.text not in _UPOS:
        hint = f"; for a treebank's own tag, write xpos:{part.text}"
    return f"no word has the {what.get(part.column, part.column)} {quoted(part.text)}{hint}"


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
        return [description] * (description.expression is not None or type(description) is Feature)
    if description.column == "side":
        return []
    return [replace(description, text=label, labels=(label,)) for label in description.labels]
