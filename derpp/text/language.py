"""The language that a model brings: how raw text becomes the sentences and words that it knows."""

from collections.abc import Collection, Iterator
from dataclasses import astuple, dataclass, field
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Protocol

from derpp.errors.arguments import instance, items, real, wrong
from derpp.text.document import Segment
from derpp.text.sentence import Sentence

# Each is imported at first need, so that no kernel's machine code depends on it.
_RULES = {
    "english": "derpp.text.english.rules:EnglishRules",
    "unicode": "derpp.text.unicode:UnicodeRules",
    "terminals": "derpp.text.terminals:TerminalRules",
}


class TextRules(Protocol):
    """The tokeniser, the sentence splitter and the normal spelling that a `Language` describes."""

    @property
    def common(self) -> Collection[str]:
        """Frequent words in lower case, by which a text in the language is recognised."""

    def spans(self, text: str) -> list[tuple[int, int]]:
        """Where each token of one sentence starts and ends."""

    def tokens(self, text: str) -> tuple[str, ...] | None:
        """The tokens of one sentence, by a quicker way than `spans`; None if there is no such way.

        Between its first token and its last, the text must be printable, and all but spaces in tokens.
        """

    def odds(self, text: str) -> Iterator[tuple[int, float]]:
        """Each place at which a sentence of a paragraph may end, with the log odds that one does."""

    def spelled(self, sentence: Sentence | Segment) -> tuple[str, ...]:
        """A sentence's tokens in their normal spelling."""


@dataclass(frozen=True)
class Language:
    """A model's tokeniser, sentence splitter, normal spelling and head rules.

    Training learns a language from the treebank, and a model file stores it.
    `dataclasses.replace(model, language=...)` gives a model another one.

    Attributes:
        name: "english"; "unicode" for rules that suit any language; or "terminals", under which a
            token is the longest match of `words` or `patterns`, and a line is one sentence.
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

    def __post_init__(self) -> None:
        if instance(self.name, str, "a language's name") not in _RULES:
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
        return resolve_name(_RULES[self.name])(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Language, astuple(self)


# The language of a grammar that a user wrote, and of a model whose file names none.
DEFAULT = Language()
