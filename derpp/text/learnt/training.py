"""Learning a tokeniser and a sentence splitter, by logistic regression on hashed features."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from random import Random
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.jit.arrays import Indices, Ints, Longs, uint32
from derpp.jit.kernels import kernel
from derpp.text.learnt import features
from derpp.text.learnt import units as kinds
from derpp.text.learnt.features import MOST_FEATURES, Lexicon, mixed
from derpp.text.learnt.kernels import WEIGHT_UNIT
from derpp.text.learnt.lexicon import Words
from derpp.text.learnt.multiwords import rules_of
from derpp.text.learnt.units import KIND, SPACE, units_of
from derpp.text.learnt.weights import ALWAYS, GAP_KINDS, NEVER, WEIGHED, Segmentation

_TOKEN, _SENTENCE, _MULTIWORD = range(3)  # the classifiers
_TEXT, _CLASSIFIER, _AT, _END, _SOURCE, _LABEL = range(6)  # the columns of a case
_PARAGRAPH, _LOWERED = 8, 0.1  # sentences that are joined; the share of paragraphs in lower case
_RARE = 3e-4  # a kind of gap is not weighed if so few of its cases go against the rest
_EPOCHS, _RATE = 6, 0.12


class Written(NamedTuple):
    """A sentence as it was written.

    Attributes:
        spans: Each token's place in the text.
        multiwords: By the number of a token, its words if it has several.
        source: 0 for the conventions that are to be learnt, or the number of a related treebank.
        is_whole: Whether it is known to be one sentence, so that it shows where sentences end.
    """

    text: str
    spans: Sequence[tuple[int, int]]
    multiwords: Mapping[int, Sequence[str]]
    source: int = 0
    is_whole: bool = True


class _Cases(NamedTuple):
    units: Indices  # of all the texts, end to end
    starts: Longs  # [texts + 1] in `units`
    rows: Ints  # [cases, columns] for a sentence's end, _END says whether its text is caseless
    lexicon: Lexicon


def learn_segmentation(sentences: Sequence[Written], words: Words, seed: int = 0) -> Segmentation:
    """The classifiers that cut text as some sentences are cut."""
    texts, rows, gaps = list[Indices](), list[Ints](), list[Longs]()
    for units, own in (*map(_token_cases, sentences), *_sentence_cases(sentences, Random(seed))):
        own[:, _TEXT] = len(texts)
        texts.append(units)
        rows.append(own)
        gaps.append(_gap_kinds(units, own[:, _AT]))
    table, gap = np.concatenate(rows), np.concatenate(gaps)
    rules = {}
    for which, usual in (_TOKEN, _usual_for_tokens()), (_SENTENCE, _usual_for_sentences()):
        chosen = table[:, _CLASSIFIER] == which
        rules[which] = _rules(gap[chosen], table[chosen, _LABEL], usual)
    expansions = rules_of(
        (one.text[slice(*one.spans[at])], parts)
        for one in sorted(sentences, key=lambda one: one.source)
        for at, parts in one.multiwords.items()
    )
    kept = np.full(len(table), bool(expansions))
    for which, rule in rules.items():
        chosen = table[:, _CLASSIFIER] == which
        kept[chosen] = rule[gap[chosen]] == WEIGHED
    starts = np.array([*accumulate(map(len, texts), initial=0)])
    weights = _fitted(_Cases(np.concatenate(texts), starts, table[kept], words.lexicon(1)), seed)
    lexicon = words.lexicon().astype("<u4").tobytes()
    at_tokens, at_sentences = rules[_TOKEN].tobytes(), rules[_SENTENCE].tobytes()
    return Segmentation(weights.tobytes(), lexicon, at_tokens, at_sentences, expansions)


def _token_cases(sentence: Written) -> tuple[Indices, Ints]:
    """A sentence's units, with a case for each gap and each token."""
    units, places = _with_places(sentence.text)
    starts, ends = np.searchsorted(places, np.array(sentence.spans).T)
    at = np.flatnonzero(units[1:] & KIND != SPACE) + 1
    gaps = _cases(_TOKEN, at, 0, sentence.source, np.isin(at, starts))
    several = [number in sentence.multiwords for number in range(len(starts))]
    tokens = _cases(_MULTIWORD, starts, ends, sentence.source, several)
    return units, np.vstack([gaps, tokens[(starts < ends) & sentence.is_whole]])


def _sentence_cases(sentences: Sequence[Written], random: Random) -> Iterator[tuple[Indices, Ints]]:
    """Paragraphs of neighbouring sentences, with a case for each gap."""
    whole = [one for one in sentences if one.is_whole]
    spaces = sum(one.text.count(" ") for one in whole) / max(
        sum(len(one.spans) for one in whole), 1
    )
    for first in range(0, len(whole), _PARAGRAPH - 1):
        texts = [one.text for one in whole[first : first + _PARAGRAPH]]
        joint = " " * (spaces > 0.3 or random.random() < 0.5)
        for own in [texts, [*map(str.lower, texts)]][: 1 + (random.random() < _LOWERED)]:
            units, places = _with_places(text := joint.join(own))
            starts = np.searchsorted(places, [*accumulate(len(one + joint) for one in own)])
            at = np.flatnonzero(units[1:] & KIND != SPACE) + 1
            yield (
                units,
                _cases(_SENTENCE, at, text.islower(), whole[first].source, np.isin(at, starts)),
            )


