"""Compact derivatives in a cache: how they are stored, and how much of one an ending reads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

from derpp.derive.compact.engine import Attempt, CompactEngine, merged
from derpp.derive.derivative import Derivative
from derpp.derive.engine import DerivativeEngine
from derpp.reuse.tiers import TOKEN
from derpp.reuse.warmed import Compact, Found, WarmedPrefixes
from derpp.trees.linearised import Scored

_SHORT = 3  # words of an ending that starts with the first tier; each further word takes one more
# Shares of the work of a whole sentence: what a proof saves, what an attempt wastes for each word of
# the ending, what is ventured on each sentence, and the most that is held in credit.
_SAVED, _WASTED, _VENTURED, _MOST_CREDIT = 0.7, 0.04, 0.02, 2.0


class CompactDerivatives:
    """The compact derivatives of an engine's grammar. Threads may share it.

    A failed proof is wasted work. So endings of each length are tried only while their proofs have
    saved about as much as that.
    """

    def __init__(self, engine: DerivativeEngine) -> None:
        self._engine = CompactEngine(engine)
        self._credit = defaultdict[int, float](lambda: _MOST_CREDIT)  # by the length of an ending

    def of(self, prefix: Derivative) -> Compact | None:
        """The form in which a prefix is stored: the floors of its tiers, and the cells of each."""
        if not (tiers := self._engine.tiers(prefix)):
            return None
        return Compact([tier.floor for tier in tiers], [tier.cells.tobytes() for tier in tiers])

    def best_trees(
        self, prefixes: Mapping[int, Found], endings: Mapping[int, bytes], warmed: WarmedPrefixes
    ) -> Iterator[tuple[int, Scored]]:
        """The best tree of each prefix with its encoded ending, where that can be proven.

        Raises:
            ValueError: A compact derivative does not fit the grammar.
        """
        credit, wanted = self._credit, dict[int, int]()  # how many tiers each is to be tried with
        for at, found in prefixes.items():
            if type(found.header) is not tuple or {*map(type, found.header)} != {float}:
                raise ValueError("a compact derivative is malformed")
            further = len(endings[at]) // TOKEN
            credit[further] = min(credit[further] + _VENTURED, _MOST_CREDIT)
            if credit[further] >= 0:
                wanted[at] = min(1 + max(further - _SHORT, 0), len(found.header))
        while tried := wanted:
            attempts = [_attempt(prefixes[at], endings[at], n, warmed) for at, n in tried.items()]
            wanted = {}
            for at, (tree, enough) in zip(tried, self._engine.best_trees(attempts), strict=True):
                further, floors = len(endings[at]) // TOKEN, prefixes[at].header
                credit[further] += _SAVED if tree else -_WASTED * further
                later = range(tried[at] + 1, len(floors) + 1)
                sure = next((count for count in later if floors[count - 1] < enough), None)
                if tree:
                    yield at, tree
                elif sure or (later and credit[further] > 0):
                    wanted[at] = sure or len(floors)


def _attempt(found: Found, ending: bytes, tiers: int, warmed: WarmedPrefixes) -> Attempt:
    parts = [found.part, *islice(warmed.further_parts(found), tiers - 1)]
    return Attempt(found.encoded + ending, found.words, merged(parts), found.header[len(parts) - 1])
