"""Training sentences punctuated as other publishers and other tokenisers would have them."""

import re
from random import Random

from derpp.models.neural.learn.edits import joined, split
from derpp.models.neural.spans import Bracketing
from derpp.models.neural.spelling import plain

# How often each rewriting is made of a sentence that allows it.
_SINGLE_QUOTES, _FUSED_QUOTES, _SPLIT_STOPS, _SPLIT_APOSTROPHES = 0.15, 0.3, 0.25, 0.02
_ABBREVIATION = re.compile(r"[A-Z][a-z]{0,3}\.")
_CLITIC = re.compile(r"n?'[a-z]{1,2}")


def repunctuated(example: Bracketing, random: Random) -> Bracketing:
    """The sentence, at times with single quotes, or with `Mr .` or `' s` as two tokens."""
    if not example.has_tree:
        return example
    if "''" in example.tags and random.random() < _SINGLE_QUOTES:
        example = single_quotes(example, fused=random.random() < _FUSED_QUOTES)
    if "NNP" in example.tags and random.random() < _SPLIT_STOPS:
        example = split_stops(example)
    return split_apostrophes(example) if random.random() < _SPLIT_APOSTROPHES else example


def single_quotes(example: Bracketing, fused: bool) -> Bracketing:
    """The sentence with `'` for `"`. If `fused`, a closing quote joins the mark before it."""
    words = tuple("'" if plain(word) == '"' else word for word in example.words)
    example, edges = example._replace(words=words), {at for s in example.spans for at in s[:2]}
    for at in range(len(words) - 1, 0, -1) if fused else ():
        mark = example.tags[at - 1]
        if example.tags[at] == "''" and mark in (",", ".") and at not in edges:
            example = joined(example, at - 1, at + 1, mark)
    return example


def split_stops(example: Bracketing) -> Bracketing:
    """The sentence with the full stop of each title or initial as a token of its own."""
    for at, word in reversed([*enumerate(example.words)]):
        if word[-1:] == "." and _ABBREVIATION.fullmatch(word):
            example = split(example, at, (word[:-1], "."), (example.tags[at], "."))
    return example


def split_apostrophes(example: Bracketing) -> Bracketing:
    """The sentence with `it ' s` and `don ' t`, as a tokeniser cuts it that knows no clitics."""
    words = list(example.words)
    for at in range(len(words) - 1, 0, -1):
        if _CLITIC.fullmatch(clitic := plain(words[at])):
            before, _, after = clitic.partition("'")
            words[at - 1 : at + 1] = words[at - 1] + before, "'", after
            example = split(example, at, ("'", after), ("''", example.tags[at]))
    return example._replace(words=tuple(words))