def _with_places(text: str) -> tuple[Indices, Longs]:
    units, spans = units_of(text)
    return units, np.array([start for start, _ in spans]) if spans else np.arange(len(units))


def _cases(classifier: int, at: Longs, *rest: Any) -> Ints:
    rows = np.zeros((len(at), _LABEL + 1), np.int32)
    columns: list[Any] = [classifier, at, *rest]
    for column, values in enumerate(columns, _CLASSIFIER):
        rows[:, column] = values
    return rows


def _gap_kinds(units: Indices, at: Ints) -> Longs:
    """`features.gap_kind` for many gaps."""
    own = np.append(units & KIND, [kinds.EDGE] * 2).astype(np.int64)
    is_spaced = own[at - 1] == SPACE
    return (own[at - 1 - is_spaced] << 5 | own[at]) << 1 | is_spaced


def _sides() -> tuple[Longs, Longs, Longs]:
    """For each kind of gap: the kinds on its left and right, and whether it has a space."""
    every = np.arange(GAP_KINDS)
    return every >> 6, every >> 1 & KIND, every & 1


def _usual_for_tokens() -> NDArray[np.uint8]:
    """Where training shows nothing, only letters and digits that touch are in one token."""
    left, right, is_spaced = _sides()
    alphabetic = (np.maximum(left, right) <= kinds.DIGIT) | (left == right) & (left <= kinds.SCRIPT)
    return np.where(alphabetic & (is_spaced == 0), NEVER, ALWAYS).astype(np.uint8)


def _usual_for_sentences() -> NDArray[np.uint8]:
    """Where training shows nothing, a sentence may end only at a space after a stop or what closes it."""
    left, right, is_spaced = _sides()
    ends = np.isin(left, (kinds.STOP, kinds.CLOSING, kinds.QUOTE)) & (right > SPACE)
    return np.where(ends & (is_spaced == 1), WEIGHED, NEVER).astype(np.uint8)


def _rules(gaps: Longs, labels: Ints, usual: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """For each kind of gap, the `usual` rule, unless enough of its cases go against that."""
    seen, cut = np.bincount(gaps, minlength=GAP_KINDS), np.bincount(gaps, labels, GAP_KINDS)
    against = np.where(usual == NEVER, cut, seen - cut)
    left, right, _ = _sides()
    is_picture = (left == kinds.PICTURE) | (right == kinds.PICTURE)
    return np.where(
        (against > _RARE * seen) & ~(is_picture & (usual == ALWAYS)), WEIGHED, usual
    ).astype(np.uint8)


def _fitted(cases: _Cases, seed: int) -> NDArray[np.int8]:
    size = 1 << min(max(round(math.log2(len(cases.rows) + 1)) + 2, 12), 20)
    # Each weight is beside its sum of squared gradients. The second half is for related treebanks.
    state, random = np.zeros((2 * size, 2), np.float32), np.random.default_rng(seed)
    for _ in range(_EPOCHS):
        _epoch(
            cases,
            random.permutation(len(cases.rows)),
            state,
            np.empty(2 * MOST_FEATURES, np.uint32),
        )
    return np.rint(state[:size, 0] * WEIGHT_UNIT).clip(-127, 127).astype(np.int8)


@kernel
def _epoch(cases: _Cases, order: Longs, state: NDArray[np.float32], found: Indices) -> None:
    """One pass of AdaGrad. A related treebank's cases also have each feature anew (Daumé 2007)."""
    size = len(state) // 2
    for number in order:
        row = cases.rows[number]
        units, at = (
            cases.units[cases.starts[row[_TEXT]] : cases.starts[row[_TEXT] + 1]],
            row[_AT] + 0,
        )
        if row[_CLASSIFIER] == _TOKEN:
            count = features.token_features(units, cases.lexicon, at, found)
        elif row[_CLASSIFIER] == _SENTENCE:
            count = features.sentence_features(units, cases.lexicon, at, row[_END] + 0, found)
        else:
            count = features.multiword_features(units, cases.lexicon, at, row[_END] + 0, found)
        for one in range(count):
            found[count + one] = size + (mixed(found[one], row[_SOURCE]) & size - 1)
            found[one] &= uint32(size - 1)
        count, score = count * (2 if row[_SOURCE] else 1), 0.0
        for one in range(count):
            score += state[found[one], 0]
        error = row[_LABEL] - 1 / (1 + math.exp(-score))
        for one in range(count if abs(error) > 1e-3 else 0):
            weight = state[found[one]]
            weight[1] += error * error
            weight[0] += _RATE * error / math.sqrt(weight[1] + 0.05)
