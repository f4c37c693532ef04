"""Every use of a cache, with the sentences that fill it and those that must then be reused."""

import math
from collections.abc import Callable
from typing import NamedTuple

from derpp import ANY, FoldedGrammar, FoldedRule, Grammar, Parser, load
from tests.support.places import DATA


def _stored(kind):
    return lambda: load(DATA / f"model-1-{kind}.derpp")


def _tiny_weights():
    return Grammar.from_string("S -> 'a' S [1e-200] | 'b' S [0.5] | 'b' [0.5]")


def _folded():
    rules = [FoldedRule("S", ["S", ANY], weight=0.5), FoldedRule("S", [ANY], weight=0.5)]
    return FoldedGrammar(rules, name="chain", version=1)


class Use(NamedTuple):
    model: Callable
    options: dict
    sums: bool = False
    whole: str = "Birds fly ."  # its result is stored
    prefix: str = "The dog chased"  # its layers are stored, unless it is empty
    rest: str = "the cat ."

    def answer(self, parser, text):
        """The tree if there is one, its log probability, and the number of words reused."""
        found = (parser.surprisal if self.sums else parser.parse)(text.split())
        assert math.isfinite(found.logprob)
        return None if self.sums else str(found.tree), found.logprob, found.reused

    def texts(self):
        return [self.whole, f"{self.prefix} {self.rest}"] if self.prefix else [self.whole]

    def fill(self, folder):
        with Parser(self.model(), folder, **self.options) as parser:
            self.answer(parser, self.whole)
            if self.prefix:
                state = parser.state(self.prefix.split())
                if self.sums:
                    assert math.isfinite(state.prefix_logprob)


USES = {
    "best": Use(_stored("pcfg"), {}),
    "closed cells": Use(_stored("taggers"), {"open_cells": 1}, whole="The dog slept .", prefix=""),
    "sums": Use(_stored("pcfg"), {}, sums=True),
    "sums in logs": Use(_tiny_weights, {}, sums=True, whole="b b", prefix="a b a", rest="b"),
    "collins": Use(_stored("collins"), {}),
    "collins, exact": Use(_stored("collins"), {"beam": math.inf}, prefix="The dog", rest="slept ."),
    "mbr": Use(_stored("pcfg"), {"decode": "mbr"}, prefix=""),
    "low rank": Use(_stored("decomposed"), {}, whole="we eat sushi", prefix=""),
    "max-rule": Use(_stored("latent"), {}, prefix=""),
    "induced": Use(_stored("induced"), {}, whole="p v w m b", prefix=""),
    "folded": Use(_folded, {}),
}
