"""The language that a model brings: how raw text becomes the sentences and words that it knows."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass, field, fields
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, TypeAlias

from derpp.errors.arguments import instance, items, optional, real, wrong
from derpp.text.document import Segment, Spans
from derpp.text.learnt.weights import Segmentation
from derpp.text.sentence import MultiwordToken, Sentence

# Each is imported at first need, so that no kernel's machine code depends on it.
_RULES = {
    "english": "derpp.text.english.rules:EnglishRules",
    "unicode": "derpp.text.unicode:UnicodeRules",
    "terminals": "derpp.text.terminals:TerminalRules",
}
_LEARNT_RULES = "derpp.text.learnt.rules:LearntRules"
UNNAMED = "learnt"  # the name of a learnt language that was given none

Words: TypeAlias = tuple[tuple[str, ...], Spans | None, tuple[MultiwordToken, ...]]


class TextRules(ABC):
    """The tokeniser, the sentence splitter and the normal spelling that a `Language` describes."""

    common: Collection[str]  # frequent words in lower case, by which the language is recognised

    @abstractmethod
    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each token of one sentence starts and ends."""

    def tokens(self, text: str) -> tuple[str, ...] | None:
        """The tokens of one sentence, by a quicker way than `spans`; None if there is no such way.

        Between its first token and its last, the text must be printable, and all but spaces in tokens.
        """
        return None

    def words(self, text: str) -> Words:
        """The words of one sentence, their places and its multiword tokens, as a `Segment` has them."""
        if (tokens := self.tokens(text)) is not None:
            return tokens, None, ()
        spans = self.spans(text)
        return tuple([text[first:last] for first, last in spans]), spans, ()

    @abstractmethod
    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence of a paragraph may end, with the log odds that one does."""

    @abstractmethod
    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens in their normal spelling."""


@dataclass(frozen=True)
class Language:
    """A model's tokeniser, sentence splitter, normal spelling and head rules.

    Training learns a language from the treebank, and a model file stores it.
    `dataclasses.replace(model, language=...)` gives a model another one.

    Attributes:
        name: "english"; "unicode" for rules that suit any language; or "terminals", under which a
            token is the longest match of `words` or `patterns`, and a line is one sentence. With
            a `segmentation`, it is any name, such as "german".
        informal: In English, cut `dont` as `do` `nt`, and keep whole clipped words such as `talkin'`,
            mentions, hashtags and emoticons.
        hyphenated: Keep a word with hyphens whole.
        words: Words that the tokeniser keeps whole. Under "unicode" they are in order of falling
            frequency, and include clitics and the words of scripts without spaces.
        abbreviations: Under "unicode", the words after which a full stop seldom ends a sentence.
        common: Under "unicode", frequent words in lower case. Without any, no text looks foreign.
        coverage: The share of a text's words in lower case that are expected to be common.
        heads: A table of head rules, as `train --heads` reads it; if empty, the Penn Treebank's.
        patterns: Under "terminals", regular expressions for tokens.
        segmentation: The tokeniser and splitter that were learnt from a treebank in CoNLL-U.

    Raises:
        DerppError: The name is unknown, or a field has the wrong type.

    >>> import derpp
    >>> derpp.sentences("I dont mind.", Language(informal=True))[0].tokens
    ('I', 'do', 'nt', 'mind', '.')
    """

    name: str = "english"
    informal: bool = False
    hyphenated: bool = False
    words: tuple[str, ...] = field(default=(), repr=False)
    abbreviations: tuple[str, ...] = field(default=(), repr=False)
    common: tuple[str, ...] = field(default=(), repr=False)
    coverage: float = field(default=0.75, repr=False)
    heads: str = field(default="", repr=False)
    patterns: tuple[str, ...] = field(default=(), repr=False)
    segmentation: Segmentation | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        is_learnt = optional(self.segmentation, Segmentation, "the segmentation")
        if instance(self.name, str, "a language's name") not in _RULES and not is_learnt:
            raise wrong(self.name, "a language's name", " or ".join(map(repr, _RULES)))
        for name in "words", "abbreviations", "common", "patterns":
            if isinstance(words := getattr(self, name), str):
                raise wrong(words, name, "a list of strings")
            vars(self)[name] = tuple(instance(one, str, "a word") for one in items(words, name))
        instance(self.heads, str, "a table of head rules")
        vars(self).update(
            informal=bool(self.informal),
            hyphenated=bool(self.hyphenated),
            coverage=real(self.coverage, "the coverage", 0, 1),
        )

    @cached_property
    def rules(self) -> TextRules:
        """The tokeniser, the splitter and the spelling, ready to use."""
        return resolve_name(_LEARNT_RULES if self.segmentation else _RULES[self.name])(self)

    @property
    def identity(self) -> str:
        """A text that tells this language from any other. Folders of parts store its hash."""
        return repr(astuple(self)[: None if self.segmentation else -1])

    def __reduce__(self) -> tuple[Any, ...]:
        return Language, tuple(getattr(self, part.name) for part in fields(self))


# The language of a grammar that a user wrote, and of a model whose file names none.
DEFAULT = Language()
