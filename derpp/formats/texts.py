"""The library's ways from a text, or from files, to sentences."""

from collections.abc import Collection, Iterator
from dataclasses import fields
from functools import cache
from typing import Any

from derpp.errors import DerppError, quoted
from derpp.errors.arguments import instance, items, optional
from derpp.files.paths import PathLike
from derpp.formats.inputs import InputOptions
from derpp.formats.readers import read_files
from derpp.text.document import Document, Segment
from derpp.text.language import Language
from derpp.text.segmenter import Segmenter
from derpp.text.sentence import Sentence

_INFORMAL = Language(informal=True)  # that of `english-neural-2`


def sentences(
    text: str, language: Language | None = None, *, unwrap: bool | None = None
) -> list[Sentence]:
    r"""Cut a raw text into tokenised sentences, as `derpp parse` cuts a file.

    Args:
        text: Any number of sentences and lines.
        language: The tokeniser and splitter, such as a parser's `language`; by default those of
            `english-neural-2`.
        unwrap: Whether a single line break is a space, or ends a sentence. By default that is
            decided for each, so that wrapped prose is joined and other lines stay apart.

    Returns:
        The sentences. Each has the whole text as its `text`, with `offsets` and `words` that count
        from the start of it, and the number of the `line` on which its paragraph starts.

    Raises:
        DerppError: The text is not a string, or the language is no `Language`.

    >>> [(one.tokens, one.offsets[0]) for one in sentences("Dr. Li left. We stayed.\nGood.")]
    [(('Dr.', 'Li', 'left', '.'), (0, 3)), (('We', 'stayed', '.'), (13, 15)), (('Good', '.'), (24, 28))]
    """
    segmenter = _segmenter(language)
    found = segmenter.lines(Document(instance(text, str, "the text"), "lines"), unwrap)
    return [*map(Segment.sentence, found)]


def read_sentences(
    *paths: PathLike, language: Language | None = None, **options: Any
) -> Iterator[Sentence]:
    """Read the sentences of files and folders lazily, as the commands do.

    Each file is read as what it is: text, a table, JSON Lines, CoNLL-U, a treebank, HTML, Markdown,
    subtitles, Word or PDF. A file of a folder that cannot be read is passed over, with a warning.

    Args:
        *paths: Files and folders; `-` is standard input.
        language: The tokeniser and splitter, such as a parser's `language`; by default those of
            `english-neural-2`.
        **options: The commands' options for input: `input`, `encoding`, `unwrap`, `split`, `text`,
            `keep`, `markup`, `sheet` and `skip_bad`.

    Returns:
        An iterator over the sentences, each with its `file`, `line`, `offsets` and `fields`, as far as
        it has them. `Parser.parse_stream` takes it.

    Raises:
        DerppError: An option is unknown or unsuitable, or a file is missing or cannot be read.

    >>> first = next(read_sentences("corpora/items.csv", text="start"))
    >>> first.tokens[:2], first.fields["item"]
    (('The', 'woman'), '1')
    """
    options = {"kind" if name == "input" else name: value for name, value in options.items()}
    if unknown := options.keys() - {field.name for field in fields(InputOptions)}:
        raise DerppError(f"unknown option {quoted(min(unknown))} for reading")
    for name in options.keys() & {"text", "keep"}:
        given = options[name]
        options[name] = (given,) if isinstance(given, str) else given and tuple(items(given, name))
    segmenter = _segmenter(language)
    return map(
        Segment.sentence, read_files(paths, InputOptions(**options), segmenter, several_files=True)
    )


def _segmenter(language: Language | None) -> Segmenter:
    language = optional(language, Language, "language") or _INFORMAL
    return Segmenter(language, words=_english_words if language.name == "english" else tuple)


@cache
def _english_words() -> Collection[str] | None:
    """The words by which the commands mend one that a hyphen cuts. Only such a word has them read."""
    from derpp.models.languages import words_of
    from derpp.models.storage import load

    return words_of(load("english-neural-2"))
