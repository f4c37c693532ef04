"""The neural model's own PCFG: each child depends on its parent and on the child before it.

It is smoothed so that every tree over its labels, with any words, has a probability above 0. So
the network's best tree always has a finite `logprob`, and pruning never leaves a sentence treeless.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derpp.grammar.checks import require, require_array
from derpp.grammar.grammar import Grammar
from derpp.grammar.rules import Rule, RuleTable
from derpp.grammar.smoothing import LexiconCounts
from derpp.grammar.unknown import UNKNOWN, spelling
from derpp.jit.arrays import Floats, Indices, Ints, indices, offsets
from derpp.models.neural.spans import Bracketing
from derpp.models.neural.tokens import MOST_LEXICON, MOST_TAGS
from derpp.trees.treebank import ROOT

_MOST_RULES = 1 << 25  # the table of rules is dense
_ANY_WORD = 1e-3  # the probability that a tag draws its word from the words of all tags


class _Estimates(NamedTuple):
    """The parts of the smoothed rule probabilities, indexed by parent, previous child and child."""

    stop: Floats  # that no child follows
    seen: Floats  # if one follows: relative frequencies, less the share of `back_off`
    back_off: Floats  # that the child is drawn from `usual`
    usual: Floats  # [parent, child]


class WordLogprobs(NamedTuple):
    """log P(word | tag). For a pair that the lexicon lacks, it is the word's part plus the tag's."""

    by_word: NDArray[np.float32]
    by_tag: NDArray[np.float32]
    by_pair: NDArray[np.float32]  # the lexicon's pairs, in the order of their words
    tags: Indices  # of each pair
    starts: Indices  # [words + 1] among the pairs


@dataclass(frozen=True, eq=False)
class MarkovGrammar:
    """Categories are numbered tags first, then labels. The next number is the edge of a phrase.

    Parents are numbered as the labels, with the root last.
    """

    tags: tuple[str, ...]
    labels: tuple[str, ...]
    events: Ints  # [events, 3] parent, child or edge, next child or edge
    counts: Floats  # [events]
    lexicon: Grammar  # P(word | tag), with the tags as its symbols

    def __post_init__(self) -> None:
        for names in self.tags, self.labels:
            require(set(map(type, names)) <= {str}, "a name is not text")
            require(len(set(names)) == len(names), "a name stands twice")
        require(0 < len(self.tags) <= MOST_TAGS, f"it needs 1 to {MOST_TAGS} tags")
        require(math.prod(self._shape) <= _MOST_RULES, "it has too many tags and labels")
        require_array(self.counts, np.float64, (len(self.events),), 1e15)
        require_array(self.events, np.int32, (len(self.counts), 3), self._shape)
        require(self.lexicon.symbols == self.tags, "the lexicon has other tags")
        require(self.lexicon.table.is_lexical().all(), "the lexicon has other rules")
        words = self.lexicon.words
        fits = self.lexicon.trained and UNKNOWN in words and len(words) <= MOST_LEXICON
        require(fits, "the lexicon's words are malformed")

    @cached_property
    def logprobs(self) -> Floats:
        """log P(next child or edge | parent, child or edge), as a dense table."""
        stop, seen, back_off, usual = self._estimates
        goes_on = (1 - stop)[..., None] * (seen + back_off[..., None] * usual[:, None])
        with np.errstate(divide="ignore"):  # a phrase cannot be empty
            return np.log(np.concatenate([goes_on, stop[..., None]], axis=-1))

    def word_logprobs(self) -> WordLogprobs:
        """log P(word | tag)."""
        table, (any_word, shares) = self.lexicon.table, self._any_word
        order = np.argsort(~table.rhs, kind="stable")
        words, tags = ~table.rhs[order], table.lhs[order]
        own = (1 - shares[tags]) * np.exp(table.logprob[order]) + shares[tags] * any_word[words]
        logs = np.log(any_word, dtype="f4"), np.log(shares, dtype="f4"), np.log(own).astype("f4")
        return WordLogprobs(*logs, indices(tags), offsets(words, len(any_word)))

    def as_grammar(self) -> Grammar:
        """The same PCFG as rules. Backing off is a unary rule, so a tree has many derivations."""
        shown = [*self.tags, *self.labels, ROOT]
        names = [
            name if shown.count(name) == 1 else f"{name}~{at}" for at, name in enumerate(shown)
        ]
        symbols = {name: at for at, name in enumerate([names[-1], *names[:-1], "@word"])}
        phrasal = RuleTable.of(self._phrasal_rules(names), symbols, {})

        table, (any_word, shares) = self.lexicon.table, self._any_word
        tags, words = range(len(self.tags)), range(len(any_word))
        own = table._replace(
            lhs=table.lhs + 1, logprob=table.logprob + np.log1p(-shares[table.lhs])
        )
        shared = RuleTable.of_rows(
            [(1 + tag, [symbols["@word"]], math.log(shares[tag])) for tag in tags]
            + [(symbols["@word"], [~word], math.log(any_word[word])) for word in words]
        )
        labels = (ROOT, *shown[:-1], *[None] * (len(symbols) - len(shown)))
        rules = phrasal.join(own).join(shared)
        return Grammar(tuple(symbols), self.lexicon.words, rules, labels, trained=True)

    @property
    def _shape(self) -> tuple[int, int, int]:
        categories = len(self.tags) + len(self.labels)
        return len(self.labels) + 1, categories + 1, categories + 1

    @cached_property
    def _estimates(self) -> _Estimates:
        """Witten-Bell smoothing, backing off to the parent alone and then to no context."""
        counts = np.zeros(self._shape)
        np.add.at(counts, tuple(self.events.T), self.counts)
        children, stops = counts[..., :-1], counts[..., -1]
        going_on = children.sum(-1)
        usual_stop = (stops.sum(1) + 1) / (counts[:, :-1].sum((1, 2)) + 2)
        stop = (stops + usual_stop[:, None]) / (stops + going_on + 1)
        stop[:, -1] = 0
        overall = children.sum((0, 1)) + 0.1
        usual = children.sum(1) + overall / overall.sum()
        kinds = np.maximum((children > 0).sum(-1), 1)
        total = going_on + kinds
        usual /= usual.sum(1, keepdims=True)
        return _Estimates(stop, children / total[..., None], kinds / total, usual)

    @cached_property
    def _any_word(self) -> tuple[Floats, Floats]:
        """P(word) over all tags, and each tag's probability of drawing its word from that."""
        table, tags = self.lexicon.table, len(self.tags)
        frequency = np.bincount(self.events[:, 2], self.counts, tags)[:tags]
        joint = frequency[table.lhs] * np.exp(table.logprob)
        words = np.bincount(~table.rhs, joint, len(self.lexicon.words)) + 1e-6
        has_words = np.bincount(table.lhs, minlength=tags) > 0
        return words / words.sum(), np.where(has_words, _ANY_WORD, 1.0)

    def _phrasal_rules(self, names: Sequence[str]) -> Iterator[Rule]:
        """Right-branching rules. `@A|B` is the rest of an A after a B, and `@A` after anything."""
        stop, seen, back_off, usual = self._estimates
        for parent, name in enumerate(names[len(self.tags) :]):
            known = seen[parent].any(axis=1)
            rests = [
                f"@{name}|{names[c]}" if known[c] else f"@{name}" for c in range(len(known) - 1)
            ]
            contexts = [(f"@{name}", usual[parent])]
            for before, lhs in enumerate([*rests, name]):
                if lhs != f"@{name}":
                    contexts.append((lhs, seen[parent, before]))
                    yield Rule(lhs, (f"@{name}",), math.log(back_off[parent, before]))
            for lhs, children in contexts:
                for child in np.flatnonzero(children).tolist():
                    p, last = children[child], stop[parent, child]
                    yield Rule(lhs, (names[child],), math.log(p * last))
                    yield Rule(lhs, (names[child], rests[child]), math.log(p * (1 - last)))


