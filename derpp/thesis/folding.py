"""The derivative of a folded grammar, by the folded Dijkstra (Yehle 2016, algorithm 6).

An item is a derived rule together with the information of the children that it has passed. Each
choice of information has its own score, and only those that the words allow are ever made.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

from derpp.errors import DerppError
from derpp.grammar.folded import ANY, FoldedGrammar, FoldedRule
from derpp.grammar.rules import Word

EMPTY = -1  # the origin of an item that covers no words, and so fits anywhere
_MOST_ITEMS = 2_000_000  # in one layer


class Item(NamedTuple):
    """A rule with some of its children found, over the words from `origin` to `end`."""

    rule: int
    origin: int
    logprob: float
    infos: tuple[Any, ...] = ()  # of the children so far
    info: Any = None  # its own, once it has all its children
    before: "Item | None" = None  # itself without its last child
    child: "Item | None" = None  # that child, unless it is a word
    end: int = EMPTY
    place: int = 0  # in its layer


class Layer:
    """The items that end at one position."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.waiting: dict[Hashable, list[Item]] = defaultdict(list)  # by what they need next
        self.complete: dict[str, list[Item]] = defaultdict(list)  # by symbol
        self.predicted: set[Hashable] = set()  # what may start here


class FoldedParser:
    """Derives a folded grammar word by word. Its layers never change, so states may share them.

    Its methods raise DerppError if a function of the grammar fails, or gives no probability.
    """

    def __init__(self, grammar: FoldedGrammar) -> None:
        self.grammar, self._rules = grammar, grammar.rules
        self.opening = Layer()  # the rules themselves, and what empty children make of them
        starts = [self.begin(rule) for rule in range(len(self._rules))]
        self._settle(self.opening, starts, [], EMPTY)
        self._corners: dict[Hashable, set[Hashable]] = defaultdict(set)
        for needed, items in self.opening.waiting.items():
            for item in items:
                self._corners[self._rules[item.rule].lhs].add(needed)
        self.first = Layer()
        self.predict(self.first, [grammar.start])

    def derive(self, layers: Sequence[Layer], token: str, tag: str | None = None) -> Layer:
        """The layer that `token` adds after `layers`, of which the first is `self.first`.

        With a `tag`, the token must be the only child of a node that has the tag as its label.
        """
        k, layer = len(layers) - 1, Layer()
        expecting = (item for word in (Word(token), ANY) for item in self._needing(word, layers, k))
        found = [self.advance(item, token, k) for item in expecting]
        if tag is not None:
            lexical = (item for item in found if item and len(self._rules[item.rule].rhs) == 1)
            found = [item for item in lexical if self.label(item) == tag]
        self._settle(layer, found, layers, k + 1)
        self.predict(layer, layer.waiting)
        return layer

    def best(self, layer: Layer) -> Item | None:
        """The start symbol's likeliest item over all the words up to a layer, or None."""
        whole = (item for item in layer.complete.get(self.grammar.start, ()) if item.origin == 0)
        return next(whole, None)

    def label(self, item: Item) -> str | None:
        """What a complete item is called in trees, or None if trees hide it.

        Raises:
            DerppError: The grammar's `label` function raised an error.
        """
        symbol, named = self._rules[item.rule].lhs, self.grammar.label
        try:
            label = named(symbol, item.info) if named else symbol
        except Exception as error:
            raise DerppError(f"the label of {symbol} raised {error!r}") from error
        return None if label is None else str(label)

    def begin(self, rule: int) -> Item | None:
        """The item of a rule before any child; None for an empty rule of weight 0."""
        return self._weighed(Item(rule, EMPTY, 0.0))

    def advance(self, item: Item, child: Item | str, start: int) -> Item | None:
        """An item with one more child, which starts at `start`; None if its weight is then 0."""
        origin = start if item.origin == EMPTY else item.origin
        if isinstance(child, str):
            return self._weighed(
                Item(item.rule, origin, item.logprob, (*item.infos, child), None, item)
            )
        infos, logprob = (*item.infos, child.info), item.logprob + child.logprob
        return self._weighed(Item(item.rule, origin, logprob, infos, None, item, child))

    def file(self, layer: Layer, item: Item, end: int) -> Item:
        """Add an item to the layer that ends at `end`. Returns the item with its place there."""
        item, rule = item._replace(end=end, place=len(layer.items)), self._rules[item.rule]
        layer.items.append(item)
        if len(item.infos) == len(rule.rhs):
            layer.complete[rule.lhs].append(item)
        else:
            layer.waiting[rule.rhs[len(item.infos)]].append(item)
        return item

    def predict(self, layer: Layer, needed: Iterable[Hashable]) -> None:
        """Mark the `needed` symbols and words, and all their left corners, as predicted after a layer."""
        stack = list(needed)
        while stack:
            if (symbol := stack.pop()) not in layer.predicted:
                layer.predicted.add(symbol)
                stack += self._corners.get(symbol, ())

    def _needing(self, needed: Hashable, layers: Sequence[Layer], k: int) -> list[Item]:
        opening = self.opening.waiting.get(needed, [])
        if k == EMPTY:
            return opening
        predicted = [item for item in opening if self._rules[item.rule].lhs in layers[k].predicted]
        return layers[k].waiting.get(needed, []) + predicted

    def _settle(
        self, layer: Layer, found: Sequence[Item | None], layers: Sequence[Layer], end: int
    ) -> None:
        """Shorter spans first, and likelier items first. No weight is above 1, so each is final."""
        fringe: list[tuple[int, float, int, Item]] = []
        done, turn = set[Hashable](), count()
        while True:
            for new in filter(None, found):
                heapq.heappush(fringe, (-new.origin, -new.logprob, next(turn), new))
            if not fringe:
                return
            item, found = heapq.heappop(fringe)[-1], []
            rule = self._rules[item.rule]
            whole = len(item.infos) == len(rule.rhs)
            name = (
                (item.origin, rule.lhs, item.info)
                if whole
                else (item.origin, item.rule, item.infos)
            )
            if name in done:
                continue
            if len(done) > _MOST_ITEMS:
                raise DerppError(f"the rule {rule} makes new information without end")
            done.add(name)
            item = self.file(layer, item, end)
            if whole:
                parents = self._needing(rule.lhs, layers, item.origin)
                found = [self.advance(parent, item, item.origin) for parent in parents]
            elif isinstance(needed := rule.rhs[len(item.infos)], str):
                empty = self.opening.complete.get(needed, ())
                found = [self.advance(item, child, EMPTY) for child in empty]

    def _weighed(self, item: Item) -> Item | None:
        rule = self._rules[item.rule]
        if len(item.infos) < len(rule.rhs):
            return item
        try:
            p = float(rule.weight(*item.infos) if callable(rule.weight) else rule.weight)
            hash(info := rule.extract(*item.infos) if 0 < p <= 1 else None)
        except Exception as error:
            raise _fault(rule, item, f"raised {type(error).__name__}: {error}") from error
        if not 0 <= p <= 1:
            raise _fault(rule, item, f"has the weight {p}, which is no probability")
        return item._replace(logprob=item.logprob + math.log(p), info=info) if p else None


def _fault(rule: FoldedRule, item: Item, cause: str) -> DerppError:
    return DerppError(f"the rule {rule}, given {item.infos!r:.200}, {cause}")
