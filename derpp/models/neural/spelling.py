"""What a network reads of a word. Model files depend on it, so it must not change."""

import re

from derpp.grammar.unknown import spelling

SHAPES = 20

_PLAIN = {"``": '"', "''": '"', "`": "'", "—": "--", "„": '"'}
_DIGIT = re.compile(r"\d")


def plain(word: str) -> str:
    """A word with one spelling for each bracket, quote and dash, on which treebanks differ.

    >>> [plain(word) for word in ("-LRB-", "``", "”", "n’t")]
    ['(', '"', '"', "n't"]
    """
    if word.isascii() and word.isalnum():
        return word
    word = spelling(word)
    return _PLAIN.get(word, word)


def form(word: str) -> str:
    """A word as a vocabulary lists it: plain, in lower case, with 0 for each digit.

    >>> form("B52s")
    'b00s'
    """
    if word.isascii() and word.isalpha():
        return word.lower()
    return _DIGIT.sub("0", plain(word).lower())


def shape(word: str) -> int:
    """A number below SHAPES for a word's case, and for whether it has a digit or an inner hyphen."""
    is_letters = word.isascii() and word.isalpha()
    word = word if is_letters else plain(word)
    if word.islower():
        case = 0
    elif word.istitle():
        case = 1
    elif word.isupper():
        case = 2
    else:
        case = 3 if word.lower() != word else 4
    if is_letters:
        return 4 * case
    return 4 * case + 2 * bool(_DIGIT.search(word)) + ("-" in word[1:-1])
