"""A tokeniser and a sentence splitter for any language, from Unicode and a treebank's words."""

import math
import unicodedata
from collections.abc import Iterable, Iterator

import regex

from derpp.text.document import Segment
from derpp.text.language import Language, TextRules
from derpp.text.sentence import Sentence
from derpp.text.spelling import CLUSTER, EXTENDS, INVISIBLE, UNSEEN, is_plain, plain

# Members of a character class: the scripts that put no space between words.
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\u30fc\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
PROCLITIC = regex.compile(r"\p{L}{1,7}'")  # l' and qu'
ENCLITIC = regex.compile(r"(?:['-]\p{L}{1,5}){1,2}")  # 's and -t-il

_SPACE = r"\s\x1c-\x1f"  # as for `str.split`
_CLUSTER = rf"(?: \p{{GCB=Prepend}}++ (?=[{_SPACE}]) | {CLUSTER} )"
_LETTER = rf"(?: (?![{UNSPACED}{INVISIBLE}]) (?=[\p{{L}}\p{{N}}_]) {_CLUSTER} )"
_JOINER = rf"(?: (?![{_SPACE}\p{{Cc}}\u200b]) [{INVISIBLE}] )"
_CLOSER = rf"""[\p{{Pe}}\p{{Pf}}"'“‘«{INVISIBLE}--[{_SPACE}]]"""
_STOP = regex.compile(
    rf"""(?P<stop> [\p{{Sentence_Terminal}}…]++ | [;:；] )
    (?P<closers> {_CLOSER}{{0,4}} (?: \s» (?!\S) )? ) (?!{EXTENDS})
    (?= (?P<space> \s*+ ) [^\p{{L}}\p{{N}}]{{0,4}}+ (?P<next> [\w\p{{M}}]{{0,40}} ) )""",
    regex.VERBOSE | regex.VERSION1,
)
_TIGHT = regex.compile(r"[。｡！？；।॥။។]")  # stops that need no space after them
_QUOTATIVE = regex.compile(r"と|って")  # in Japanese, a quotation's sentence goes on with these
_RUN = regex.compile(rf"(?![\p{{Han}}\p{{Hiragana}}\p{{P}}])[{UNSPACED}]")
_UNKNOWN = 20.0  # the cost of a token that is no listed word, in nats
_CONTEXT = 30  # characters before a stop


def key(word: str) -> str:
    """A word as a language lists it: composed, in lower case, and with the straight apostrophe."""
    return unicodedata.normalize("NFC", word).lower().replace("’", "'")


