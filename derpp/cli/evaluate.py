"""derpp eval"""

from dataclasses import asdict, replace
from typing import Any

import click

from derpp.cli.common import report
from derpp.cli.options import encoding_option, json_option, output_option, skip_bad_option
from derpp.errors import DerppError, warn


@click.command("eval", epilog="Example: derpp eval dev.mrg parsed.mrg --max-length 40")
@click.argument("gold")
@click.argument("test")
@click.option(
    "--max-length",
    type=click.IntRange(1),
    metavar="N",
    help="Leave out sentences of more than N words.",
)
@click.option(
    "--params", metavar="FILE.prm", help="Score exactly as evalb does with this parameter file."
)
@click.option(
    "--unlabelled",
    "--unlabeled",
    is_flag=True,
    help="Give unlabelled F1, with left- and right-branching baselines.",
)
@skip_bad_option
@json_option
@encoding_option
@output_option
def command(gold: str, test: str, max_length: int | None, params: str | None, **given: Any) -> None:
    """Score TEST trees against GOLD ones by ParseEval; or CoNLL-U, as the CoNLL 2018 shared task did."""
    from derpp.files.paths import refuse_overwrite
    from derpp.trees.attachment import score
    from derpp.trees.dependencies import is_conllu, read_dependencies
    from derpp.trees.evalb import evaluate_files, read_both, read_settings
    from derpp.trees.parseval import Settings
    from derpp.trees.unlabelled import evaluate_unlabelled

    refuse_overwrite(given["output"], [gold, test])
    if is_conllu(gold, given["encoding"]):
        if max_length or params or given["unlabelled"] or given["skip_bad"]:
            raise DerppError(
                "CoNLL-U takes none of --max-length, --params, --unlabelled and --skip-bad"
            )
        sides = (read_dependencies([path], given["encoding"]) for path in (gold, test))
        return report(score(*sides), given["as_json"], given["output"])
    reading = given["encoding"], given["skip_bad"]
    if given["unlabelled"]:
        if params:
            raise DerppError("give --params or --unlabelled, not both")
        gold_trees, test_trees = read_both(gold, test, *reading)
        if len(gold_trees) != len(test_trees):
            raise DerppError(f"{len(gold_trees)} gold trees, but {len(test_trees)} to test", test)
        figures = evaluate_unlabelled(zip(gold_trees, test_trees, strict=True), max_length)
    else:
        settings = read_settings(params, given["encoding"]) if params else Settings()
        found = evaluate_files(gold, test, replace(settings, max_length=max_length), *reading)
        figures = found.figures() | asdict(found)
    if figures["errors"]:
        warn(
            f"sentences left out as errors: {figures['errors']}; the first is {figures['first_error']}"
        )
    if skipped := figures.get("skipped"):
        warn(
            f"sentences without a tree left out, as in evalb: {skipped}; without --params they count"
        )
    return report(figures, given["as_json"], given["output"])
