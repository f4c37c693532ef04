"""Sentences from CoNLL-U, and their names on the way to it."""

from collections.abc import Iterable, Iterator

from derpp.errors import quoted
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.text.document import Document, Segment
from derpp.text.sentence import Sentence
from derpp.trees.conllu import read_conllu


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """The words and multiword tokens of each sentence, with its `sent_id` and `text`."""
    for first, comments, words, multiwords in read_conllu(
        source.lines(options.encoding), source.name, source.line
    ):
        tokens, fault = list[str](), None
        for number, line, cells in words:
            if len(cells) > 1 and cells[0] == str(len(tokens) + 1):
                tokens.append(cells[1])
            elif not fault:
                fault = f"line {number} is not word {len(tokens) + 1} in CoNLL-U: {quoted(line)}"
        sentence = Sentence(
            tuple(tokens),
            fault=fault,
            text=comments.get("text"),
            multiwords=() if fault else multiwords,
        )
        fields = {"sent_id": comments["sent_id"]} if "sent_id" in comments else {}
        yield Document(line=first, fields=fields, sentence=sentence)


def fields(source: Source, options: InputOptions) -> Columns:
    """The fields that a source's sentences get: `sent_id`, if any has one."""
    return {"sent_id": str} if any(one.fields for one in read(source, options)) else {}


def named(segments: Iterable[Segment], first: int = 0) -> Iterator[Segment]:
    """Each sentence that CoNLL-U can hold, with its `name`.

    That is its own `sent_id` or `id`, or else the number of its record, from `first`. Neighbours that
    share a name get -2, -3 and so on. An empty line is left out, as a sentence must have a word.
    """
    last, repeats = None, 1
    for number, segment in enumerate(segments, first):
        fields = segment.document.fields
        name = fields.get("sent_id", fields.get("id", number))
        last, repeats = name, repeats + 1 if name == last else 1
        if segment.tokens or segment.fault:
            yield Segment(*segment[:-1], name if repeats == 1 else f"{name}-{repeats}")
