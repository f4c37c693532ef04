"""Looking a text's words up in a dictionary of their language: LemmInflect's, or simplemma's."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from itertools import chain

from derpp.models.neural.annotation.dictionary import NO_DICTIONARY, Dictionary
from derpp.models.neural.extra import needing_extra

_FEW_FORMS = 20_000  # a text with fewer shows too few of the language's lemmas
_REGULAR = "s", "ed", "ing", "er", "est"  # endings in English
_MOST_FORMS, _MOST_LEMMAS = 90_000, 300_000
# These of simplemma's dictionaries may hold entries of FreeLing's that are under the GPL, the AGPL or
# non-commercial terms, which would pass to the model.
_RESTRICTED = ("ast", "ca", "cy", "en", "nb", "pt", "ru", "sl")


def dictionary_for(language: str | None, tokens: Counter[str]) -> Dictionary:
    """The lemmas of a text's words. If those are few, all the dictionary's lemmas are added.

    Args:
        language: Its code in ISO 639-1. One without a dictionary gives an empty one.
    """
    words = [word for word, _ in tokens.most_common() if word.isalpha()]
    words += _english_inflections(words) if language == "en" else ()
    if not (source := _source(language)):
        return NO_DICTIONARY
    (lemma_of, every), found = source, dict[str, str]()
    for word in words:
        for form in word, word.lower():
            if len(found) < _MOST_FORMS and (lemma := lemma_of(form)) and lemma.isalpha():
                found[form] = lemma
    return Dictionary.of(found, every() if len(found) < _FEW_FORMS else ())


@lru_cache(maxsize=1)
def _source(
    language: str | None,
) -> tuple[Callable[[str], str | None], Callable[[], Iterable[str]]] | None:
    """What gives a form's lemma in a language, and what gives all its lemmas."""
    with needing_extra("learning lemmas"):
        if language == "en":
            from lemminflect import getAllLemmas

            return lambda form: _inflected_from(form, getAllLemmas(form)), tuple
        from simplemma.strategies.dictionaries import DefaultDictionaryFactory
        from simplemma.strategies.dictionaries.dictionary_factory import SUPPORTED_LANGUAGES
    if language is None or language not in SUPPORTED_LANGUAGES or language in _RESTRICTED:
        return None
    listed = DefaultDictionaryFactory().get_dictionary(language)

    def shortest() -> list[str]:
        return sorted(sorted({*filter(str.isalpha, listed.values())}), key=len)[:_MOST_LEMMAS]

    return listed.get, cache(shortest)


def _english_inflections(words: Iterable[str]) -> list[str]:
    """Every form of each word that is a lemma, and every irregular form of any other lemma."""
    with needing_extra("learning lemmas"):
        from lemminflect import config
        from lemminflect.codecs.InflectionLUCodec import InflectionLUCodec
    own = {*map(str.lower, words)}
    return [
        form
        for lemma, by_tag in InflectionLUCodec.load(config.inflection_lu_fn).items()
        for form in chain(*by_tag.values())
        if form.isalpha() and (lemma in own or not _is_regular(form, lemma))
    ]


def _is_regular(form: str, lemma: str) -> bool:
    return form == lemma or (form.startswith(lemma[:-1]) and form.endswith(_REGULAR))


def _inflected_from(form: str, lemmas: dict[str, tuple[str, ...]]) -> str | None:
    """Of an English form's lemmas by part of speech, one other than itself if there is any."""
    firsts = [lemmas[tag][0] for tag in ("VERB", "NOUN", "ADJ", "ADV") if tag in lemmas]
    return min(firsts, key=form.__eq__) if firsts and form.islower() else None
