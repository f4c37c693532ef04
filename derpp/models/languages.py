"""The language of a model: finding it, and learning it in training."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from derpp.models.protocol import Model
from derpp.text.foreign import LanguageCheck
from derpp.text.language import DEFAULT, UNNAMED, Language
from derpp.text.learning import WordCounts
from derpp.trees.linearised import unescape
from derpp.trees.tree import Tree

_ENGLISH_WORDS = ("the", "The", "a", "of", "and", "is")


def language_of(model: Model) -> Language:
    """The language in which a model reads raw text. It keeps whole the words of a user's own grammar."""
    language: Language = getattr(model, "language", DEFAULT)
    own = getattr(model, "own_words", ())
    if language.name == "terminals" and (grammar := model.pcfg):
        patterns = (*language.patterns, *(name[1:-1] for name in grammar.patterns))
        language = replace(language, patterns=patterns)
    return replace(language, words=(*language.words, *own)) if own else language


def words_of(model: Model) -> Collection[str] | None:
    """The words that a model knows, or None if it does not list them."""
    return getattr(model, "words", None)


def check_for(model: Model) -> LanguageCheck:
    """What warns of text in another language than a model's.

    It is silent unless the model's language is known.
    """
    return LanguageCheck(_known_language(model))


def language_name(model: Model) -> str | None:
    """The name of a model's language, such as "german", or None if that is not known."""
    language = _known_language(model)
    return language.name if language and language.name not in ("unicode", UNNAMED) else None


def _known_language(model: Model) -> Language | None:
    """A model's language, unless it is a user's own grammar.

    Nor is it known for a model that has the default language but few English words, as one of another
    language has if its file is from before models had languages.
    """
    language, words, own = language_of(model), words_of(model), getattr(model, "own_words", ())
    if language.segmentation:
        return language
    if words is None or own or language.name == "terminals":
        return None
    return (
        language
        if language != DEFAULT or sum(word in words for word in _ENGLISH_WORDS) >= 4
        else None
    )


def counted(
    examples: Iterable[tuple[Tree, float]], counts: WordCounts
) -> Iterator[tuple[Tree, float]]:
    """The same cleaned trees and weights, whose words are added to `counts` as they pass."""
    for tree, weight in examples:
        counts.add([word if word.isalnum() else unescape(word) for word in tree.leaves()])
        yield tree, weight
