"""A sentence on its way to the parser."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from derpp.errors import DerppError
from derpp.errors.arguments import instance, items, wrong


class MultiwordToken(NamedTuple):
    """A written token that stands for the words from `start` up to `end`, as `zum` does for `zu dem`."""

    start: int
    end: int
    form: str


class ConlluExtras(NamedTuple):
    """What a sentence of CoNLL-U has beside its words and their analysis."""

    comments: tuple[str, ...]  # whole lines
    misc: tuple[str, ...]  # the last cell of each word
    multiword_misc: tuple[str, ...]  # and of each multiword token


@dataclass(frozen=True)
class Sentence:
    """A tokenised sentence, with any tags and whatever else is known of its source.

    Attributes:
        tokens: The syntactic words. A list or another iterable is turned into a tuple.
        tags: For each word, the part-of-speech tag that the parser must give it, or None for any.
        offsets: For each token, the start and end of its characters in its line.
        line: The number of the line of raw text that held the sentence, from 1.
        fault: Why the sentence could not be read. Its result is `no_parse`, with this reason.
        fields: Further fields of the input, which pass through to the sentence's JSON record.
        words: For each token, which white-space word of its line it is in, from 0.
        text: The text in which `offsets` count, such as the line. Without offsets, phrases look for
            the tokens in it.
        file: The name of the file that held the sentence.
        regions: For a row of a table, the title of each column of text and where it ends in `text`.
        multiwords: The written tokens that hold several words, in order, each as (start, end, form).
        language: The name of the language that a command has found the sentence's paragraph to be in.
        is_heading: Whether its document marks it as a heading.
        conllu: If it was read from CoNLL-U, what passes through to CoNLL-U that is written.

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
    regions: tuple[tuple[str, int], ...] = field(default=(), repr=False, compare=False)
    multiwords: tuple[MultiwordToken, ...] = field(default=(), repr=False)
    language: str | None = field(default=None, repr=False, compare=False)
    is_heading: bool = field(default=False, repr=False, compare=False)
    conllu: ConlluExtras | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if type(self.tokens) is not tuple:
            vars(self)["tokens"] = tuple(items(self.tokens, "tokens"))
        if self.tags is not None and type(self.tags) is not tuple:
            vars(self)["tags"] = tuple(items(self.tags, "tags"))

    @property
    def written(self) -> list[MultiwordToken]:
        """Every written token, with the words that it holds.

        >>> [token.form for token in Sentence(["zu", "dem", "Zug"], multiwords=((0, 2, "zum"),)).written]
        ['zum', 'Zug']
        """
        found = [MultiwordToken(at, at + 1, word) for at, word in enumerate(self.tokens)]
        for start, end, form in reversed(self.multiwords):
            found[start:end] = [MultiwordToken(start, end, form)]
        return found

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
    done = 0
    for token in instance(sentence.multiwords, tuple, "multiwords"):
        match token:
            case (int(start), int(end), str()) if done <= start < end - 1 < len(sentence.tokens):
                done = end
            case _:
                raise wrong(token, "a multiword token", "(start, end, form), over later words")
    return sentence
