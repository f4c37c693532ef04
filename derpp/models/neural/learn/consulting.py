"""Looking a text's words up in simplemma's dictionary of their language."""

from collections.abc import Iterable

from derpp.models.neural.annotation.dictionary import NO_DICTIONARY, Dictionary
from derpp.models.neural.extra import needing_extra

_FEW_FORMS = 20_000  # a text with fewer shows too few of the language's lemmas
_MOST_FORMS, _MOST_LEMMAS = 90_000, 300_000


def dictionary_for(language: str | None, words: Iterable[str]) -> Dictionary:
    """The lemmas of some words, which come commonest first. If those are few, all lemmas are added.

    Args:
        language: Its code in ISO 639-1. One that simplemma lacks gives an empty dictionary.
    """
    with needing_extra("learning lemmas"):
        from simplemma.strategies.dictionaries import DefaultDictionaryFactory
        from simplemma.strategies.dictionaries.dictionary_factory import SUPPORTED_LANGUAGES
    if language is None or language not in SUPPORTED_LANGUAGES:
        return NO_DICTIONARY
    listed, found = DefaultDictionaryFactory().get_dictionary(language), dict[str, str]()
    for word in filter(str.isalpha, words):
        for form in word, word.lower():
            if len(found) < _MOST_FORMS and (lemma := listed.get(form)) and lemma.isalpha():
                found[form] = lemma
    further = {*filter(str.isalpha, listed.values())} if len(found) < _FEW_FORMS else ()
    return Dictionary.of(found, sorted(further, key=lambda word: (len(word), word))[:_MOST_LEMMAS])
