"""derpp parse"""

from contextlib import ExitStack, closing
from typing import Any

import click

from derpp.cli.common import say
from derpp.cli.options import (
    DEFAULT_FOR_TREES,
    cache_options,
    files_argument,
    grammar_option_with,
    in_words_of,
    input_options,
    jobs_option,
    max_length_option,
    model_in,
    output_option,
    parser_options,
    search_options,
    sentences_in,
    strict_option,
)
from derpp.cli.stream import Remembered, write_all
from derpp.cli.tally import Tally
from derpp.corpus.output import Output
from derpp.corpus.resume import Done, skip_done
from derpp.corpus.writers import FORMATS, KBEST_FORMATS
from derpp.errors import DerppError
from derpp.results.result import Result
from derpp.text.files import STANDARD, refuse_overwrite
from derpp.text.sentence import Sentence

_NO_CACHE = {"cache": None, "max_size": None, "no_cache": True}


@click.command("parse", epilog="Example: derpp parse --format jsonl book.txt -o book.jsonl")
@files_argument
@grammar_option_with(DEFAULT_FOR_TREES)
@input_options
@click.option("--format", "form", type=click.Choice([*FORMATS]), default="ptb", show_default=True)
@click.option("--kbest", type=click.IntRange(1), metavar="K", help="Give the K best trees.")
@output_option
@click.option("--resume", is_flag=True, help="Go on with the -o FILE of a run that was cut off.")
@cache_options
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, or on a 'local' one.")
@search_options
@max_length_option
@strict_option
def command(output: str, form: str, jobs: int, scheduler: str | None, **given: Any) -> int:
    """Parse FILES, or standard input."""
    from derpp.parser import Parser, parse_on_threads

    if given["resume"] and output == STANDARD:
        raise DerppError("--resume needs -o FILE")
    if given["resume"] and form == "html":
        raise DerppError("a page of HTML cannot be resumed")
    refuse_overwrite(output, [*given["files"], given["grammar"]])
    source, options = sentences_in(given), parser_options(given)
    write = (KBEST_FORMATS if given["kbest"] else FORMATS)[form]
    grammar, done = model_in(given), Done()
    source = in_words_of(grammar, source)
    if given["resume"]:
        plain = Parser(grammar, **parser_options(given | _NO_CACHE))
        done, source = skip_done(
            output, write.end, source, lambda n, s: write.record(n, s, plain.parse(s))
        )

    def answer(sentence: Sentence) -> Result:
        result = parser.parse(sentence)
        _ = result.brackets  # made here, where threads take turns, and not by the writer
        return result

    sentences, tally = Remembered(source), Tally(explain=form == "ptb", done=done.records)
    with Output(output, done.size) as out, ExitStack() as stack:
        if scheduler:
            from derpp.corpus.cluster import parse_on_cluster

            results = parse_on_cluster(grammar, sentences, scheduler, jobs=jobs, **options)
        else:
            parser = stack.enter_context(Parser(grammar, **options))
            results = parse_on_threads(parser, answer, sentences, jobs)
        stack.enter_context(closing(results))
        write_all(sentences, results, write, out, tally)
    say(tally.summary())
    return int(given["strict"] and not tally.all_well)
