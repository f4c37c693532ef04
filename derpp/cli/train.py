"""derpp train"""

from typing import Any

import click

from derpp.cli.common import progress, say
from derpp.cli.options import encoding_option, files_argument
from derpp.errors import DerppError
from derpp.files import STANDARD, refuse_overwrite


@click.command("train", epilog="Example: derpp train treebank/ -o mine.derpp")
@files_argument
@click.option("-o", "--output", metavar="MODEL.derpp", required=True, help="The model to write.")
@click.option("--model", type=click.Choice(["pcfg"]), default="pcfg", show_default=True)
@click.option(
    "--vertical",
    type=click.IntRange(1),
    metavar="V",
    help="Generations that a label knows, itself included.  [default: 2]",
)
@click.option(
    "--horizontal",
    type=click.IntRange(0),
    metavar="H",
    help="Sisters that a child knows.  [default: 1]",
)
@click.option(
    "--splits/--no-splits",
    default=None,
    help="Split labels by linguistic cues.  [default: unless V is 1 and H is 0]",
)
@click.option(
    "--unwrap", metavar="LABEL", multiple=True, help="Replace such phrases by their parts."
)
@click.option(
    "--min-count",
    type=click.FloatRange(0),
    metavar="C",
    help="Leave out rarer rules, for speed.  [default: 0]",
)
@click.option(
    "--seed", type=int, default=0, metavar="N", help="For models that draw; pcfg does not."
)
@encoding_option
def command(
    files: tuple[str, ...], output: str, model: str, seed: int, encoding: str | None, **given: Any
) -> None:
    """Learn a model from treebank FILES, or folders of them."""
    from derpp.grammar.storage import save_model
    from derpp.learn.pcfg import PcfgOptions, train_pcfg
    from derpp.trees.brackets import read_training_trees

    if output == STANDARD:
        raise DerppError("a model is not text: give -o a file")
    refuse_overwrite(output, files)
    options = PcfgOptions(**{name: value for name, value in given.items() if value is not None})
    trees = list(read_training_trees(files, encoding))
    grammar = train_pcfg(progress(trees, "trees"), options)
    save_model(grammar, output)
    size = f"{len(grammar.symbols):,} symbols and {len(grammar.table.lhs):,} rules"
    say(f"{len(trees):,} trees gave {size}")
