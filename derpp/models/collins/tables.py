"""A Collins model's counts as the probabilities that its parsers read.

Model files hold counts, so a change of smoothing here changes results, and needs new cache keys.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.lexicon import Lexicon
from derpp.jit.arrays import Floats, Indices, Ints, Longs, int64, offsets, totals
from derpp.jit.kernels import kernel
from derpp.models.collins.backoff import (
    BackOff,
    Features,
    Smoothing,
    apply_features,
    estimate,
    fill_row,
    hash_factors,
    odds,
    probability,
)
from derpp.models.collins.model import CollinsModel
from derpp.models.collins.states import FINISHED, Context, Info, head_context, modifier_context

HEADS = Smoothing(["label tag parent word", "label tag parent", "label tag"], 3.0, 0.0, 1.0)
_PLACE = "stage label previous child earlier over_verb"
MODIFIERS = Smoothing(
    [f"{_PLACE} tag parent", f"{_PLACE} tag", _PLACE, "stage label previous", "stage label"],
    2.0,
    0.3,
    0.5,
)
FEATURES = Features(
    [(f"{_PLACE} tag", "word"), ("stage label tag", "word"), (_PLACE, "length"), (_PLACE, "seen")],
    3.0,
    0.5,
)
_PAIR = "modifier modifier_tag label"
WORDS = Smoothing(
    [f"{_PAIR} stage child tag word", f"{_PAIR} stage child tag", _PAIR], 5.0, 0.0, 1.0
)

STOP = 0  # the number of the pair that ends a side's modifiers


class CollinsLexicon(NamedTuple):
    """Each word's tags."""

    offsets: Indices  # [words + 1]
    tag: Ints
    logprob: Floats  # of the word, given the tag
    base: Floats  # the probability of its stand-in, given the tag


class Parents(NamedTuple):
    """The labels that each pair has been the head child of."""

    offsets: Indices  # [pairs + 1]
    label: Ints
    base: Floats  # the relative frequency of that child, given the label and the tag


class Contexts(NamedTuple):
    """The labels that each phrase label has been a child of."""

    offsets: Indices  # [labels + 1]
    parent: Ints
    prior: NDArray[np.float32]  # [usual tags, labels, labels] log P(parent | word before, label)


class Tables(NamedTuple):
    """All that the Collins kernels read of a model. A *pair* is a label with a head tag."""

    traits: Ints
    shown: Ints  # [labels] the number of each in trees
    stand_in: Ints
    usual_tag: Ints
    pair: Ints  # [labels, labels]; STOP if there is none
    entries: CollinsLexicon
    parents: Parents
    contexts: Contexts
    heads: BackOff
    modifiers: BackOff
    features: BackOff
    words: BackOff
    prior: NDArray[np.float32]  # [usual tags, stages, pairs] the log of how many start after a word
    factors: Longs  # for the key of an Info


def tables(model: CollinsModel, lexicon: Lexicon) -> Tables:
    """Smooth a model's counts into probabilities. `lexicon` numbers its labels for given tags."""
    size, (label, tag, _word, _parent, child) = len(model.traits), model.heads.T
    events, entries = model.modifiers, _entries(model)
    known = np.zeros((size, size), bool)
    known[label, tag] = known[child, tag] = known[events[:, -3], events[:, -2]] = True
    known[entries.tag, entries.tag], known[0, 0] = True, False
    pair = (np.cumsum(known).reshape(size, size) * known).astype(np.int32)

    heads = np.zeros((len(label), len(Context._fields)), np.int32)
    given = [Context._fields.index(name) for name in ("label", "tag", "word", "parent")]
    heads[:, given] = model.heads[:, :-1]
    contexts, counts, real = events[:, :-1], model.modifier_counts, events[:, -2] > 0
    return Tables(
        model.traits.copy(),
        lexicon.label_numbers(),
        model.stand_in.copy(),
        model.usual_tag.copy(),
        pair,
        entries,
        _parents(model, pair),
        _contexts(model),
        estimate(heads, child, model.head_counts, HEADS),
        estimate(contexts, pair[events[:, -3], events[:, -2]], counts, MODIFIERS),
        odds(contexts, pair[events[:, -3], events[:, -2]], counts, FEATURES),
        estimate(contexts[real], events[real, -1], counts[real], WORDS),
        _prior(model, pair),
        hash_factors(len(Info._fields)),
    )


def _entries(model: CollinsModel) -> CollinsLexicon:
    rules = model.lexicon.table
    order = np.argsort(~rules.rhs, kind="stable")
    word, tag, logprob = ~rules.rhs[order], rules.lhs[order], rules.logprob[order]
    group = np.unique(
        model.stand_in[word] * np.int64(len(model.traits)) + tag, return_inverse=True
    )[1]
    base = totals(group, np.exp(logprob))[group]
    return CollinsLexicon(offsets(word, len(model.stand_in)), tag, logprob, base)


def _parents(model: CollinsModel, pair: Ints) -> Parents:
    size, (label, tag, _, _, child) = len(pair), model.heads.T
    links, link = np.unique(pair[child, tag] * np.int64(size) + label, return_inverse=True)
    whole = totals(pair[label, tag], model.head_counts)[pair[label, tag]]
    base = totals(link, model.head_counts / whole)
    return Parents(offsets(links // size, pair.max() + 1), (links % size).astype(np.int32), base)


def _contexts(model: CollinsModel) -> Contexts:
    size, (before, stage, label, _tag, parent) = len(model.traits), model.starts.T
    counts = np.zeros((size, size, size), np.float32)
    np.add.at(counts, (before, label, parent), model.start_counts * (stage == FINISHED))
    usual = counts.sum(axis=0)
    labels, parents = np.nonzero(usual * np.isin(np.arange(size), model.heads[:, 0])[:, None])
    counts += 20 * (usual + 1e-3) / (usual + 1e-3).sum(axis=1, keepdims=True)
    prior = np.log(counts / counts.sum(axis=2, keepdims=True)).astype(np.float32)
    return Contexts(offsets(labels, size), parents.astype(np.int32), prior)


def _prior(model: CollinsModel, pair: Ints) -> NDArray[np.float32]:
    before, stage, label, tag, _ = model.starts.T
    counts = np.zeros((len(pair), 3, pair.max() + 1))
    np.add.at(counts, (before, stage, pair[label, tag]), model.start_counts)
    words = np.bincount(before, model.start_counts * (label == tag), len(pair))[:, None, None]
    usual = (counts.sum(axis=0) + 0.5) / words.sum()
    return np.log((counts + 200 * usual) / (words + 200)).astype(np.float32)


@kernel
def head_logprob(tables: Tables, head: Info, link: int, parent: int) -> float:
    """P(head child | label, tag, word, parent), where `link` is a place in `parents`."""
    context = head_context(head, int64(tables.parents.label[link]), parent)
    return math.log(
        min(1.0, probability(tables.heads, context, head.label, tables.parents.base[link]))
    )


@kernel
def word_probability(tables: Tables, phrase: Info, modifier: Info, base: float) -> float:
    """The probability of a modifier's head word, given its pair and the phrase. It backs off to
    `base`.
    """
    context = modifier_context(phrase, modifier.label, modifier.tag)
    return probability(tables.words, context, modifier.word, base)


@kernel
def modifier_row(tables: Tables, phrase: Info, row: NDArray[np.float32]) -> None:
    """Write to `row` the probability of each pair, and of STOP, as a phrase's next modifier."""
    context = modifier_context(phrase, 0, 0)
    fill_row(tables.modifiers, context, row)
    apply_features(tables.features, context, row)
