"""What a command does for each sentence, and the loop that writes the records."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from derpp.backends.costs import chart_work
from derpp.cli.tally import Tally
from derpp.corpus.inputs import Layout
from derpp.corpus.output import Sink
from derpp.corpus.writers import Format
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.parser import Parser

_DELAY = 0.05  # seconds that a record may wait in the output buffer for later records


class Job(NamedTuple):
    """A command's work. To run in parts, it must pickle.

    Attributes:
        answer: Gives a parser's answer for one sentence.
        form: Makes the format of the records.
        has_columns: Whether that format needs to know the input's fields.
        charts: The memory that `answer` takes, as a multiple of `chart_bytes`; sums take 2. It is
            None if the answer is `Parser.parse`'s, which a model may find for a batch at once.
        check: Is given a parser before anything is written, and raises if the model will not do.
        prepared: Gives the sentences to answer, from those that are read and the first one's number.
        explains: Whether to say why a sentence has no tree, as the records do not.
    """

    answer: Callable[["Parser", Sentence], Any]
    form: Callable[[Layout], Format]
    has_columns: bool = False
    charts: int | None = 2
    check: Callable[["Parser"], object] = id
    prepared: Callable[[Iterator[Sentence], int], Iterator[Sentence]] | None = None
    explains: bool = False

    def answers(
        self, parser: "Parser", sentences: Iterable[Sentence], jobs: int
    ) -> Generator[Any, None, None]:
        """The sentences' answers in order, found on threads."""
        from derpp.backends.gate import Gate, chart_bytes
        from derpp.backends.workers import on_threads
        from derpp.parser import by_prefix, parse_on_threads

        answer = partial(self.answer, parser)
        if (charts := self.charts) is None:
            return parse_on_threads(parser, answer, sentences, jobs)
        gate = Gate(jobs, lambda words: charts * chart_bytes(parser.grammar.pcfg, words))
        return on_threads(gate.guarded(answer, by_prefix), sentences, gate.jobs, by_prefix)

    def work(self, parser: "Parser") -> Callable[[int], int]:
        """What gives the relative work of answering a sentence's first words."""
        from derpp.parser import work_of

        return work_of(parser) if self.charts is None else chart_work


class Answered(NamedTuple):
    """A sentence and its answer."""

    sentence: Sentence
    answer: Any
    is_latest: bool  # no later sentence has been read


def paired(
    answers: Callable[[Iterator[Sentence]], Generator[Any, None, None]], source: Iterable[Sentence]
) -> Generator[Answered, None, None]:
    """Each sentence with its answer, from a function that reads ahead and answers in order."""
    waiting = deque[Sentence]()

    def remembered() -> Iterator[Sentence]:
        for sentence in source:
            waiting.append(sentence)
            yield sentence

    with closing(answers(remembered())) as found:
        for answer in found:
            yield Answered(waiting.popleft(), answer, not waiting)


def write_all(
    pairs: Iterable[Answered], form: Format, out: Sink, tally: Tally, first: int = 0
) -> None:
    """Write a record for each sentence, numbered from `first`, and count its answer in the tally."""
    # The head is written with the first record, so a run that cannot start writes nothing.
    head = "" if tally.done else form.head
    flushed = 0.0
    for number, (sentence, answer, is_latest) in enumerate(pairs, first + tally.done):
        record = form.record(number, sentence, answer)
        out.write(head + record if head else record)
        tally.add(answer, sentence)
        head = ""
        if is_latest or time.monotonic() > flushed + _DELAY:
            out.flush()
            flushed = time.monotonic()
    if form.rest and (rest := form.rest()):
        out.write(rest)
    if head or form.foot:
        out.write(head + form.foot)
