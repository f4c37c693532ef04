"""The gaps between words at which a sentence may end, and what a classifier sees of each."""

import re
from collections.abc import Container, Iterator
from functools import partial
from typing import NamedTuple

from derpp.text.english import abbreviations
from derpp.text.memo import Memo

FOOTNOTE = r"[1-9¹²³⁴-⁹] [\d⁰¹²³⁴-⁹]{0,2} (?: [,–-] [\d⁰¹²³⁴-⁹]{1,3} ){0,6}"
# The endings of file names and domains that may have capitals, and that start no sentence.
SUFFIXES = (
    "(?i:com|org|edu|pdf|docx|xlsx?|pptx?|txt|csv|jpe?g|png|gif|exe|html?|xml|json|mp[34]|js|py|rmd)"
    r"|DOC|GOV|MD|Md|NET|ZIP|R(?![.&])"
)

_CLOSERS, _OPENERS = "\"'”’»)]}>*_", "\"'“‘«([{<*_¿¡"
_CITATION = r"\[[^\[\]]{1,24}\]"
_CANDIDATE = re.compile(
    rf"""(?P<stop> [.!?…;:。！？] )
    (?P<closers> [{re.escape(_CLOSERS)}]{{0,4}} )
    (?P<note> (?: \s? {_CITATION} ){{1,12}}
            | (?: (?<=[A-Za-z]{{3}}\.) | (?<=[)\]%”]\.) | (?<=[.!?]["”’)]) | (?=[¹²³⁴-⁹]) )
              {FOOTNOTE} )?
    (?= \s+ \S )""",
    re.VERBOSE,
)
_SMALL_STARTERS = (
    "the|we|he|she|they|you|but|and|there|our|his|her|their|this|that|then|when|because|after"
)
_LIKE_DOMAINS = "my|it|i|so|in|at|if"  # these start a sentence only after a common word
_UNSPACED = re.compile(
    rf"""(?P<stop> [.!?] ) (?<=[A-Za-z\d)%"”].) [!?]{{0,4}} ["”’)]{{0,2}}
    (?= [“(]? (?P<next> [A-Z][a-z]{{1,24}} | [IA] | (?:{_SMALL_STARTERS}|{_LIKE_DOMAINS})(?=[\s'’]) )
        (?: [\s,;:'’-] | [.!?] (?![a-z\d]) | $ ) )""",
    re.VERBOSE,
)
_ADDRESS = re.compile(r"[/\\@_=]|www\.|\.[a-z]+$|^\d{1,2}$")  # or a list's number, before a stop
_LAST_WORD = re.compile(r"[A-Za-z'’]*$")
_SUFFIX = re.compile(SUFFIXES)
_STARTERS = re.compile(
    "A|I|(?i:the|this|that|these|those|there|they|then|we|he|she|it|you|my|our|his|her|their|"
    "but|and|so|if|when|what|why|how|in|on|at|as|after|for|however|also|please|thanks?)"
)
_NEXT_WORDS = re.compile(r"\s+(\S{1,40})\S*\s*(\S{0,40})\s*(\S{0,40})")
_SPEECH = re.compile(
    r"(?:said|says|asked|asks|cried|cries|shouted|called|replied|answered|whispered|exclaimed|"
    r"yelled|demanded|added|muttered|screamed|snapped|roared|gasped|inquired|wondered)(?:$|[.,;:])"
)
_INITIALS = re.compile(r"(?:[^\W\d]{1,2}\.)+[^\W\d]")
_LIST_MARK = re.compile(r"\d{1,2}(?:\.\d{1,2})*|[A-Za-z]|[ivx]{2,4}|[IVX]{2,4}")
_JOINING = re.compile(r"[,;]$|^(?:and|or|then)$")
_RUNS = re.compile(r"(.)\1+")
_CONTEXT = 60  # characters before a stop


class Gap(NamedTuple):
    """White space after a stop, a colon or a semicolon, with the words around it."""

    end: int  # where the white space starts
    start: int  # where `word` starts
    before: str  # the word before `word`
    word: str  # without its stop
    stop: str
    closers: str  # quotes and brackets after the stop
    note: str  # citations or a footnote's number after those
    after: tuple[str, ...]  # the next three words; the later ones may be empty


def gaps(text: str) -> Iterator[Gap]:
    """The gaps of a paragraph, from left to right.

    >>> [gap.word for gap in gaps("Dr. Li came; we left.")]
    ['Dr', 'came']
    """
    for found in _CANDIDATE.finditer(text):
        left = text[max(found.start() - _CONTEXT, 0) : found.start()]
        *_, before, word = "", "", *left.rsplit(None, 2), *[""] * (not left[-1:].strip())
        if after := _NEXT_WORDS.match(text, found.end()):
            marks = found["stop"], found["closers"], found["note"] or ""
            yield Gap(found.end(), found.start() - len(word), before, word, *marks, after.groups())