class UnicodeRules(TextRules):
    """The `TextRules` of a language other than English.

    Text is cut at white space and signs, and between any two characters of a script without spaces.
    The pieces are then joined into the likeliest sequence of the language's words, under a unigram
    model in which a word's probability follows from its rank by Zipf's law.

    >>> rules = UnicodeRules(Language("unicode", words=("北京", "大学", "l'")))
    >>> rules.spans("北京大学"), rules.spans("l'eau")
    ([(0, 2), (2, 4)], [(0, 2), (2, 5)])
    """

    def __init__(self, language: Language) -> None:
        self.common = frozenset(language.common)
        self._abbreviations = frozenset(map(key, language.abbreviations))
        words = [*dict.fromkeys(map(key, language.words))]
        self._costs = {word: 2 + math.log(rank) for rank, word in enumerate(words, 1)}
        self._prefixes = {word[:end] for word in words for end in range(1, len(word))}
        before, after = (_any_of(filter(kind.fullmatch, words)) for kind in (PROCLITIC, ENCLITIC))
        after = rf"(?: {after} (?!{_LETTER}) )"
        self._pattern = regex.compile(
            rf"""(?![{_SPACE}{INVISIBLE}]) (?:
              (?: https?:// | www\. ) [!#-&(-;=?-~]* [\w/--[^!-~]]
            | [\w.+\-&&[!-~]]{{1,64}} @ [a-zA-Z\d-]+ (?: \.[a-zA-Z\d-]+ )+
            | {before} (?={_LETTER}) | (?<=\w) {after}
            | {_LETTER}
              (?: (?: {_JOINER}+ | (?<=\d) [.,:/．] (?=\d) | (?<=[a-z]{{2}}) \. (?=[a-z]{{2}})
                    | (?!{after}) ['’·{"‐-" * language.hyphenated}] )? {_LETTER} )*
            | \.{{2,}} | -{{2,}} | [!?]+ | `` | '' | …+ | —+ ) (?!{EXTENDS})
            | (?![{_SPACE}]) {_CLUSTER}
            """,
            regex.VERBOSE | regex.VERSION1,
        )

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each token of one sentence starts and ends."""
        pieces = [found.span() for found in self._pattern.finditer(text)]
        if not is_plain(text):
            pieces = [span for span in pieces if not UNSEEN.fullmatch(text[slice(*span)])]
        keys = [key(text[start:end]) for start, end in pieces]
        # The stop of a sentence is a token of its own, also after an ordinal number or a short word.
        joinable = len(keys) - (keys[-1:] == ["."] and keys[-3:-2] != ["."])
        # best[n] = min over first < n: best[first] + cost(pieces[first:n]), with that `first`
        best = [(0.0, 0), *[(math.inf, 0)] * len(pieces)]
        for first, word in enumerate(keys):
            cost = best[first][0]
            best[first + 1] = min(best[first + 1], (cost + self._costs.get(word, _UNKNOWN), first))
            for last in range(first + 1, joinable):
                if word not in self._prefixes:
                    break
                word += " " * (pieces[last - 1][1] < pieces[last][0]) + keys[last]
                if word in self._costs:
                    best[last + 1] = min(best[last + 1], (cost + self._costs[word], first))
        spans: list[tuple[int, int]] = []
        after, in_run = len(pieces), False
        while after:
            first = best[after][1]
            start, end = pieces[first][0], pieces[after - 1][1]
            # Unknown letters of an alphabet or syllabary make one word, as they mean nothing apart.
            is_run = after - first == 1 and keys[first] not in self._costs
            is_run = is_run and bool(_RUN.match(keys[first]))
            if is_run and in_run and spans[-1][0] == end:
                end = spans.pop()[1]
            spans.append((start, end))
            after, in_run = first, is_run
        return spans[::-1]

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence of a paragraph may end: surely, perhaps, or only if need be."""
        caseless = text.islower()
        for found in _STOP.finditer(text):
            stop, following = found["stop"], found["next"]
            if not (found["space"] or _TIGHT.search(stop)) or found.end("space") == len(text):
                continue
            goes_on = following[:1].islower() and not (caseless and stop != "…")
            if stop in ";:；" or goes_on or (found["closers"] and _QUOTATIVE.match(following)):
                yield found.end(), -1.0
            elif stop == "." and not found["closers"] and self._is_short(text, found.start()):
                starts_anew = following.istitle() and following.lower() in self.common
                yield found.end(), 1.0 if starts_anew and len(following) > 1 else -2.0
            else:
                yield found.end(), math.inf

    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens in `plain` spelling."""
        tokens = sentence.tokens
        return tokens if is_plain("".join(tokens)) else tuple(map(plain, tokens))

    def _is_short(self, text: str, stop: int) -> bool:
        """Whether the word before a full stop is an abbreviation, an initial or a list's number."""
        *_, word = "", *text[max(stop - _CONTEXT, 0) : stop].split()
        word = word.lstrip("([\"'“„«»‘")
        is_initial = word[-1:].isupper() and word[-2:-1] in ("", ".", "-")
        is_first = stop < 4 and word.isdigit() and text[:stop].strip() == word
        return is_initial or is_first or key(word) in self._abbreviations


def _any_of(words: Iterable[str]) -> str:
    """A pattern for any of some clitics, in any case and with either apostrophe."""
    patterns = (regex.escape(word).replace("'", "['’]") for word in sorted(words, key=len))
    return f"(?i:{'|'.join([*patterns][::-1]) or '(?!)'})"
