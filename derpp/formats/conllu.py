"""Sentences from CoNLL-U, and their names on the way to it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from derpp.errors import quoted
from derpp.formats.inputs import Columns, InputOptions, Source
from derpp.text.document import Document, Segment
from derpp.text.sentence import ConlluExtras, MultiwordToken, Sentence
from derpp.trees.conllu import WordLine, read_conllu


def read(source: Source, options: InputOptions) -> Iterator[Document]:
    """The words and multiword tokens of each sentence, with its `sent_id` and `text`."""
    for first, comments, words, multiwords, ranges, remarks in read_conllu(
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
            conllu=None if fault else _extras(remarks, words, multiwords, ranges),
        )
        fields = {"sent_id": comments["sent_id"]} if "sent_id" in comments else {}
        yield Document(line=first, fields=fields, sentence=sentence)


def _extras(
    comments: list[str],
    words: list[WordLine],
    multiwords: Sequence[MultiwordToken],
    ranges: list[WordLine],
) -> ConlluExtras:
    def misc(line: WordLine) -> str:
        return line.cells[9] or "_" if len(line.cells) == 10 else "_"

    by_range = {line.cells[0]: misc(line) for line in ranges}
    of_tokens = (by_range.get(f"{start + 1}-{end}", "_") for start, end, _ in multiwords)
    return ConlluExtras(tuple(comments), tuple(map(misc, words)), tuple(of_tokens))


def fields(source: Source, options: InputOptions) -> Columns:
    """The fields that a source's sentences get: `sent_id`, if any has one."""
    return {"sent_id": str} if any(one.fields for one in read(source, options)) else {}


def named(segments: Iterable[Segment], first: int = 0) -> Iterator[Segment]:
    """Each sentence that CoNLL-U can hold, with its `name`.

    That is its own `sent_id` or `id`, or else the number of its record, from `first`. A name that is
    taken gets -2, -3 and so on. An empty line is left out, as a sentence must have a word. The first
    sentence of a row is marked as that of a new document.
    """
    names, row = _Names(first), None
    for number, segment in enumerate(segments, first):
        if not (segment.tokens or segment.fault):
            continue
        document, last = segment.document, row
        fields, is_row = document.fields, document.regions or document.is_echoed
        row = (document.file, document.line, fields.get("sheet")) if is_row else None
        name = names.take(fields.get("sent_id", fields.get("id")) if fields else None, number)
        yield Segment(*segment[:-2], name, row is not None and row != last)


class _Names:
    """The names of sentences so far. Those that are numbers of records need not be listed."""

    def __init__(self, first: int) -> None:
        self._first, self._has_numbers, self._uses = first, False, Counter[str]()

    def take(self, given: object, number: int) -> object:
        """A name that no earlier sentence has, for the record with a number."""
        uses, had_numbers = self._uses, self._has_numbers
        self._has_numbers |= given is None
        if given is None and not (uses and str(number) in uses):
            return number
        name = stem = "_".join(str(number if given is None else given).split())
        if had_numbers and stem.isdecimal() and self._first <= int(stem[:30]) < number:
            uses[stem] = uses[stem] or 1
        while uses[name]:
            uses[stem] += 1
            name = f"{stem}-{uses[stem]}"
        uses[name] += 1
        return name
