"""Measures of complexity on dependency trees. Punctuation is left out of all."""

import numpy as np

from derpp.jit.arrays import Flags, Floats
from derpp.search.arcs import Arcs

TALLIES = "distance", "arcs", "height", "sentences", "modifiers", "nouns"
# Each measure, as one tally over another.
QUOTIENTS = {
    "dependency_distance": ("distance", "arcs"),
    "dependency_depth": ("height", "sentences"),
    "dependents_per_noun": ("modifiers", "nouns"),
}


def tallies(arcs: Arcs) -> Floats:
    """A row for each tree, with a column for each of TALLIES."""
    if not arcs.size:
        return np.zeros((0, len(TALLIES)))
    is_word, is_noun = ~_tagged(arcs, "PUNCT"), _tagged(arcs, "NOUN")
    heads, is_arc = arcs.nodes.parent, is_word & (arcs.depth > 0)
    place = np.cumsum(is_word[arcs.nodes.leaves])[arcs.word_at]
    distance, count, modifiers, nouns = (
        np.add.reduceat(each, arcs.roots, dtype=float)
        for each in (abs(place - place[heads]) * is_arc, is_arc, is_arc & is_noun[heads], is_noun)
    )
    height = np.maximum.reduceat(arcs.depth * is_word, arcs.roots)
    return np.column_stack([distance, count, height, np.ones_like(height), modifiers, nouns])


def _tagged(arcs: Arcs, tag: str) -> Flags:
    column = arcs.column("upos")
    return np.isin(column.label, column.vocabulary.numbered([tag]))
