"""Documents from files of plain lines: raw text, tokens, tagged tokens and treebanks."""

from collections.abc import Iterator
from itertools import count

from derpp.errors import quoted, warn
from derpp.files.lines import runs_of_lines
from derpp.formats.delimited import looks_like_table
from derpp.formats.inputs import InputOptions, Source
from derpp.text.document import Document
from derpp.text.sentence import Sentence
from derpp.text.splitting import unwrapping_advised
from derpp.trees.dropped import Dropped
from derpp.trees.reading import Skipped, read_located
from derpp.trees.treebank import tagged_words


def text(source: Source, options: InputOptions) -> Iterator[Document]:
    """A document for each line, or with `unwrap` for each paragraph; or one for a file with markup."""
    found, name = _prose(source, options), source.name
    if options.markup:
        yield Document(unit="lines", markup=options.markup, lines=found)
    elif options.unwrap:
        for number, run in runs_of_lines(found, name, source.line):
            yield Document(" ".join(run), "paragraph", number)
    else:
        advised = unwrapping_advised(found, "--unwrap", name, count(source.line))
        for number, line in enumerate(advised, source.line):
            yield Document(line, "paragraph", number)


def lines(source: Source, options: InputOptions) -> Iterator[Document]:
    """One raw sentence a line."""
    for number, line in enumerate(_prose(source, options), source.line):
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
    for tree, first, _ in read_located(source.path, options.encoding, options.skip_bad, dropped):
        if tree is None:
            skipped.add(source.name, first)
        else:
            words = tuple(word for word, _ in tagged_words(tree))
            yield Document(line=first, sentence=Sentence(words))
    dropped.warn()
    skipped.warn()


def _prose(source: Source, options: InputOptions) -> Iterator[str]:
    """A source's lines, with a warning if they seem to be a table's."""
    found = source.lines(options.encoding, pad=True)
    for first in found:
        if source.line == 1 and looks_like_table(source.name, first):
            warn("this looks like a table, but is read as prose; see --input csv", source.name)
        yield first
        yield from found
