"""Sentences from each kind of input, lazily."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from derpp.corpus import conllu, jsonl
from derpp.errors import DerppError, quoted
from derpp.text.files import STANDARD, PathLike, expand, name_of, read_lines, runs_of_lines
from derpp.text.foreign import LanguageCheck
from derpp.text.language import DEFAULT, Language
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences, unwrapping_advised
from derpp.text.tokenise import tokenise
from derpp.trees.reading import read_trees
from derpp.trees.treebank import tagged_words

BY_LINE = ("lines", "tokens", "tagged")  # the kinds of input in which each line is one sentence

_FOR_ONE_KIND = {"unwrap": "text", "split": "jsonl", "skip_bad": "trees"}


@dataclass(frozen=True)
class InputOptions:
    """How input is read: its kind, which is a key of `READERS`, and its encoding."""

    kind: str = "text"
    encoding: str | None = None
    unwrap: bool = False  # in text, only a blank line ends a paragraph
    split: bool = False  # in JSON Lines, a text is cut into its sentences
    skip_bad: bool = False  # among trees, those with unbalanced brackets are passed over
    language: Language = DEFAULT  # how raw text is cut into sentences and tokens


def read_sentences(
    paths: Iterable[PathLike],
    options: InputOptions | None = None,
    *,
    located: bool = False,
    check: LanguageCheck | None = None,
) -> Iterator[Sentence]:
    """The sentences in files or folders, lazily. A missing file is reported before any is read.

    With `located`, each sentence has its `file`; and its `line` too, if a line is a sentence.
    A `check` is shown the sentences of each file.
    """
    chosen = options or InputOptions()
    if chosen.kind not in READERS:
        raise DerppError(f"unknown kind of input {quoted(chosen.kind)}")
    for option, kind in _FOR_ONE_KIND.items():
        if getattr(chosen, option) and chosen.kind != kind:
            raise DerppError(f"--{option.replace('_', '-')} is for --input {kind} only")
    read = _located if located else READERS[chosen.kind]
    watched = (check or LanguageCheck(None)).watched
    return (one for path in expand(paths) for one in watched(read(path, chosen), name_of(path)))


def _located(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    name, by_line = name_of(path), options.kind in BY_LINE
    for number, sentence in enumerate(READERS[options.kind](path, options), 1):
        yield replace(sentence, file=name, line=number if by_line else sentence.line)


def field_names(paths: Iterable[PathLike], options: InputOptions) -> list[str] | None:
    """The names of the fields that come with the sentences; None if the input can be read only once."""
    if options.kind not in ("jsonl", "conllu"):
        return []
    with warnings.catch_warnings(action="ignore"):  # reading the sentences gives the same ones
        files = expand(paths)
        if not all(path != STANDARD and Path(path).is_file() for path in files):
            return None
        lines = (line for path in files for line in read_lines(path, options.encoding))
        return (jsonl if options.kind == "jsonl" else conllu).field_names(lines)


def _text(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    lines = read_lines(path, options.encoding, pad=True)
    paragraphs = ((number, " ".join(run)) for number, run in runs_of_lines(lines, name_of(path)))
    numbered = enumerate(unwrapping_advised(lines, "--unwrap", name_of(path)), 1)
    for number, text in paragraphs if options.unwrap else numbered:
        yield from (replace(one, line=number) for one in split_sentences(text, options.language))


def _lines(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    lines = read_lines(path, options.encoding, pad=True)
    return (tokenise(line, language=options.language) for line in lines)


def _tokens(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    lines = read_lines(path, options.encoding, pad=True)
    return (Sentence(tuple(line.split()), text=line) for line in lines)


def _tagged(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    for line in read_lines(path, options.encoding):
        items = line.split()
        parts = [item.rpartition("/") for item in items]
        if faulty := [at for at, (word, _, tag) in enumerate(parts) if not (word and tag)]:
            fault = f"word {faulty[0] + 1}, {quoted(items[faulty[0]])}, is not written word/TAG"
            yield Sentence(tuple(items), fault=fault)
        else:
            yield Sentence(tuple(part[0] for part in parts), tuple(part[2] for part in parts))


def _trees(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    for tree in read_trees(path, encoding=options.encoding, skip_bad=options.skip_bad):
        yield Sentence(tuple(word for word, _ in tagged_words(tree)))


READERS: dict[str, Callable[[PathLike, InputOptions], Iterator[Sentence]]] = {
    "text": _text,
    "lines": _lines,
    "tokens": _tokens,
    "tagged": _tagged,
    "conllu": lambda path, options: conllu.read(read_lines(path, options.encoding), name_of(path)),
    "trees": _trees,
    "jsonl": lambda path, options: jsonl.read(
        read_lines(path, options.encoding), name_of(path), options.split, options.language
    ),
}
