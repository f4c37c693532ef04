"""A language learned from the words of a treebank."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import regex

from derpp.text.english.tokens import BARE_CLITICS, PREFIXES
from derpp.text.foreign import is_evidence
from derpp.text.language import DEFAULT, Language
from derpp.text.unicode import UNSPACED, key

_MOST_COMMON = 5000
_FEWEST_COMMON = (
    100  # with fewer frequent words, a treebank cannot tell its own language from others
)
_ENGLISH_SHARE = 0.4  # of a treebank's words, so many are common English ones if it is English
_FEWEST_FOREIGN = 5  # distinct words in ASCII that it takes to show another language
_LISTED = regex.compile(rf"[{UNSPACED}]|[^\p{{L}}\p{{M}}\p{{N}}]")  # what the tokeniser would cut
_HYPHENATED = regex.compile(r"(\p{L}+)-\p{L}[\p{L}-]*")
_ORDINAL = regex.compile(r"\d{1,2}\.")
_DROPPED_APOSTROPHES = {host + "nt" for host in BARE_CLITICS["nt"].split()} | {"im", "thats"}


class WordCounts:
    """Counts the words of training sentences, to learn their `Language`.

    >>> counts = WordCounts()
    >>> counts.add(["Dr.", "Müller", "schläft", "gern", "."])
    >>> counts.language().name, counts.language().abbreviations
    ('unicode', ('dr',))
    """

    def __init__(self) -> None:
        self._words = Counter[str]()
        self._before_stop = Counter[str]()  # words before a full stop that ends no sentence
        self._cut_hyphens = 0

    def add(self, words: Sequence[str]) -> None:
        """Count the words of one sentence."""
        self._words.update(words)
        if "." in words[:-2]:
            self._before_stop.update(word for word, after in pairwise(words[:-2]) if after == ".")
        if "-" in words:
            trios = zip(words, words[1:], words[2:], strict=False)
            self._cut_hyphens += sum(b == "-" and (a + c).isalpha() for a, b, c in trios)

    def language(self) -> Language:
        """English, cut as the sentences were, if they are English; and otherwise a Unicode language."""
        counts = Counter[str]()
        for word, count in self._words.items():
            counts[key(word)] += count
        compounds = (_HYPHENATED.fullmatch(word) for word in counts)
        whole = sum(counts[one[0]] for one in compounds if one and one[1] not in PREFIXES)
        if not _is_english(counts):
            return self._unicode(counts, hyphenated=whole >= self._cut_hyphens)
        informal = counts["nt"] > sum(counts[word] for word in _DROPPED_APOSTROPHES)
        informal = informal and counts["n't"] >= counts["nt"]  # or else it means nucleotides
        return Language(informal=informal, hyphenated=whole > self._cut_hyphens)

    def _unicode(self, counts: Counter[str], hyphenated: bool) -> Language:
        # A word that is far more often seen without its stop was only once left uncut.
        dotted = {word for word in counts if word.endswith(".") and word.strip(".")}
        stray = {word for word in dotted if counts[word[:-1]] > 4 * counts[word]}
        words = [word for word, _ in counts.most_common() if _LISTED.search(word)]
        words = [word for word in words if word not in stray]
        if sum(counts[word] for word in dotted if _ORDINAL.fullmatch(word)) > 1:
            words += [f"{number}." for number in range(1, 100)]
        short = {word[:-1] for word in words if word.endswith(".") and word.strip(".")}
        short |= {key(w) for w, count in self._before_stop.items() if 2 * count > counts[key(w)]}

        common, coverage = common_words(self._words)
        return Language(
            "unicode",
            hyphenated=hyphenated,
            words=tuple(dict.fromkeys(words)),
            abbreviations=tuple(sorted(short)),
            common=common,
            coverage=coverage,
        )


def common_words(counts: Mapping[str, int]) -> tuple[tuple[str, ...], float]:
    """A language's `common` and `coverage`, from the count of each word of its treebank."""
    lower = Counter({word: count for word, count in counts.items() if is_evidence(word)})
    common = {word: count for word, count in lower.most_common(_MOST_COMMON) if count > 1}
    # Left out of the treebank, an occurrence of a word seen twice would not have been common.
    covered = sum(count for count in common.values() if count > 2)
    listed = tuple(common) if len(common) >= _FEWEST_COMMON else ()
    return listed, round(covered / max(lower.total(), 1), 3)


def _is_english(counts: Counter[str]) -> bool:
    words = Counter[str]()
    for token, count in counts.items():
        words.update(dict.fromkeys(filter(is_evidence, token.split()), count))
    others = words.keys() - DEFAULT.rules.common
    if len(others) < _FEWEST_FOREIGN and all(map(str.isascii, others)):
        return True
    return sum(words[word] for word in others) <= (1 - _ENGLISH_SHARE) * words.total()
