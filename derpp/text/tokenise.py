"""English text cut into tokens as GUM and CRAFT cut it, without changing a character."""

import re
from bisect import bisect
from collections.abc import Iterable

from derpp.text.abbreviations import KNOWN, NUMBERING_WORDS
from derpp.text.sentence import Sentence

# Hyphens are tokens of their own, except after these.
_PREFIXES = """
    anti auto bi co counter cross de e ex extra hyper hypo inter intra macro meta micro mid mini
    multi neo non pan para peri post pre pro pseudo quasi re semi sub super trans tri ultra un
    uni vice x
"""


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=lambda word: (-len(word), word))))


_MARK = (
    r"\u0300-\u036f\u0483-\u0489\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0981-\u0dff\u0e31-\u0e4e"
)
_LETTER = rf"[\w{_MARK}\u00ad\u200c\u200d]"
_CLITIC = rf"(?i:n['’]t|['’](?:s|m|d|ll|re|ve))(?!{_LETTER})"
_FUSED = r"(?i:can(?=not\b)|gon(?=na\b)|wan(?=na\b)|got(?=ta\b))"
_BRACKETED = r"""\([^\s<>"“”()]*\)"""
_TOKEN = re.compile(
    rf"""
      (?: (?:https?|ftp):// | www\. ) (?: [^\s<>"“”()] | {_BRACKETED} )*        # URL
      (?: [^\s<>"“”'’.,;:!?()\[\]] | {_BRACKETED} )
    | \w[\w.+-]{{0,63}} @ \w[\w-]* (?:\.\w[\w-]*)+                              # e-mail address
    | -[LR][RSC]B-
    | (?<=\w) {_CLITIC} | (?<!\w) (?=.[^\W\d]) {_CLITIC}
    | {_FUSED}
    | (?= [A-Za-z]{{1,6}} \. )
      (?: {_any_of(KNOWN)} | (?:[A-Za-z]\.)+[A-Za-z] | [A-HJ-Z] | [A-Z][a-z]+ (?=\.[,;])
        | (?:{_any_of(NUMBERING_WORDS)}) (?=\.\s?\d) )
      \. (?! \w | \.\. | [\s"'”’)\]]*$ )                         # the last full stop is its own
    | (?: Ph\.D | (?:[A-Za-z]\.)+[A-Za-z] | etc | al | Inc | Jr ) \. (?=[\s"'”’)\]]*$) (?<!\.\.)
    | (?<!\w) (?: [\#@](?=[^\W\d]) | \.(?=\d) | ['’](?=\d\ds?\b(?!['’])) | °(?=[CF]\b) )?
      (?: (?i:{_any_of(_PREFIXES.split())}) [-‐‑] (?=\w) )*
      {_LETTER}
      (?: (?!{_CLITIC}) (?: {_LETTER} | (?<=\d)[.,:/](?=\d) | ['’](?=[^\W\d])
                          | \.(?=[a-z\d]) | (?<=[A-Z])[&.](?=[A-Z]\b|[A-Z]{{2}}) ) )*
    | {_LETTER}+
    | \.{{2,}} | -{{2,}} | [!?]+ | \*+ | `` | '' | [:;]-?[()](?!\S)(?<!\w..)
    | [\U0001f1e6-\U0001f1ff]{{2}}
    | \S (?: [{_MARK}\ufe0f\u20e3\U0001f3fb-\U0001f3ff] | \u200d\S )*           # any other sign
    """,
    re.VERBOSE,
)
_WORD = re.compile(r"\S+")
_INVISIBLE = re.compile(r"[\x00-\x1f\x7f\u00ad\u200b-\u200f\u202a-\u202e\u2060\ufeff]+")


def tokenise(text: str, start: int = 0, end: int | None = None, before: int = 0) -> Sentence:
    """The tokens of `text[start:end]` as one sentence, with their offsets in `text`.

    `before` is how many white-space words `text[:start]` has.

    >>> " ".join(tokenise("Dr. Lee's well-known co-author didn't pay $1,000 (yet).").tokens)
    "Dr. Lee 's well - known co-author did n't pay $ 1,000 ( yet ) ."
    """
    end = len(text) if end is None else end
    matches = _TOKEN.finditer(text, start, end)
    visible = [match for match in matches if not _INVISIBLE.fullmatch(match[0])]
    offsets = tuple(m.span() for m in visible)
    gaps = [m.end() for m in _WORD.finditer(text, start, end)]
    words = tuple(before + bisect(gaps, first) for first, _ in offsets)
    return Sentence(tuple(m[0] for m in visible), offsets=offsets, words=words, text=text)
