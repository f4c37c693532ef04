"""A Collins model as a folded grammar of finished and unfinished symbols (Yehle 2016, table 5.1).

It has no beam, so it suits only short sentences. The compiled engine must agree with it.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from derpp.grammar.folded import ANY, FoldedGrammar, FoldedRule
from derpp.grammar.lexicon import Lexicon
from derpp.models.collins import states
from derpp.models.collins.model import CollinsModel
from derpp.models.collins.states import FINISHED, LEFT, NOTHING, RIGHT, ROOT, Info
from derpp.models.collins.tables import head_logprob, modifier_row, tables, word_probability


class Fold:
    """The model's conditional distributions, each as a function of information."""

    def __init__(self, model: CollinsModel) -> None:
        self.model, self._lexicon = model, Lexicon(model.lexicon)
        self._traits: Any = model.traits.tolist()  # so that information holds plain numbers
        self.tables = tables(model, self._lexicon)
        self._bases = dict[tuple[int, int], float]()
        self._spellings = dict[tuple[int, int], float]()
        offsets, tag, logprob, base = self.tables.entries
        for word, stand_in in enumerate(model.stand_in.tolist()):
            for at in range(offsets[word], offsets[word + 1]):
                self._bases[stand_in, tag[at]] = base[at]
                self._spellings[word, tag[at]] = min(1.0, math.exp(logprob[at]) / base[at])

    def grammar(self) -> FoldedGrammar:
        """Tokens are read as they would be after a sentence's first word."""
        join = partial(states.joined, self._traits)
        stop = partial(states.stopped, self._traits)
        rules = [
            FoldedRule(
                "TOP",
                ["F"],
                weight=lambda f: self._at(states.top(), states.TOP, f) * (f.label == ROOT),
            ),
            FoldedRule("U", ["F", "U"], lambda f, u: join(u, f), lambda f, u: self._at(u, LEFT, f)),
            FoldedRule("U", ["U", "F"], join, lambda u, f: self._at(u, RIGHT, f)),
            FoldedRule("U", ["U"], stop, lambda u: self._at(u, LEFT, None)),
            FoldedRule("F", ["U"], stop, lambda u: self._at(u, RIGHT, None)),
        ]
        offsets, parents, _ = self.tables.contexts
        for label in range(len(offsets) - 1):
            for parent in parents[offsets[label] : offsets[label + 1]].tolist():
                project = partial(states.projected, label=label, parent=parent)
                rules.append(
                    FoldedRule("U", ["F"], project, partial(self.head, label=label, parent=parent))
                )
        for tag in sorted(set(self.tables.entries.tag.tolist())):
            rules.append(
                FoldedRule("F", [ANY], partial(self._leaf, tag), partial(self.spelling, tag))
            )
        return FoldedGrammar(rules, label=self._label)

    def head(self, child: Info, label: int, parent: int) -> float:
        """P(head child | label, tag, word, parent)"""
        parents, pair = self.tables.parents, self.tables.pair[child.label, child.tag]
        for link in range(parents.offsets[pair], parents.offsets[pair + 1]):
            if parents.label[link] == label and states.fits(child, label):
                return math.exp(head_logprob(self.tables, child, link, parent))
        return 0.0

    def modifier(self, phrase: Info, label: int, tag: int) -> float:
        """P(label, tag | phrase), where two NOTHINGs are STOP"""
        row = np.empty(len(self.tables.parents.offsets) - 1, np.float32)
        modifier_row(self.tables, phrase, row)
        return min(1.0, float(row[self.tables.pair[label, tag]]))

    def word(self, phrase: Info, modifier: Info) -> float:
        """P(stand-in | label, tag, phrase)"""
        base = self._bases.get((modifier.word, modifier.tag), 0.0)
        return word_probability(self.tables, phrase, modifier, base)

    def spelling(self, tag: int, token: str) -> float:
        """P(word | stand-in, tag)"""
        return self._spellings.get((self._lexicon.encode(token, 1).word, tag), 0.0)

    def _at(self, phrase: Info, stage: int, modifier: Info | None) -> float:
        if phrase.stage != stage or (modifier and not states.fits(modifier, phrase.label)):
            return 0.0
        if modifier is None:
            return self.modifier(phrase, NOTHING, NOTHING)
        return self.modifier(phrase, modifier.label, modifier.tag) * self.word(phrase, modifier)

    def _leaf(self, tag: int, token: str) -> Info:
        word = int(self.model.stand_in[self._lexicon.encode(token, 1).word])
        return states.leaf(self._traits, tag, word)

    def _label(self, symbol: str, info: Info | None) -> str | None:
        return self.model.lexicon.labels[info.label] if info and info.stage == FINISHED else None
