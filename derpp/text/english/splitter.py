"""Where English sentences end, by a logistic classifier that tools/build_splitter.py trains."""

import gzip
import json
import math
from collections.abc import Iterator, Mapping
from functools import cache
from heapq import merge
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from derpp.text.english.gaps import features, gaps, ruled, unspaced_ends

WEIGHTS = Path(__file__).with_name("splitter.json.gz")


class Splitter(NamedTuple):
    """The classifier. No gap depends on distant text, so an unclosed quote joins no sentences."""

    weights: Mapping[str, float]  # of the features of a gap
    common: frozenset[str]  # words that are usually written in lower case

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence may end, with the log odds that one does."""
        unspaced = [(end, math.inf) for end in unspaced_ends(text, self.common)]
        return iter(merge(self._at_gaps(text), unspaced)) if unspaced else self._at_gaps(text)

    def _at_gaps(self, text: str) -> Iterator[tuple[int, float]]:
        caseless, start = text.islower(), 0
        for gap in gaps(text):
            first = gap.start - start < 20 and not text[start : gap.start].strip()
            if (certain := ruled(gap, first, self.common)) is None:
                odds = math.fsum(
                    map(self.weights.get, features(gap, caseless, self.common), repeat(0.0))
                )
            else:
                odds = math.inf if certain else -math.inf
            start = gap.end if odds > 0 else start
            yield gap.end, odds


@cache
def bundled() -> Splitter:
    """The classifier for English."""
    stored = json.loads(gzip.decompress(WEIGHTS.read_bytes()))
    return Splitter(stored["weights"], frozenset(stored["common"]))
