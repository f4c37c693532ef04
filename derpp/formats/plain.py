"""Documents from files of plain lines: raw text, tokens, tagged tokens and treebanks."""

import warnings
from collections.abc import Iterator
from itertools import chain

from derpp import limits
from derpp.errors import quoted
from derpp.files.decoding import lines_of
from derpp.files.lines import runs_of_lines
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.text.document import Document
from derpp.text.markup.pieces import Speaker
from derpp.text.sentence import Sentence
from derpp.text.wrapping import has_stop, paragraphs, width_of
from derpp.threads.pauses import with_pauses
from derpp.trees.dropped import Dropped
from derpp.trees.reading import Skipped, read_located
from derpp.trees.treebank import tagged_words

_LONG_PAUSE = 6  # pauses of a pipe after which a line without a stop is answered all the same


def text(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each line, or for each run of wrapped lines; or one for a file with markup."""
    if source.markup:
        yield Document(
            unit="lines", markup=source.markup, lines=source.lines(options.encoding, pad=True)
        )
        return
    for number, run in _paragraphs(source, options):
        if len(run) > 1:
            limits.check(
                sum(map(len, run)), limits.LINE, "characters in a paragraph", source.name, number
            )
        yield Document("\n".join(run), "wrapped" if len(run) > 1 else "paragraph", number)


def _paragraphs(source: Source, options: InputOptions) -> Iterator[tuple[int, list[str]]]:
    """Each run of lines in which sentences go on over the breaks, after the number of its first."""
    runs, number = source.runs(options.encoding, pad=True), source.line
    if options.unwrap:
        yield from runs_of_lines(lines_of(runs), source.name, number)
    elif options.unwrap is False:
        yield from enumerate(([line] for line in lines_of(runs)), number)
    else:
        first = next(runs, "")
        width = (
            wrapped_width(source, options)
            if source.end is not None
            else width_of(first.split("\n"))
        )
        runs = chain([first] * bool(first), runs)
        for run in paragraphs(_until_idle(runs) if source.is_pipe else lines_of(runs), width):
            yield number, run
            number += len(run)


def wrapped_width(source: Source, options: InputOptions) -> int | None:
    """The width at which the start of a source's file is wrapped, if it is."""
    with warnings.catch_warnings(action="ignore"):  # reading the file gives the same ones
        return width_of(next(source.from_start().runs(options.encoding, pad=True), "").split("\n"))


def _until_idle(runs: Iterator[str]) -> Iterator[str | None]:
    """A pipe's lines, with a None wherever it falls idle, so that whoever waits gets an answer."""
    pauses = last = 0
    for run in with_pauses(runs):
        if run is not None:
            yield from lines_of([run])
            pauses, last = 0, 1 if has_stop(run[-20:]) else _LONG_PAUSE
        elif (pauses := pauses + 1) == last:
            yield None


def fields(source: Source, options: InputOptions) -> Columns:
    """The field `speaker`, if a source has subtitles that name one."""
    from derpp.text.markup import subtitles

    found = subtitles.pieces(source.lines(options.encoding, ends=True), None)
    return {"speaker": str} if any(type(one) is Speaker and one.text for one in found) else {}


def lines(source: Source, options: InputOptions) -> Iterator[Document]:
    """One raw sentence a line."""
    for number, line in enumerate(source.lines(options.encoding, pad=True), source.line):
        yield Document(line, "sentence", number, markup=options.markup)


def tokens(source: Source, options: InputOptions) -> Iterator[Document]:
    """One sentence a line, split at white space."""
    for number, line in enumerate(source.lines(options.encoding, pad=True), source.line):
        yield Document(line=number, sentence=Sentence(tuple(line.split()), text=line))


def tagged(source: Source, options: InputOptions) -> Iterator[Document]:
    """One sentence a line, of word/TAG."""
    for number, line in enumerate(source.lines(options.encoding), source.line):
        items = line.split()
        parts = [item.rpartition("/") for item in items]
        if faulty := [at for at, (word, _, tag) in enumerate(parts) if not (word and tag)]:
            fault = f"word {faulty[0] + 1}, {quoted(items[faulty[0]])}, is not written word/TAG"
            sentence = Sentence(tuple(items), fault=fault)
        else:
            sentence = Sentence(tuple(part[0] for part in parts), tuple(part[2] for part in parts))
        yield Document(line=number, sentence=sentence)


def trees(source: Source, options: InputOptions) -> Iterator[Document]:
    """The words of each tree of a treebank."""
    skipped, dropped = Skipped(), Dropped()
    for tree, first, _ in read_located(
        source.path, options.encoding, options.skip_bad, dropped, source.chunks
    ):
        if tree is None:
            skipped.add(source.name, first)
        else:
            words = tuple(word for word, _ in tagged_words(tree))
            yield Document(line=first, sentence=Sentence(words))
    dropped.warn()
    skipped.warn()