def estimate(
    examples: Iterable[tuple[Bracketing, float]], tags: Sequence[str], labels: Sequence[str]
) -> MarkovGrammar:
    """Count the rules and words of weighted trees. Labels that are not in `labels` are passed over."""
    tag_ids = {tag: at for at, tag in enumerate(tags)}
    label_ids = {label: at for at, label in enumerate(labels)}
    events, lexicon = defaultdict[tuple[int, int, int], float](float), LexiconCounts()
    edge = len(tags) + len(labels)
    for (words, word_tags, spans, *_), weight in examples:
        for at, (word, tag) in enumerate(zip(words, word_tags, strict=True)):
            lexicon.add(spelling(word), tag, tag, at == 0, weight)
        # The largest finished subtree that starts at each word: its category, and where it ends.
        largest = [(tag_ids[tag], at + 1) for at, tag in enumerate(word_tags)]
        phrases = [
            (start, end, label_ids[label])
            for start, end, chain, _ in spans
            for label in reversed(chain)
            if label in label_ids
        ]
        for start, end, parent in [*phrases, (0, len(words), len(labels))]:
            before, at = edge, start
            while at < end:
                child, at = largest[at]
                events[parent, before, child] += weight
                before = child
            events[parent, before, edge] += weight
            largest[start] = len(tags) + parent, end

    words_seen: dict[str, int] = {}
    table = RuleTable.of(lexicon.rules(), dict(tag_ids), words_seen)
    table = table._replace(logprob=table.logprob.astype(np.float32).astype(float))  # it compresses
    return MarkovGrammar(
        tuple(tags),
        tuple(labels),
        np.array([*events], np.int32),
        np.array([*events.values()], np.float64),
        Grammar(tuple(tags), tuple(words_seen), table, tuple(tags), trained=True),
    )
