"""What the commands that answer each sentence share."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

from derpp.cli.common import progress, say
from derpp.cli.options import input_in, model_in, parser_options, sentences_in
from derpp.cli.tally import Tally
from derpp.corpus.output import Output
from derpp.corpus.readers import field_names
from derpp.corpus.writers import Format
from derpp.text.files import refuse_overwrite
from derpp.text.sentence import Sentence

_DELAY = 0.05  # seconds that a record may wait in the output buffer for later records


class Remembered:
    """Sentences that are queued in `waiting` from when they are read until they are answered."""

    def __init__(self, sentences: Iterator[Sentence]) -> None:
        self._sentences, self.waiting = sentences, deque[Sentence]()

    def __iter__(self) -> Iterator[Sentence]:
        for sentence in self._sentences:
            self.waiting.append(sentence)
            yield sentence


def write_all(
    sentences: Remembered, answers: Iterable[Any], form: Format, out: Output, tally: Tally
) -> None:
    """Write a record for each answer and its sentence, and count the answer in the tally."""
    # The head is written with the first record, so a run that cannot start writes nothing.
    head = "" if tally.done else form.head
    flushed = 0.0
    for number, answer in enumerate(
        progress(answers, "sentences", hidden=out.is_terminal), tally.done
    ):
        out.write(head + form.record(number, sentences.waiting.popleft(), answer))
        tally.add(answer)
        head = ""
        if not sentences.waiting or time.monotonic() > flushed + _DELAY:
            out.flush()
            flushed = time.monotonic()
    if head or form.foot:
        out.write(head + form.foot)


def answer_all(
    answer: Callable[[Any, Sentence], Any],
    form: Format | Callable[[Sequence[str]], Format],
    given: Mapping[str, Any],
    charts: int = 2,
    check: Callable[[Any], object] = id,
) -> int:
    """Write `answer(parser, sentence)` for each sentence, and return the exit status.

    Args:
        form: The format, or what makes it from the names of the input's fields.
        charts: The memory that `answer` takes, as a multiple of `chart_bytes`. Sums take 2.
        check: Is given the parser before the output is opened, and raises if the model will not do.
    """
    from derpp.backends.gate import Gate, chart_bytes
    from derpp.backends.workers import on_threads
    from derpp.parser import Parser, by_prefix

    refuse_overwrite(given["output"], [*given["files"], given["grammar"]])
    options, model = parser_options(given), model_in(given)
    source = sentences_in(given, model)
    if not isinstance(form, Format):
        source, names = with_field_names(source, given)
        form = form(names)
    sentences = Remembered(source)
    with Parser(model, **options) as parser:
        check(parser)
        tally = Tally(explain=False)
        gate = Gate(given["jobs"], lambda words: charts * chart_bytes(model.pcfg, words))
        work = gate.guarded(partial(answer, parser), by_prefix)
        with (
            Output(given["output"]) as out,
            closing(on_threads(work, sentences, gate.jobs, by_prefix)) as found,
        ):
            write_all(sentences, found, form, out, tally)
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)


def with_field_names(
    source: Iterator[Sentence], given: Mapping[str, Any]
) -> tuple[Iterator[Sentence], list[str]]:
    """The same sentences, and the names of their fields; from a pipe, of the first sound sentence's."""
    if (names := field_names(given["files"], input_in(given))) is not None:
        return source, names
    seen = []
    for sentence in source:
        seen.append(sentence)
        if not sentence.fault:
            return chain(seen, source), [*sentence.fields, "tokens"]
    return iter(seen), []
