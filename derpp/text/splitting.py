"""Texts and paragraphs cut into tokenised sentences."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import chain

from derpp.text.document import Document, Segment
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.tokenise import segment_of

LONGEST = 250  # tokens; a parser skips a longer sentence unless it is told otherwise

_JOINING = frozenset(["and", "but", "or", "so", "then", "because"])


def split_sentences(text: str, language: Language = DEFAULT) -> Iterator[Sentence]:
    """Each sentence of a paragraph, tokenised.

    >>> [" ".join(one.tokens) for one in split_sentences("“Dr. Li is in. Knock.” We did.")]
    ['“ Dr. Li is in .', 'Knock . ”', 'We did .']
    """
    return map(Segment.sentence, split_paragraph(language, Document(text, "paragraph")))


def split_paragraph(
    language: Language,
    document: Document,
    start: int = 0,
    end: int | None = None,
    before: int = 0,
    longest: int = LONGEST,
) -> Iterator[Segment]:
    """Each sentence of a paragraph, which is a stretch of a document as for `segment_of`.

    A sentence of over `longest` tokens is also cut at its likeliest places.
    """
    text, doubtful = document.text, list[tuple[int, float]]()
    paragraph, origin = text[start:end], start
    for at, odds in chain(language.rules.odds(paragraph), [(len(paragraph), math.inf)]):
        if odds <= 0:
            doubtful.append((origin + at, odds))
            continue
        whole = segment_of(document, language, start, stop := origin + at, before)
        cuts = (
            _cuts(whole, doubtful, longest)
            if len(whole.tokens) > longest and language.name != "terminals"
            else []
        )
        for last in *cuts, stop:
            segment = segment_of(document, language, start, last, before) if cuts else whole
            if segment.tokens:
                yield segment
            if last < origin + len(paragraph):
                # A white-space word that the cut falls in is counted with the sentence after it.
                around = text[max(last - 1, start) : last + 1]
                before += len(text[start:last].split()) - (len(around.strip()) == 2)
            start = last
        doubtful = []


def _cuts(sentence: Segment, doubtful: Sequence[tuple[int, float]], longest: int) -> list[int]:
    """Where to cut a sentence so that no part has over `longest` tokens.

    The best places are the `doubtful` ends, by their odds; then commas, conjunctions, and any space.
    """
    offsets, tokens = sentence.offsets or (), sentence.tokens
    starts, ranks = [start for start, _ in offsets], list[tuple[int, float]]()
    for at, token in enumerate(tokens):  # of the gap before each token
        is_spaced, is_new = offsets[at - 1][1] < starts[at], offsets[at - 1] != offsets[at]
        clues = 2 * (tokens[at - 1] in (",", "、", "，")) + (token in _JOINING)
        ranks.append((is_new, 2 * clues + is_spaced))
    for place, odds in doubtful:
        if (at := bisect_left(starts, place)) < len(tokens):
            ranks[at] = 2, odds
    cuts, first = [], 0
    # A part's last full stop may become a token of its own, so one token is kept spare.
    while len(tokens) - first > longest:
        reach = range(first + 1, first + longest)
        ranked = (at for at in reach if ranks[at][0] > 1 or at > first + longest // 2)
        first = max(ranked, key=lambda at: (ranks[at], at))
        cuts.append(offsets[first - 1][1])
    return cuts
