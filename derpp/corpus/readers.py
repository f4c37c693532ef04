"""Sentences from each kind of input, lazily."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from derpp.corpus import conllu, jsonl
from derpp.errors import DerppError, quoted
from derpp.text.files import PathLike, expand, name_of, read_lines, runs_of_lines
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_sentences
from derpp.text.tokenise import tokenise
from derpp.trees.brackets import read_trees
from derpp.trees.treebank import tagged_words


@dataclass(frozen=True)
class InputOptions:
    """How input is read: its kind, which is a key of `READERS`, and its encoding."""

    kind: str = "text"
    encoding: str | None = None
    unwrap: bool = False  # in text, only a blank line ends a paragraph


def read_sentences(
    paths: Iterable[PathLike], options: InputOptions | None = None
) -> Iterator[Sentence]:
    """The sentences in files or folders, lazily. A missing file is reported before any is read."""
    chosen = options or InputOptions()
    if chosen.kind not in READERS:
        raise DerppError(f"unknown kind of input {quoted(chosen.kind)}")
    if chosen.unwrap and chosen.kind != "text":
        raise DerppError("--unwrap is for --input text only")
    return (sentence for path in expand(paths) for sentence in READERS[chosen.kind](path, chosen))


def _text(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    lines = read_lines(path, options.encoding)
    paragraphs = ((number, " ".join(run)) for number, run in runs_of_lines(lines, name_of(path)))
    for number, text in paragraphs if options.unwrap else enumerate(lines, 1):
        yield from (replace(sentence, line=number) for sentence in split_sentences(text))


def _lines(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    return map(tokenise, read_lines(path, options.encoding))


def _tokens(path: PathLike, options: InputOptions) -> Iterator[Sentence]:
    return (Sentence(tuple(line.split())) for line in read_lines(path, options.encoding))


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
    for tree in read_trees(path, encoding=options.encoding):
        yield Sentence(tuple(word for word, _ in tagged_words(tree)))


READERS: dict[str, Callable[[PathLike, InputOptions], Iterator[Sentence]]] = {
    "text": _text,
    "lines": _lines,
    "tokens": _tokens,
    "tagged": _tagged,
    "conllu": lambda path, options: conllu.read(read_lines(path, options.encoding), name_of(path)),
    "trees": _trees,
    "jsonl": lambda path, options: jsonl.read(read_lines(path, options.encoding)),
}
