"""Training trees rewritten at random in other conventions, so that a model parses them all."""

from random import Random

from derpp.models.neural.spans import Bracketing, Span

_JOIN_HYPHENS, _LOWER_CASE, _DROP_STOP = 0.4, 0.06, 0.08  # how often each rewriting is made
_NOMINAL = ("NP", "NML", "NX")


def augment(example: Bracketing, random: Random) -> Bracketing:
    """The tree, at times with hyphenated words joined, in lower case or without its full stop."""
    if random.random() < _JOIN_HYPHENS and "HYPH" in example.tags:
        example = join_hyphens(example)
    casual = random.random() < _LOWER_CASE
    if casual:
        example = example._replace(words=tuple(map(_lower, example.words)))
    if random.random() < (0.5 if casual else _DROP_STOP):
        example = drop_stop(example)
    return example


def drop_stop(example: Bracketing) -> Bracketing:
    """The tree without its last word, if that word is a full stop, `?` or `!`."""
    words, tags, spans = example
    last = len(words) - 1
    if not last or words[last] not in (".", "?", "!"):
        return example
    kept = [Span(start, min(end, last), chain) for start, end, chain in spans if start < last]
    return Bracketing(words[:last], tags[:last], _collapse(kept))


def join_hyphens(example: Bracketing) -> Bracketing:
    """The tree with `well - known` as one word, as in the older Penn Treebank style."""
    end = len(example.words)
    while end > 2:
        start = end - 1
        while start > 1 and (example.words[start - 1], example.tags[start - 1]) == ("-", "HYPH"):
            start -= 2
        if end - start > 1:
            example = _join(example, start, end)
        end = start
    return example


def _join(example: Bracketing, start: int, end: int) -> Bracketing:
    """Make one word of words `start` to `end`, unless a bracket crosses them."""
    words, tags, spans = example
    if any(s.start < start < s.end < end or start < s.start < end < s.end for s in spans):
        return example
    outside = [s for s in spans if not start <= s.start < s.end <= end or s[:2] == (start, end)]
    own = next((s for s in outside if s[:2] == (start, end)), None)
    parent = next((s for s in outside if s.start <= start < end <= s.end and s is not own), None)
    tag = tags[end - 1]
    is_phrase = own is not None and own.chain[0] == "NP"
    if parent and parent.end > end and parent.chain[-1] in _NOMINAL and not is_phrase:
        # One word before a noun has no bracket of its own, and counts as an adjective.
        outside = [s for s in outside if s is not own]
        tag = tag if tag in ("NNP", "CD") else "JJ"
    elif own and own.chain[-1] == "ADJP":
        tag = "JJ"
    lost = end - start - 1
    moved = (Span(i - lost * (i >= end), j - lost * (j >= end), chain) for i, j, chain in outside)
    return Bracketing(
        (*words[:start], "".join(words[start:end]), *words[end:]),
        (*tags[:start], tag, *tags[end:]),
        tuple(moved),
    )


def _collapse(spans: list[Span]) -> tuple[Span, ...]:
    """Merge spans that have come to cover the same words, without repeating a label."""
    merged: list[Span] = []
    for span in spans:
        if merged and merged[-1][:2] == span[:2]:
            below = merged.pop().chain
            span = span._replace(chain=span.chain + below[below[0] == span.chain[-1] :])
        merged.append(span)
    return tuple(merged)


def _lower(word: str) -> str:
    return word if word.startswith("-") else word.lower()  # -LRB- and its like stay
