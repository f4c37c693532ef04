"""derpp marginals"""

from functools import partial
from typing import TYPE_CHECKING, Any

import click

from derpp.cli.options import (
    files_argument,
    grammar_option,
    input_options,
    jobs_option,
    max_length_option,
    output_option,
    run_job,
    strict_option,
)
from derpp.corpus.job import SumsJob
from derpp.formats.format import Format, of_found
from derpp.formats.jsonl import json_line
from derpp.formats.records import with_fields
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.marginals import Marginals


def _record(number: int, sentence: Sentence, found: "Marginals") -> str:
    spans = [span._asdict() for span in found.spans]
    record = {"id": number, "tokens": found.tokens, "logprob": found.logprob, "spans": spans}
    record |= {"status": found.status} | ({"reason": found.reason} if found.reason else {})
    return json_line(with_fields(record, sentence))


@click.command("marginals", epilog="Example: derpp marginals --min-p 0.1 text.txt")
@files_argument
@grammar_option
@input_options
@click.option(
    "--min-p",
    type=click.FloatRange(0, 1),
    default=1e-6,
    show_default=True,
    help="Leave out spans with a lower posterior.",
)
@output_option
@jobs_option
@max_length_option
@strict_option
def command(min_p: float, **given: Any) -> int:
    """Give the posterior of each labelled span of FILES, as JSON Lines."""
    from derpp.parser import Parser
    from derpp.reuse.costs import MARGINALS

    find, form = partial(Parser.marginals, least=min_p), Format(of_found(_record))
    return run_job(SumsJob(form=lambda _: form, find=find, memory_factor=MARGINALS), given)
