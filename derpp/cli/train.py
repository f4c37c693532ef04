"""derpp train"""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import click

from derpp.cli.common import progress, say
from derpp.cli.options import encoding_option, files_argument, model_output_option, seed_option
from derpp.errors import DerppError
from derpp.files import refuse_overwrite


@click.command("train", epilog="Example: derpp train treebank/ -o mine.derpp")
@files_argument
@model_output_option
@click.option(
    "--model", type=click.Choice(["pcfg", "collins", "latent"]), default="pcfg", show_default=True
)
@click.option(
    "--unwrap", metavar="LABEL", multiple=True, help="Replace such phrases by their parts."
)
@click.option(
    "--vertical",
    type=click.IntRange(1),
    metavar="V",
    help="pcfg: generations that a label knows, itself included.  [default: 2]",
)
@click.option(
    "--horizontal",
    type=click.IntRange(0),
    metavar="H",
    help="pcfg: sisters that a child knows.  [default: 1]",
)
@click.option(
    "--splits/--no-splits",
    default=None,
    help="pcfg: split labels by linguistic cues.  [default: unless V is 1 and H is 0]",
)
@click.option(
    "--min-count",
    type=click.FloatRange(0),
    metavar="C",
    help="pcfg: leave out rarer rules.  [default: 0]",
)
@click.option("--heads", metavar="FILE", help="collins: a table of head rules.  [default: Penn's]")
@click.option(
    "--cycles",
    type=click.IntRange(0),
    metavar="N",
    help="latent: of split and merge.  [default: 5]",
)
@click.option("--no-taggers", is_flag=True, help="Leave out what --close-cells needs.")
@seed_option
@encoding_option
def command(
    files: tuple[str, ...],
    output: str,
    model: str,
    seed: int,
    no_taggers: bool,
    encoding: str | None,
    **given: Any,
) -> None:
    """Learn a model from treebank FILES, or folders of them."""
    from derpp.grammar.storage import save_model
    from derpp.learn.boundaries import with_taggers
    from derpp.learn.collins import CollinsOptions, train_collins
    from derpp.learn.examples import Replay
    from derpp.learn.latent import LatentOptions, train_latent
    from derpp.learn.pcfg import PcfgOptions, train_pcfg
    from derpp.trees.brackets import read_training_trees

    refuse_overwrite(output, [*files, *filter(None, [given["heads"]])])
    checkpoint = Path(f"{output}.checkpoint")
    trainers: dict[str, Any] = {
        "pcfg": (PcfgOptions, train_pcfg),
        "collins": (CollinsOptions, train_collins),
        "latent": (
            partial(LatentOptions, seed=seed, checkpoint=checkpoint),
            partial(train_latent, report=say),
        ),
    }
    options, train = trainers[model]
    given = {name: value for name, value in given.items() if value is not None}
    if foreign := sorted(given.keys() - {field.name for field in fields(options())}):
        raise DerppError(f"--{foreign[0].replace('_', '-')} is not for --model {model}")
    trees = Replay(read_training_trees(files, encoding), keep=not no_taggers)
    made = train(progress(trees.first(), "trees"), options(**given))
    if not no_taggers:
        watch = partial(progress, unit="steps")
        made = with_taggers(made, trees.again(), unwrap=given["unwrap"], seed=seed, watch=watch)
    save_model(made, output)
    if model == "latent":
        checkpoint.unlink(missing_ok=True)
    say(f"{trees.count:,} trees gave {made!r}")
