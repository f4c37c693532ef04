"""derpp compare"""

from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derpp.cli.options import (
    encoding_option,
    grammar_option,
    json_option,
    model_in,
    output_option,
    rescore_option,
    seed_option,
    skip_bad_option,
    table_option,
)
from derpp.errors import DerppError, lacking
from derpp.files.paths import refuse_overwrite
from derpp.files.writing import replacing, write_text
from derpp.formats.jsonl import json_line
from derpp.formats.tables import write_table

if TYPE_CHECKING:
    from derpp.corpus.comparing import Row

_PANELS = {
    "f1": "F1",
    "agreement": "agreement with Viterbi",
    "marginal_error": "marginal error per word",
    "sentences_per_second": "sentences per second",
}


def _numbers(_: click.Context, __: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    try:
        return sorted({int(part) for part in text.split(",") if part.strip()})
    except ValueError:
        raise click.BadParameter("write whole numbers between commas") from None


@click.command(
    "compare", epilog="Example: derpp compare dev.mrg -g english-latent --plot ranks.svg"
)
@click.argument("gold")
@grammar_option
@click.option(
    "--ranks",
    metavar="R,R,...",
    callback=_numbers,
    help="The ranks to try.  [default: some that suit the grammar and each method]",
)
@click.option(
    "--methods",
    default="cp,tucker,tt",
    show_default=True,
    metavar="M,M,...",
    help="The decompositions to try.",
)
@click.option(
    "--max-length",
    type=click.IntRange(1),
    default=40,
    show_default=True,
    metavar="N",
    help="Leave out sentences of more than N words.",
)
@click.option(
    "--patience",
    type=click.IntRange(0),
    default=15,
    show_default=True,
    metavar="SECONDS",
    help="Leave out a decomposition that has parsed for this long, if it is slower than exact MBR.",
)
@click.option("--plot", metavar="FILE", help="Draw the table in a .png, .svg or .pdf file.")
@rescore_option
@skip_bad_option
@seed_option
@table_option
@json_option
@encoding_option
@output_option
def command(gold: str, plot: str | None, output: str, **given: Any) -> None:
    """Compare Viterbi, exact MBR and low-rank MBR on GOLD trees."""
    from derpp.corpus.comparing import Plan, compare
    from derpp.trees.reading import read_training_trees
    from derpp.trees.treebank import clean

    if given["table"] and given["as_json"]:
        raise DerppError("give --table or --json, not both")
    for path in filter(None, [output, plot]):
        refuse_overwrite(path, [gold, given["grammar"]])
    figure = _figure(plot) if plot else None
    found = read_training_trees([gold], given["encoding"], skip_bad=given["skip_bad"])
    cleaned = filter(None, map(clean, found))
    trees = [tree for tree in cleaned if len(tree.leaves()) <= given["max_length"]]
    methods, rescore = given["methods"].split(","), not given["no_rescore"]
    plan = Plan(methods, given["ranks"], given["seed"], rescore, given["patience"])
    rows = compare(model_in(given), trees, plan)
    record = {"sentences": len(trees), "rows": [*map(asdict, rows)]}
    if given["table"]:
        columns = dict.fromkeys(asdict(rows[0])) | {"rank": int}
        write_table(output, given["table"], columns, [[*zip(*map(astuple, rows), strict=True)]])
    else:
        write_text(output, [json_line(record).rstrip()] if given["as_json"] else _table(rows))
    if plot and figure:
        _draw(figure, rows)
        _save(figure, plot)


def _table(rows: Sequence["Row"]) -> list[str]:
    lines = ["method   rank     F1  agreement  marginal error  a second  fallbacks"]
    for row in rows:
        error = "" if row.marginal_error is None else f"{row.marginal_error:.3f}"
        figures = f"{row.f1:6.2f} {row.agreement:10.2f} {error:>15} {row.sentences_per_second:9.0f}"
        lines.append(f"{row.method:8} {row.rank or '':>4} {figures} {row.fallbacks:10}")
    return lines


def _figure(path: str) -> Any:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise DerppError("a plot's name must end in .png, .svg or .pdf", path)
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise lacking("--plot needs matplotlib", "plot") from None
    return Figure(figsize=(8, 5), layout="constrained")


def _draw(figure: Any, rows: Sequence["Row"]) -> None:
    for axes, (field, title) in zip(figure.subplots(2, 2).flat, _PANELS.items(), strict=True):
        axes.set(xlabel="rank", ylabel=title)
        for number, method in enumerate(dict.fromkeys(row.method for row in rows)):
            ranks, values = zip(
                *((r.rank, getattr(r, field)) for r in rows if r.method == method), strict=True
            )
            if ranks[0]:
                axes.plot(ranks, values, "o-", color=f"C{number}", label=method)
            elif values[0] is not None:
                axes.axhline(values[0], linestyle="--", color=f"C{number}", label=method)
        axes.set_xlim(left=0)
    figure.axes[-1].set_ylim(bottom=0)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _save(figure: Any, path: str) -> None:
    """Write the figure. An SVG keeps its text as text, which makes it a third of the size."""
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none"}), replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())