def unspaced_ends(text: str, common: Container[str]) -> Iterator[int]:
    """The places at which a sentence ends although no space follows its stop.

    Args:
        common: Words that are usually written in lower case.

    >>> list(unspaced_ends("We left.The file is java.util.List now.", {"left"}))
    [8]
    """
    for found in _UNSPACED.finditer(text):
        left = text[max(found.start() - _CONTEXT, 0) : found.start()].split()[-1]
        word, following = _LAST_WORD.findall(left)[0], found["next"]
        if _ADDRESS.search(left) or _SUFFIX.fullmatch(following):
            continue
        is_short = len(word) == 1 or (word in abbreviations.KNOWN and word != "etc")
        if is_short and found["stop"] == ".":
            continue
        is_like_domain = following in _LIKE_DOMAINS.split("|") and found["stop"] == "."
        is_usual = word in common or (following.lower() in common and not is_like_domain)
        is_starter = following.istitle() and _STARTERS.fullmatch(following)
        if is_starter or (word.islower() and is_usual):
            yield found.end()


def ruled(gap: Gap, first: bool, common: Container[str]) -> bool | None:
    """Whether a sentence ends at a gap, in cases that training text has too few of; otherwise None.

    Args:
        first: Whether the gap's word is the first of its sentence.
        common: Words that are usually written in lower case.
    """
    word, following = gap.word.lstrip(_OPENERS), gap.after[0].lstrip(_OPENERS)
    if not gap.after[0].strip("." + _CLOSERS) and gap.after[0][0] not in "\"'*_":
        return False  # a spaced ellipsis, or a closing mark
    if gap.stop in "。！？":
        return True
    if gap.stop in "!?" and gap.closers:
        is_speaker = following == gap.after[0] and following.lower() not in common
        is_speaker |= following == "I"
        names = 1 + (gap.after[1][:1].isupper() and following[-1:] != ",")
        if following[:1].islower() or (is_speaker and _SPEECH.match(gap.after[names])):
            return False
    goes_on = gap.after[0].rstrip(",") in common
    if goes_on and word.istitle() and (gap.stop in "!?" or (gap.stop == "." and 1 < len(word) < 6)):
        return False  # an abbreviation or a name, such as Mass. or Yahoo!
    numbering = word in abbreviations.NUMBERING or word in abbreviations.NUMBERING_WORDS
    if gap.note[-1:].isdigit() and gap.stop in ".!?" and not numbering:
        return following[:1].isupper()
    if gap.stop != "." or gap.closers or gap.note:
        return None
    if word in abbreviations.LEADING or (numbering and following[:1].isdigit()):
        return False
    listed = gap.before.endswith(":") or (following.islower() and _JOINING.search(gap.before))
    if _LIST_MARK.fullmatch(word) and (first or (listed and not word.isupper())):
        return False
    if word in abbreviations.KNOWN and word != "al" and following[:1].isupper():
        return following.lower().rstrip(",") in common and not following.endswith(".")
    return None


def features(gap: Gap, caseless: bool, common: Container[str]) -> list[str]:
    """The names of a gap's binary features.

    Args:
        caseless: Whether the paragraph has no capital letter.
        common: Words that are usually written in lower case.
    """
    mark = gap.stop + _shape(gap.closers)[:2] + _shape(gap.note[-1:]) + "~" * caseless
    word, following = gap.word.lstrip(_OPENERS), gap.after[0].lstrip(_OPENERS)
    left, right = _kind(word, common), _kind(following.rstrip(".,;:!?" + _CLOSERS), common)
    opener = gap.after[0][:1] if following != gap.after[0] else ""
    case = opener + _shape(following[:1])
    return [
        f"mark {mark}",
        f"marks {mark} {case}",
        f"case {gap.stop}{caseless:d} {case[-1:]}",
        f"left {gap.stop}{caseless:d} {left}",
        f"right {gap.stop}{caseless:d} {right}",
        f"kinds {gap.stop}{caseless:d} {left} {opener}{right}",
        f"kind and case {mark} {left} {case}",
        f"word {gap.stop} {word.lower()}",
        f"word and case {gap.stop} {word} {case}",
        f"next {gap.stop} {following}",
        f"second {gap.stop} {case} {gap.after[1].lower() if gap.stop in ';:' else ''}",
        f"shape {gap.stop} {_shape(gap.word)[-4:]}",
        f"next shape {gap.stop} {_shape(gap.after[0])[:4]} {_shape(gap.after[1][:1])}",
        f"before {gap.stop} {_shape(gap.before)[:1]}{_shape(gap.before)[-1:]} {left}",
        f"word before {gap.stop} {gap.before.lower()} {left}",
    ]


def _kind(word: str, common: Container[str]) -> str:
    if word in abbreviations.KNOWN or word.title() in abbreviations.LEADING:
        return "abbreviation"
    if not word.isalpha():
        if _INITIALS.fullmatch(word):
            return "initials"
        return "dots" if word.endswith(".") else _shape(word[:1] + word[-1:])
    length = "common" if word.lower() in common else "short" if len(word) < 4 else "long"
    return f"{_shape(word[:2])}-{'letter' if len(word) == 1 else length}"


def _shape_of(text: str) -> str:
    """Each run of capitals as X, of other letters as x, and of digits as 9."""
    return _COLLAPSED[text.translate(_CLASSES)]


def _class_of(code: int) -> str:
    char = chr(code)
    return "X" if char.isupper() else "x" if char.isalpha() else "9" if char.isdigit() else char


_CLASSES, _COLLAPSED = Memo(_class_of), Memo(partial(_RUNS.sub, r"\1"), 1 << 12)
_shape = Memo(_shape_of, 1 << 12).__getitem__
