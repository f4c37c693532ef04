"""Which language a file starts in, and whether a paragraph is plainly in another."""

from collections.abc import Callable, Collection, Sequence

import regex

from derpp.text.foreign import is_evidence
from derpp.text.identifying import Identified, identify
from derpp.text.wrapping import has_stop

OPENING = 2000  # characters at the start of a file that say which language it is in

_GLANCE, _LOOKED_AT = 120, 4000  # characters of a paragraph: for a first look, and in all
_FAMILIAR = 0.75  # a text with this share of common words is in their language
_STRANGE = 0.3  # and one with less may be in a language whose words are not known
_MOSTLY = 0.6  # of a text's letters are in its language
# The least bytes of letters that show: another script; a language whose common words the text has; one
# whose words are not known; and any language, whatever the words.
_IN_OTHER_SCRIPT, _WITH_WORDS, _WITHOUT_WORDS, _BY_LETTERS = 10, 20, 36, 250
_FEWEST_WORDS = 3  # in lower case
_SCRIPTS = {"russian": r"\p{Cyrillic}", "japanese": r"\p{Han}\p{Hiragana}\p{Katakana}"}
_SCRIPTS["chinese"], _LATIN = r"\p{Han}", r"\p{Latin}"
_SIGNS = ".,;:!?\"'()“”„«»’"
_LIKE_ENGLISH = "scots"  # what the detector makes of English in dialect

Common = Callable[[str], Collection[str] | None]  # the common words of a language that has a model


def language_of_text(text: str, expected: str, common: Common) -> str:
    """The language of a paragraph, which is the `expected` one unless the text is plainly in another.

    The detector alone takes names and short lines for all manner of languages. So its verdict stands
    only for a long text, for another script, or if the text's words in lower case bear it out.

    >>> words = {"english": {"the", "is"}}.get
    >>> language_of_text("Nie wiem, dokąd wczoraj wieczorem poszli wszyscy nasi goście.", "english", words)
    'polish'
    >>> language_of_text("Carol St Clair, 12:01", "english", words)
    'english'
    """
    own = common(expected) or ()
    first = [word for word in text[:_GLANCE].split() if word.islower() and word.isalpha()]
    if len(first) > _FEWEST_WORDS and sum(map(own.__contains__, first)) >= _FAMILIAR * len(first):
        return expected
    found = identify(text := text[:_LOOKED_AT])
    if not found or found.name in (expected, _LIKE_ENGLISH) or found.share < _MOSTLY:
        return expected
    return found.name if _is_plain(found, text, expected, common) else expected


def language_of_opening(text: str, expected: str, common: Common) -> str:
    """The language of a file, from its start. Here even one short sentence counts, if its words agree.

    >>> words = {"english": {"the", "is"}, "german": {"der", "ist"}}.get
    >>> language_of_opening("Der Hund schläft.", "english", words)
    'german'
    """
    if (found := language_of_text(text, expected, common)) != expected or len(text) > _GLANCE:
        return found
    words, own = [word.strip(_SIGNS + "¿¡") for word in text.split()], common(expected) or ()
    lower = [word.lower() for word in words if word.isalpha()]
    is_sentence = len(lower) >= _FEWEST_WORDS and has_stop(text) and any(map(str.islower, words))
    if not is_sentence or 2 * _share(lower, own) > 1:
        return expected
    guessed = identify(text, guess=True)
    if not guessed or guessed.name == expected or (theirs := common(guessed.name)) is None:
        return expected
    lead = _share(lower, theirs) - _share(lower, own)
    is_borne_out = lead >= 0.5 or (lead > 0 and all(one in theirs for one in lower if one in own))
    return guessed.name if is_borne_out else expected


def _is_plain(found: Identified, text: str, expected: str, common: Common) -> bool:
    if found.letters >= _BY_LETTERS and not text.istitle():
        return True
    script = _SCRIPTS.get(expected, _LATIN)
    is_latin = 2 * len(regex.findall(rf"[{_LATIN}]", text)) > len(regex.findall(r"\p{L}", text))
    if not is_latin:
        strange = len(regex.findall(rf"(?![{script}{_LATIN}])\p{{L}}", text))
        if 3 * strange > len(regex.findall(rf"[{script}]", text)):
            return found.letters >= _IN_OTHER_SCRIPT
    words = [*filter(is_evidence, (word.strip(_SIGNS) for word in text.split()))]
    if len(words) < _FEWEST_WORDS or found.letters < _WITH_WORDS:
        return not (is_latin or " " in text.strip()) and found.letters >= 2 * _WITHOUT_WORDS
    own = _share(words, common(expected))
    if (theirs := common(found.name)) is not None:
        return _share(words, theirs) > own + 1 / (len(words) + 1)
    return own < _STRANGE and found.letters >= _WITHOUT_WORDS


def _share(words: Sequence[str], common: Collection[str] | None) -> float:
    return sum(word in common for word in words) / len(words) if common else 0.0
