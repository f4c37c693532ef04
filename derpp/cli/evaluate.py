"""derpp eval"""

from dataclasses import asdict, replace

import click

from derpp.cli.common import report
from derpp.cli.options import encoding_option, json_option, output_option
from derpp.errors import warn


@click.command("eval", epilog="Example: derpp eval dev.mrg parsed.mrg --max-length 40")
@click.argument("gold")
@click.argument("test")
@click.option("--max-length", type=click.IntRange(1), metavar="N", help="Score no longer sentence.")
@click.option("--params", metavar="FILE.prm", help="Count exactly as evalb does with this file.")
@json_option
@encoding_option
@output_option
def command(
    gold: str,
    test: str,
    max_length: int | None,
    params: str | None,
    as_json: bool,
    encoding: str | None,
    output: str,
) -> None:
    """Score TEST trees against GOLD ones by ParseEval."""
    from derpp.files import refuse_overwrite
    from derpp.trees.evalb import evaluate_files, read_settings
    from derpp.trees.parseval import Settings

    refuse_overwrite(output, [gold, test])
    settings = read_settings(params, encoding) if params else Settings()
    score = evaluate_files(gold, test, replace(settings, max_length=max_length), encoding)
    if score.errors:
        warn(f"{score.errors} left out as errors; the first is {score.first_error}")
    if score.skipped:
        warn(f"{score.skipped} without a tree left out, as evalb does; without --params they count")
    report(score.figures() | asdict(score), as_json, output)
