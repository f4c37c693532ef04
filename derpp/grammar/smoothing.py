"""A smoothed lexicon: rare words borrow tags from their class, and classes from wider classes."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from derpp.grammar.rules import Rule, Word
from derpp.grammar.unknown import UNKNOWN, word_classes

Tags = dict[str, float]

RARE = 3  # a word seen no more often than this is evidence about unknown words
CLASS_SIZE = 6  # the rare words that a class needs
CLASS_PRIOR = 4.0  # the weight, in words, of the wider class in a class
WORD_PRIOR = 0.4  # the weight of a word's class in the word
CASE_PRIOR = 1.0  # the weight of a word's lower-case form in its capitalised form
SPLIT_PRIOR = 3.0  # the weight of a tag's usual splits in the splits of one word
FLOOR = 0.001  # a guessed reading less likely than this, given the word, is left out


class LexiconCounts:
    """Counts of words under split tags."""

    def __init__(self) -> None:
        self._splits: dict[str, dict[str, Tags]] = defaultdict(lambda: defaultdict(_tags))
        self.occurrences: Counter[str] = Counter()
        self._first: set[str] = set()

    def add(
        self, word: str, tag: str, symbol: str, first: bool, weight: float, times: int = 1
    ) -> None:
        """Count a word under `symbol`, a split of `tag`. `first` is whether it starts its sentence.

        `weight` is the total for all the `times` that it was seen.
        """
        self._splits[word][tag][symbol] += weight
        self.occurrences[word] += times
        if first:
            self._first.add(word)

    def rules(self, least: int = 0) -> Iterator[Rule]:
        """P(word | symbol), by Bayes' rule from a smoothed P(symbol | word).

        A word that was seen fewer than `least` times, or with less weight, is left to its class.
        """
        usual: dict[str, Tags] = defaultdict(_tags)
        for by_tag in self._splits.values():
            for tag, splits in by_tag.items():
                _add(usual[tag], splits)
        usual = {tag: _normalised(splits) for tag, splits in usual.items()}

        counts: dict[str, Tags] = defaultdict(_tags)
        for word, frequency, tags in self._smoothed_words(usual, least):
            seen = self._splits.get(word, {})
            for tag, p in tags.items():
                own = seen.get(tag, {})
                for symbol, q in _smoothed(own, usual[tag], SPLIT_PRIOR).items():
                    if p * q >= FLOOR or symbol in own or word == UNKNOWN:
                        counts[symbol][word] += frequency * p * q
        for symbol, words in counts.items():
            for word, p in _normalised(words).items():
                if p:  # it underflows only if the weights of trees differ vastly
                    yield Rule(symbol, (Word(word),), math.log(p))

    def _smoothed_words(
        self, every_tag: Mapping[str, Tags], least: int
    ) -> Iterator[tuple[str, float, Tags]]:
        """Each word and class, with its frequency and P(tag | word)."""
        tags_of = {
            word: {tag: sum(splits.values()) for tag, splits in by_tag.items()}
            for word, by_tag in self._splits.items()
        }
        paths = {word: word_classes(word, word in self._first) for word in tags_of}
        left_out = {
            word
            for word, tags in tags_of.items()
            if min(self.occurrences[word], sum(tags.values())) < least
        }
        rare = [word for word in tags_of if self.occurrences[word] <= RARE or word in left_out]
        sizes = Counter(name for word in rare for name in paths[word])
        for word, path in paths.items():
            paths[word] = *(name for name in path[:-1] if sizes[name] >= CLASS_SIZE), UNKNOWN

        evidence: dict[str, Tags] = defaultdict(_tags)
        frequency = _tags()
        for word in rare:
            for name in paths[word]:
                _add(evidence[name], tags_of[word], 1 / self.occurrences[word])
            if self.occurrences[word] == 1 or word in left_out:
                frequency[paths[word][0]] += sum(tags_of[word].values())

        # Every tag can have an unknown word, so that any given tag can be obeyed.
        uniform = dict.fromkeys(every_tag, 1 / len(every_tag))
        classes = {UNKNOWN: _smoothed(evidence[UNKNOWN], uniform, 0.1)}
        for path in paths.values():
            for wider, name in pairwise(reversed(path)):
                if name not in classes:
                    classes[name] = _smoothed(evidence[name], classes[wider], CLASS_PRIOR)
        yield from ((name, frequency[name] + 0.5, tags) for name, tags in classes.items())

        for word, tags in tags_of.items():
            if word in left_out:
                continue
            total = sum(tags.values())
            prior, strength = classes[paths[word][0]], WORD_PRIOR
            if word.lower() != word and word.lower() in tags_of:
                prior = _smoothed(_normalised(tags_of[word.lower()]), prior, WORD_PRIOR)
                strength += CASE_PRIOR
            yield word, total, _smoothed(tags, prior, strength * total / self.occurrences[word])


def _tags() -> Tags:
    return defaultdict(float)


def _add(into: Tags, counts: Tags, scale: float = 1.0) -> None:
    for key, count in counts.items():
        into[key] += scale * count


def _normalised(counts: Tags) -> Tags:
    total = sum(counts.values())
    return {key: count / total for key, count in counts.items()}


def _smoothed(counts: Tags, prior: Tags, strength: float) -> Tags:
    """The posterior mean, with a prior worth `strength` observations."""
    mixed = {key: strength * p for key, p in prior.items()}
    for key, count in counts.items():
        mixed[key] = mixed.get(key, 0.0) + count
    return _normalised(mixed)
