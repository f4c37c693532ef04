"""The one driver of the commands that answer each sentence."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from derpp.cli.common import progress, say
from derpp.cli.job import Job, paired, write_all
from derpp.cli.options import input_in, model_in, parser_options, sentences_in, several_files
from derpp.cli.tally import Tally
from derpp.corpus.inputs import BY_LINE, TABLES, Layout
from derpp.corpus.output import opened
from derpp.corpus.readers import fields_in
from derpp.corpus.resume import Done, skip_done
from derpp.errors import DerppError
from derpp.text.files import STANDARD, refuse_overwrite
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.models.protocol import Model

_NO_CACHE = {"cache": None, "max_size": None, "no_cache": True}


def answer_all(job: Job, given: Mapping[str, Any], model: "Model | None" = None) -> int:
    """Write a record for each sentence of a command's input, and return the exit status.

    Args:
        given: The command's options. With `parts`, `resume` and `scheduler`, they say how to run.
        model: The model that they name, if it has been loaded.
    """
    from derpp.parser import Parser, cached_lines

    if (given.get("resume") or given.get("parts")) and given["output"] == STANDARD:
        raise DerppError("--parts needs -o FOLDER" if given["parts"] else "--resume needs -o FILE")
    refuse_overwrite(given["output"], [*given["files"], given["grammar"]])
    options = parser_options(given)
    model = model_in(given) if model is None else model
    plain = partial(Parser, model, **parser_options({**given, **_NO_CACHE}))
    if given.get("parts"):
        from derpp.cli.parts import write_parts

        job.check(plain())
        return _ended(write_parts(job, given, model), given)
    with ExitStack() as stack:
        scheduler = given.get("scheduler")
        job.check(parser := plain() if scheduler else stack.enter_context(Parser(model, **options)))
        source = sentences_in(given, model, cached_lines(parser))
        source, layout = with_layout(source, given, job.has_columns)
        source = job.prepared(source, 0) if job.prepared else source
        form, done = job.form(layout), Done()
        if given.get("resume"):
            done, source = skip_done(given["output"], form, source, partial(job.answer, plain()))
        out = stack.enter_context(opened(given["output"], form.columns, done.size))
        answers: Callable[..., Any] = partial(job.answers, parser)
        if scheduler:
            from derpp.corpus.cluster import parse_on_cluster

            answers = partial(parse_on_cluster, model, scheduler=scheduler, **options)
        tally = Tally(explain=job.explains, work=job.work(parser), done=done.records)
        pairs = stack.enter_context(closing(paired(partial(answers, jobs=given["jobs"]), source)))
        write_all(progress(pairs, "sentences", hidden=out.is_terminal), form, out, tally)
    return _ended(tally, given)


def _ended(tally: Tally, given: Mapping[str, Any]) -> int:
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)


def with_layout(
    source: Iterator[Sentence], given: Mapping[str, Any], has_columns: bool = True
) -> tuple[Iterator[Sentence], Layout]:
    """The same sentences, and what they bring. From a pipe, the first sound one names the fields.

    Args:
        has_columns: Whether the fields are wanted. Finding them takes a pass over JSON Lines.
    """
    options, several = input_in(given), several_files(given)
    line = (
        options.kind in ("text", *TABLES) or options.split or (several and options.kind in BY_LINE)
    )
    fields = fields_in(given["files"], options) if has_columns or options.keep else {}
    seen = []
    for sentence in source if fields is None and has_columns else ():
        seen.append(sentence)
        if not sentence.fault:
            fields = dict.fromkeys([*sentence.fields, "tokens"], object)
            break
    return chain(seen, source), Layout(fields or {}, several, line)
