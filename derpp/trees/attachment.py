"""Scoring dependencies from raw text, by the metrics of the CoNLL 2018 shared task.

The two sides may differ in their sentences, tokens and words, but not in their characters other than
white space. Words are aligned by their places; within multiword tokens, by their forms.
"""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from derpp.errors import DerppError, quoted
from derpp.text.spelling import shared_start
from derpp.trees.dependencies import DependencyTree

METRICS = "sentences", "tokens", "words", "upos", "xpos", "feats", "lemmas", "uas", "las"

_UNIVERSAL_FEATURES = frozenset(
    """
    PronType NumType Poss Reflex Foreign Abbr Gender Animacy Number Case Definite Degree VerbForm Mood
    Tense Aspect Voice Evident Polarity Person Polite
    """.split()  # noqa: SIM905
)
_CONTEXT = 20  # characters that show where two texts differ


class _Word(NamedTuple):
    start: int  # of its token, among the characters other than white space
    end: int
    is_part: bool  # of a multiword token
    form: str
    tree: DependencyTree
    at: int  # in its sentence


class _Side(NamedTuple):
    text: str
    sentences: set[tuple[int, int]]
    tokens: set[tuple[int, int]]
    words: list[_Word]


def score(gold: Iterable[DependencyTree], test: Iterable[DependencyTree]) -> dict[str, float]:
    """The F1 of each of METRICS, in percent. Relations are compared without their subtypes.

    Raises:
        DerppError: The two have different texts.

    >>> def tree(*heads):
    ...     return DependencyTree(("a", "b", "c"), *[("_",) * 3] * 4, heads, ("dep",) * 3)
    >>> round(score([tree(2, 0, 2)], [tree(2, 0, 1)])["las"], 1)
    66.7
    """
    ours, theirs = _side(gold), _side(test)
    if ours.text != theirs.text:
        at = shared_start(ours.text, theirs.text)
        number = sum(start <= at for start, _ in ours.sentences)
        first, second = (quoted(side.text[at : at + _CONTEXT]) for side in (ours, theirs))
        raise DerppError(f"the texts differ in gold sentence {number}: {first} against {second}")
    pairs = dict(_aligned(ours.words, theirs.words))
    right = Counter(words=len(pairs))
    for own, other in pairs.items():
        (*_, one, a), (*_, two, b) = ours.words[own], theirs.words[other]
        right["upos"] += one.upos[a] == two.upos[b]
        right["xpos"] += one.xpos[a] == two.xpos[b]
        right["feats"] += _universal(one.feats[a]) == _universal(two.feats[b])
        right["lemmas"] += one.lemmas[a] in ("_", two.lemmas[b])
        wanted = pairs.get(own - a + one.heads[a] - 1) if one.heads[a] else -1
        if wanted == (other - b + two.heads[b] - 1 if two.heads[b] else -1):
            right["uas"] += 1
            right["las"] += one.deprels[a].partition(":")[0] == two.deprels[b].partition(":")[0]
    sizes = dict.fromkeys(METRICS, len(ours.words) + len(theirs.words))
    for name in "sentences", "tokens":
        first_spans, second_spans = getattr(ours, name), getattr(theirs, name)
        right[name], sizes[name] = (
            len(first_spans & second_spans),
            len(first_spans) + len(second_spans),
        )
    return {name: 200 * right[name] / max(sizes[name], 1) for name in METRICS}


def _side(trees: Iterable[DependencyTree]) -> _Side:
    forms, side, at = [], _Side("", set(), set(), []), 0
    for tree in trees:
        first = at
        for start, end, form in tree.written:
            forms.append("".join(unicodedata.normalize("NFC", form).split()))
            side.tokens.add(span := (at, at := at + len(forms[-1])))
            own = range(start, end)
            side.words.extend(
                _Word(*span, len(own) > 1, tree.words[i].lower(), tree, i) for i in own
            )
        side.sentences.add((first, at))
    return side._replace(text="".join(forms))


def _universal(feats: str) -> set[str]:
    return {value for value in feats.split("|") if value.partition("=")[0] in _UNIVERSAL_FEATURES}


def _aligned(gold: Sequence[_Word], test: Sequence[_Word]) -> Iterator[tuple[int, int]]:
    """The numbers of each two words that are taken for the same."""
    g = t = 0
    while g < len(gold) and t < len(test):
        if gold[g].is_part or test[t].is_part:
            (first_g, first_t), (g, t) = _stretch(gold, test, g, t)
            ours, theirs = (
                [word.form for word in side] for side in (gold[first_g:g], test[first_t:t])
            )
            yield from ((first_g + a, first_t + b) for a, b in _common_subsequence(ours, theirs))
        elif gold[g][:2] == test[t][:2]:
            yield g, t
            g, t = g + 1, t + 1
        elif gold[g].start <= test[t].start:
            g += 1
        else:
            t += 1


def _stretch(
    gold: Sequence[_Word], test: Sequence[_Word], g: int, t: int
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The first words on each side, and those after the last, of some overlapping multiword tokens."""
    opening = gold[g] if gold[g].is_part else test[t]
    g += not gold[g].is_part and gold[g].start < opening.start
    t += not test[t].is_part and test[t].start < opening.start
    firsts, end = (g, t), opening.end

    def is_within(words: Sequence[_Word], at: int) -> bool:
        return at < len(words) and (
            words[at].start < end if words[at].is_part else words[at].end <= end
        )

    while is_within(gold, g) or is_within(test, t):
        if g < len(gold) and (t == len(test) or gold[g].start <= test[t].start):
            word, g = gold[g], g + 1
        else:
            word, t = test[t], t + 1
        end = max(end, word.end) if word.is_part else end
    return firsts, (g, t)


def _common_subsequence(first: Sequence[str], second: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The places of a longest common subsequence."""
    longest = [[0] * (len(second) + 1) for _ in range(len(first) + 1)]
    for a in reversed(range(len(first))):
        for b in reversed(range(len(second))):
            matched = (first[a] == second[b]) * (1 + longest[a + 1][b + 1])
            longest[a][b] = max(matched, longest[a + 1][b], longest[a][b + 1])
    a = b = 0
    while a < len(first) and b < len(second):
        if first[a] == second[b]:
            yield a, b
            a, b = a + 1, b + 1
        elif longest[a][b] == longest[a + 1][b]:
            a += 1
        else:
            b += 1
