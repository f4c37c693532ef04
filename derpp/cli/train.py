"""derpp train"""

from dataclasses import fields, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click

from derpp.cli.options import (
    encoding_option,
    files_argument,
    model_output_option,
    seed_option,
    skip_bad_option,
)
from derpp.console import progress, say
from derpp.errors import DerppError
from derpp.files.paths import refuse_overwrite
from derpp.models import registry
from derpp.text.language import DEFAULT


class _TakesManyTexts(click.Command):
    """Lets `--text` take every file up to the next option, as a shell's wildcard gives them.

    `--dependencies` takes further files of CoNLL-U in the same way, if their names say so.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for argument in args:
            option = spelled[-2] if len(spelled) > 1 and not argument.startswith("-") else None
            is_more = option == "--text" or (option == "--dependencies" and ".conll" in argument)
            spelled += [str(option), argument] if is_more else [argument]
        return super().parse_args(ctx, spelled)


def _lookahead(_: click.Context, __: click.Parameter, text: str | None) -> int | str | None:
    if text is None or text == "all":
        return text
    if not text.isdecimal():
        raise click.BadParameter("write a number of words, or all")
    return int(text)


@click.command("train", cls=_TakesManyTexts, epilog="Example: derpp train treebank/ -o mine.derpp")
@files_argument
@model_output_option
@click.option("--model", type=click.Choice(registry.trainable()), default="pcfg", show_default=True)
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
    help="pcfg, latent: split labels by linguistic features.  [default: pcfg, unless V is 1 and H is 0]",
)
@click.option(
    "--min-count",
    type=click.FloatRange(0),
    metavar="C",
    help="pcfg, latent: leave out rarer rules.  [default: 0]",
)
@click.option(
    "--heads",
    metavar="FILE",
    help="A table of head rules, for the heads of phrases and a Collins model.  [default: Penn's]",
)
@click.option(
    "--cycles",
    type=click.IntRange(0),
    metavar="N",
    help="latent: of split and merge.  [default: 5]",
)
@click.option(
    "--states",
    type=click.IntRange(1),
    metavar="N",
    help="latent: the most that the last cycle leaves.  [default: each cycle adds half]",
)
@click.option(
    "--spelling", is_flag=True, default=None, help="latent: unknown words pay for their spelling."
)
@click.option(
    "--lookahead",
    metavar="K|all",
    callback=_lookahead,
    help="neural: later words that are read before a word is weighed.  [default: 3]",
)
@click.option(
    "--encoder", metavar="NAME", help="neural: fine-tune this Hugging Face encoder, or folder."
)
@click.option(
    "--encoder-layers",
    type=click.IntRange(1),
    metavar="N",
    help="neural: keep only the encoder's lowest layers.  [default: all]",
)
@click.option(
    "--init", metavar="MODEL", help="neural: fine-tune this model, such as english-neural-2."
)
@click.option("--teacher", metavar="MODEL", help="neural: a model that labels the --text.")
@click.option(
    "--text", metavar="FILE...", multiple=True, help="neural: raw text to learn from as well."
)
@click.option(
    "--most-sentences",
    type=click.IntRange(1),
    metavar="N",
    help="neural: label only a random sample of the --text.",
)
@click.option(
    "--functions", is_flag=True, default=None, help="neural: learn the trees' function tags too."
)
@click.option(
    "--dependencies",
    metavar="FILE.conllu...",
    multiple=True,
    help="neural: learn lemmas, UPOS, features and dependencies from these too.",
)
@click.option(
    "--epochs",
    type=click.IntRange(1),
    metavar="N",
    help="neural: passes over the trees.  [default: by their number]",
)
@click.option(
    "--jobs", type=click.IntRange(1, 1024), metavar="N", help="neural: threads.  [default: 2]"
)
@click.option("--no-taggers", is_flag=True, help="Leave out what --close-cells needs.")
@skip_bad_option
@seed_option
@encoding_option
def command(
    files: tuple[str, ...],
    output: str,
    model: str,
    seed: int,
    no_taggers: bool,
    skip_bad: bool,
    encoding: str | None,
    **given: Any,
) -> None:
    """Learn a model from treebank FILES, or folders of them."""
    from derpp.models.languages import language_of
    from derpp.models.protocol import TakesTaggers
    from derpp.models.storage import save_model
    from derpp.models.taggers import with_taggers
    from derpp.trees.examples import Replay
    from derpp.trees.heads import read_heads
    from derpp.trees.leaves import SAMPLE, lacks_tags
    from derpp.trees.reading import read_training_trees

    refuse_overwrite(
        output,
        [
            *files,
            *given["text"],
            *given["dependencies"],
            *filter(None, [given["heads"], given["teacher"], given["init"]]),
        ],
    )
    trainer = registry.trainer_of(model)
    known = {field.name for field in fields(trainer.options)}
    given = {name: value for name, value in given.items() if value not in (None, ())}
    heads = read_heads(given.pop("heads")) if "heads" in given.keys() - known else ""
    if foreign := sorted(given.keys() - known):
        raise DerppError(f"--{foreign[0].replace('_', '-')} is not for --model {model}")
    checkpoint = Path(f"{output}.checkpoint")
    offered = {"seed": seed, "checkpoint": checkpoint, "encoding": encoding}
    options = trainer.options(**given, **{name: offered[name] for name in known & offered.keys()})
    tagging = not no_taggers and issubclass(registry.KINDS[model].model_class(), TakesTaggers)
    found = read_training_trees(files, encoding, skip_bad=skip_bad, needs_tags=trainer.needs_tags)
    sample = [*islice(found, SAMPLE)]
    tagging = tagging and not lacks_tags(sample)
    trees = Replay(chain(sample, found), keep=tagging)
    train = partial(trainer.train, report=say) if trainer.reports else trainer.train
    made: Any = train(progress(trees.first(), "trees"), options)
    if heads:
        made = replace(made, language=replace(made.language, heads=heads))
    if tagging:
        unwrap, watch = given.get("unwrap", ()), partial(progress, unit="steps")
        made = with_taggers(made, trees.again(), unwrap=unwrap, seed=seed, watch=watch)
    save_model(made, output)
    if "checkpoint" in known:
        for path in checkpoint, Path(f"{checkpoint}.labels"):
            path.unlink(missing_ok=True)
    say(f"{trees.count:,} trees gave {made!r}")
    if (language := language_of(made)).name != DEFAULT.name:
        say(f"the trees do not look like English, so the model's language is {language.name!r}")
