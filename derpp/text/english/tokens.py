"""English text cut into tokens as GUM and CRAFT cut it; or informal text, as the English Web Treebank.

The patterns read the text of a `View`.
"""

import re
from collections.abc import Iterable
from functools import cache

from derpp.text.english.abbreviations import KNOWN, NUMBERING_WORDS
from derpp.text.english.gaps import FOOTNOTE, SUFFIXES
from derpp.text.english.view import CLIPPED

# Hyphens are tokens of their own, except after these.
PREFIXES = frozenset(
    """
    anti auto bi co counter cross de e ex extra hyper hypo inter intra macro meta micro mid mini
    multi neo non pan para peri post pre pro pseudo quasi re semi sub super trans tri ultra un
    uni vice x
    """.split()  # noqa: SIM905
)
# Each clitic that people type without its apostrophe, and the words that it then follows. Left out
# are the pairs that spell a common word, such as `well`, `were`, `its`, `ill` and `shed`.
BARE_CLITICS = {
    "nt": "ai are ca could did do does had has have is might must need sha should was were wo would",
    "s": "he here how she that there what when where who",
    "m": "i",
    "re": "they what you",
    "ve": "could i might must should they we who would you",
    "ll": "it that there they who you",
    "d": "he it they who you",
}
BARE_WORDS = [host + clitic for clitic, hosts in BARE_CLITICS.items() for host in hosts.split()]


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=lambda word: (-len(word), word))))


_CLITIC = r"(?i:n['’]t|['’](?:s|m|d|ll|re|ve))\b"
_FUSED = r"(?i:can(?=not\b)|gon(?=na\b)|wan(?=na\b)|got(?=ta\b))"
_BRACKETED = r"""\([^\s<>"“”()]*\)"""
_NO_ABBREVIATION = "".join(rf"(?<!\b{re.escape(word)}\.)" for word in KNOWN | NUMBERING_WORDS)
_NOTE = rf"""{FOOTNOTE} (?: \s+ ["“(]? [A-Z] | \s*$ )"""  # after the stop of a sentence
_HYPHEN = r"| [-‐‑](?=\w)"
_WORD_ENDS = r"(?! \w | [-'’]\w | \.[a-z\d] )"
_HOSTS = "|".join(
    f"(?:{_any_of(hosts.split())})(?={clitic}{_WORD_ENDS})"
    for clitic, hosts in BARE_CLITICS.items()
)
_INFORMAL = rf"""
    | (?<!\w) (?:
        (?= [A-Za-z]{{1,8}} [tsmeldTSMELD] \b ) (?! IM (?!\s[A-Z]{{2}}) ) (?i:{_HOSTS})
      | (?<!&) [\#@] (?! \d+[ap]m\b ) (?= \d*[^\W\d] ) \w+                      # mention, hashtag
      | ['’‘] (?i: {CLIPPED} | n['’]? ) (?!\w|-)
      | (?i: [a-z]{{2,20}}in | ol ) ['’] (?!\w|['’])
      | (?: [:;=] ['-]? [DPpOo/|()\]]{{1,3}} | <3+ | \^_*\^ | -_+- ) (?! [^\s.,!?] )
      )
"""


def plain_word(informal: bool) -> str:
    """A short cut for most tokens: letters before a space or comma, unless they end like a cut word."""
    cut = ["cannot", "gonna", "wanna", "gotta", *BARE_WORDS * informal]
    endings = {spelled[-3:] for word in cut for spelled in (word, word.title())}
    by_length = ([one for one in endings if len(one) == length] for length in (2, 3))
    return "[A-Za-z][a-z]*+ (?=[ ,])" + "".join(f"(?<!{_any_of(one)})" for one in by_length if one)


@cache
def pattern(informal: bool, hyphenated: bool) -> re.Pattern[str]:
    """The regular expression that matches each token, under two of a `Language`'s fields."""
    return re.compile(
        rf"""(?=\S) (?:
          {plain_word(informal)} | ,
        | (?: (?:https?|ftp):// | www\. ) (?: [^\s<>"“”()] | {_BRACKETED} )*    # URL
          (?: [^\s<>"“”'’.,;:!?()\[\]] | {_BRACKETED} )
        | \w[\w.+-]{{0,63}} @ \w[\w-]* (?:\.\w[\w-]*)+                          # e-mail address
        | -[LR][RSC]B-
        | (?<=\w) {_CLITIC} | (?<!\w) (?=.[^\W\d]) {_CLITIC}
        | {_FUSED}
        {_INFORMAL * informal}
        | (?= [A-Za-z]{{1,6}} \. )
          (?: {_any_of(KNOWN)} | (?:[A-Za-z]\.)+[A-Za-z] | [A-HJ-Z] | [A-Z][a-z]+ (?=\.[,;])
            | (?:{_any_of(NUMBERING_WORDS)}) (?=\.\s?\d) )
          \. (?! \w | \.\. | [\s"'”’)\]]*$ )                     # the last full stop is its own
        | (?: Ph\.D | (?:[A-Za-z]\.)+[A-Za-z] | etc | al | Inc | Jr ) \.
          (?=[\s"'”’)\]]*$) (?<!\.\.)
        | (?<!\w) (?: [\#@](?=[^\W\d]) | \.(?=\d) (?! (?<=[)\]%”]\.) {_NOTE} )
                    | ['’](?=\d\ds?\b(?!['’])) | °(?=[CF]\b) )?
          (?: (?i:{_any_of(PREFIXES)}) [-‐‑] (?=\w) )*
          \w
          (?: (?!{_CLITIC})
              (?: \w | (?<=\d)[.,:/](?=\d) | ['’](?=[^\W\d]) {_HYPHEN * hyphenated}
                | \. (?= [a-z\d] | (?:{SUFFIXES})\b )
                     (?! (?<=[A-Za-z]{{3}}\.) (?={_NOTE}) {_NO_ABBREVIATION} )
                | (?<=[A-Z])[&.](?=[A-Z]\b|[A-Z]{{2}}) ) )*
        | \w+
        | \.{{2,}} | -{{2,}} | [!?]+ | \*+ | `` | '' | [:;]-?[()](?!\S)(?<!\w..)
        | \S )
        """,
        re.VERBOSE,
    )
