"""Training trees rewritten at random in other conventions, so that a model parses them all."""

from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

from derpp.models.neural.learn.edits import cut, joined, without_last
from derpp.models.neural.learn.informal import informal
from derpp.models.neural.learn.punctuation import repunctuated
from derpp.models.neural.spans import Bracketing

# How often each rewriting is made.
_JOIN_HYPHENS, _DROP_STOP, _INFORMAL, _CUT = 0.4, 0.08, 0.06, 0.15
_LOWER_CASE, _CAPITALS, _TITLE_CASE = 0.06, 0.04, 0.015
_NOMINAL = ("NP", "NML", "NX")


class Style(NamedTuple):
    """The rewritings that suit only some networks and treebanks."""

    capitals: bool = False  # which an encoder would cut into several times as many pieces
    informal: bool = False  # English as people type it, under the Penn Treebank's tags
    unfinished: bool = False  # trees that are cut after some word


def cut_chances(examples: Sequence[Bracketing], style: Style) -> list[float]:
    """For each example, how often it is to be cut after a random word."""
    return [_CUT * (style.unfinished and example.has_tree) for example in examples]


def augment(
    batch: Sequence[Bracketing], cuts: Sequence[int], random: Random, style: Style
) -> list[Bracketing]:
    """A batch in other conventions, with each tree cut after its number of words unless that is 0.

    Informal sentences grow longer, so a whole batch is informal or none of it, which saves padding.
    """
    is_informal = style.informal and random.random() < _INFORMAL
    rewritten = (_rewritten(example, random, style, is_informal) for example in batch)
    pairs = zip(rewritten, cuts, strict=True)
    return [cut(one, min(length, len(one.words))) if length else one for one, length in pairs]


def _rewritten(example: Bracketing, random: Random, style: Style, is_informal: bool) -> Bracketing:
    """The tree, at times with hyphenated words joined, in another case or without its full stop."""
    if random.random() < _JOIN_HYPHENS and "HYPH" in example.tags and example.has_tree:
        example = join_hyphens(example)
    if style.informal and not is_informal:
        example = repunctuated(example, random)
    chance = random.random() * (0.2 if is_informal else 1)
    if chance < _LOWER_CASE:
        example = _recased(example, str.lower)
    elif style.capitals and (other := random.random()) < _CAPITALS + _TITLE_CASE:
        example = _recased(example, str.upper if other < _CAPITALS else str.capitalize)
    if random.random() < (0.5 if is_informal or chance < _LOWER_CASE else _DROP_STOP):
        example = drop_stop(example)
    return informal(example, random) if is_informal else example


def drop_stop(example: Bracketing) -> Bracketing:
    """The tree without its last word, if that word is a full stop, `?` or `!`."""
    has_stop = len(example.words) > 1 and example.words[-1] in (".", "?", "!")
    return without_last(example) if has_stop else example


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
    spans = example.spans
    if any(s.start < start < s.end < end or start < s.start < end < s.end for s in spans):
        return example
    outside = [s for s in spans if not start <= s.start < s.end <= end or s[:2] == (start, end)]
    own = next((s for s in outside if s[:2] == (start, end)), None)
    parent = next((s for s in outside if s.start <= start < end <= s.end and s is not own), None)
    tag = example.tags[end - 1]
    is_phrase = own is not None and own.chain[0] == "NP"
    if parent and parent.end > end and parent.chain[-1] in _NOMINAL and not is_phrase:
        # One word before a noun has no bracket of its own, and counts as an adjective.
        outside = [s for s in outside if s is not own]
        tag = tag if tag in ("NNP", "CD") else "JJ"
    elif own and own.chain[-1] == "ADJP":
        tag = "JJ"
    return joined(example._replace(spans=tuple(outside)), start, end, tag)


def _recased(example: Bracketing, change: Callable[[str], str]) -> Bracketing:
    words = (word if word.startswith("-") else change(word) for word in example.words)  # not -LRB-
    return example._replace(words=tuple(words))
