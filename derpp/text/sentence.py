"""A sentence on its way to the parser."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from derpp.errors import DerppError
from derpp.errors.arguments import instance, items


@dataclass(frozen=True)
class Sentence:
    """A tokenised sentence, with any tags and whatever else is known of its source.

    Attributes:
        tokens: The words. A list or another iterable is turned into a tuple.
        tags: For each word, the part-of-speech tag that the parser must give it, or None for any.
        offsets: For each token, the start and end of its characters in its line.
        line: The number of the line of raw text that held the sentence, from 1.
        fault: Why the sentence could not be read. Its result is `no_parse`, with this reason.
        fields: Further fields of the input, which pass through to the sentence's JSON record.
        words: For each token, which white-space word of its line it is in, from 0.
        text: The text in which `offsets` count, such as the line. Without offsets, phrases look for
            the tokens in it.
        file: The name of the file that held the sentence.

    Raises:
        DerppError: The tokens or tags are not iterable. A parser checks that they are strings, and
            equal in number.

    >>> list(Sentence(["time", "flies"], ["NN", None]).tagged())
    [('time', 'NN'), ('flies', None)]
    """

    tokens: tuple[str, ...]
    tags: tuple[str | None, ...] | None = None
    offsets: tuple[tuple[int, int], ...] | None = None
    line: int | None = None
    fault: str | None = None
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False)
    words: tuple[int, ...] | None = None
    text: str | None = field(default=None, repr=False, compare=False)
    file: str | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if type(self.tokens) is not tuple:
            vars(self)["tokens"] = tuple(items(self.tokens, "tokens"))
        if self.tags is not None and type(self.tags) is not tuple:
            vars(self)["tags"] = tuple(items(self.tags, "tags"))

    def tagged(self) -> Iterator[tuple[str, str | None]]:
        """Pair each token with its given tag.

        Returns:
            An iterator over (token, tag), where the tag is None if none was given.

        Raises:
            DerppError: The tokens and tags differ in number.
        """
        return zip(self.tokens, self._tags(), strict=True)

    def __add__(self, more: "Sentence") -> "Sentence":
        instance(more, Sentence, "what is added to a sentence")
        return Sentence(self.tokens + more.tokens, self._tags() + more._tags())

    def _tags(self) -> tuple[str | None, ...]:
        if self.tags and len(self.tags) != len(self.tokens):
            raise DerppError(f"{len(self.tokens)} tokens, but {len(self.tags)} tags")
        return self.tags or (None,) * len(self.tokens)


def checked(sentence: Sentence) -> Sentence:
    """The same sentence, or a DerppError unless it has string tokens and fitting tags."""
    for token in sentence.tokens:
        if not isinstance(token, str):
            raise DerppError(f"a token must be a string, not {type(token).__name__}")
    if sentence.text is not None:
        instance(sentence.text, str, "a sentence's text")
    if sentence.tags is not None and len(sentence.tags) != len(sentence.tokens):
        raise DerppError(f"{len(sentence.tokens)} tokens, but {len(sentence.tags)} tags")
    for tag in sentence.tags or ():
        if tag is not None and not isinstance(tag, str):
            raise DerppError(f"a tag must be a string or None, not {type(tag).__name__}")
    return sentence


_UNSET = vars(Sentence(()))


def raw_sentence(
    tokens: tuple[str, ...],
    offsets: tuple[tuple[int, int], ...],
    words: tuple[int, ...],
    text: str,
    line: int | None,
) -> Sentence:
    """A sentence that was cut from raw text. `Sentence(...)` is slower."""
    sentence = object.__new__(Sentence)
    vars(sentence).update(
        _UNSET, tokens=tokens, offsets=offsets, words=words, text=text, line=line, fields={}
    )
    return sentence


def changed(sentence: Sentence, **changes: Any) -> Sentence:
    """A copy of a sentence with other values for some attributes. `replace` is slower."""
    copy = object.__new__(type(sentence))
    vars(copy).update(vars(sentence), **changes)
    return copy
