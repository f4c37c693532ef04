"""Paragraphs cut into sentences, by a logistic classifier that tools/build_splitter.py trains."""

import gzip
import json
import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise, repeat
from pathlib import Path
from typing import NamedTuple

from derpp.text.gaps import features, gaps, ruled
from derpp.text.sentence import Sentence
from derpp.text.tokenise import tokenise

WEIGHTS = Path(__file__).with_name("splitter.json.gz")
LONGEST = 250  # tokens; a parser skips a longer sentence unless it is told otherwise


class Splitter(NamedTuple):
    """The classifier. No gap depends on distant text, so an unclosed quote joins no sentences."""

    weights: Mapping[str, float]  # of the features of a gap
    common: frozenset[str]  # words that are usually written in lower case

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence may end, with the log odds that one does."""
        caseless, start = text.islower(), 0
        for gap in gaps(text):
            first = gap.start - start < 20 and not text[start : gap.start].strip()
            if (certain := ruled(gap, first, self.common)) is None:
                odds = sum(map(self.weights.get, features(gap, caseless, self.common), repeat(0.0)))
            else:
                odds = math.inf if certain else -math.inf
            start = gap.end if odds > 0 else start
            yield gap.end, odds


@cache
def bundled() -> Splitter:
    """The classifier for English."""
    stored = json.loads(gzip.decompress(WEIGHTS.read_bytes()))
    return Splitter(stored["weights"], frozenset(stored["common"]))


def split_sentences(text: str) -> Iterator[Sentence]:
    """Each sentence of a paragraph, tokenised. Sentences are only ever cut at white space.

    A sentence of over LONGEST tokens is also cut at its likeliest stops, colons and semicolons.

    >>> [" ".join(one.tokens) for one in split_sentences("“Dr. Li is in. Knock.” We did.")]
    ['“ Dr. Li is in .', 'Knock . ”', 'We did .']
    """
    start = before = 0
    doubtful: list[tuple[int, float]] = []
    for end, odds in _with_last(bundled().odds(text), len(text)):
        if odds <= 0:
            doubtful.append((end, odds))
            continue
        whole = tokenise(text, start, end, before)
        cuts = _cuts(whole.offsets or (), doubtful)
        for first, last in pairwise([start, *cuts, end]):
            if (sentence := tokenise(text, first, last, before) if cuts else whole).tokens:
                yield sentence
            before += len(text[first:last].split())
        start, doubtful = end, []


def _with_last(odds: Iterator[tuple[int, float]], end: int) -> Iterator[tuple[int, float]]:
    yield from odds
    yield end, math.inf


def _cuts(offsets: Sequence[tuple[int, int]], doubtful: Sequence[tuple[int, float]]) -> list[int]:
    """The doubtful places to cut at, so that no part has over LONGEST tokens if that can be helped."""
    if len(offsets) < LONGEST:
        return []
    starts, cuts, token, gap = [start for start, _ in offsets], [], 0, 0
    # A part's last full stop may become a token of its own, so one token is kept spare.
    while len(starts) - token > LONGEST and gap < len(doubtful):
        reach = bisect(doubtful, (starts[token + LONGEST - 1], math.inf))
        gap = max(range(gap, max(reach, gap + 1)), key=lambda at: (doubtful[at][1], at))
        cuts.append(doubtful[gap][0])
        token, gap = bisect(starts, cuts[-1]), gap + 1
    return cuts
