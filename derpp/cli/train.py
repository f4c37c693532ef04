"""derpp train"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from derpp.trees.tree import Tree


_OF_CONLLU = "--dependencies", "--related", "--dev"


class _TakesManyTexts(click.Command):
    """Lets `--text` take every file up to the next option, as a shell's wildcard gives them.

    The options for CoNLL-U take further files in the same way, if their names say so.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled: list[str] = []
        for argument in args:
            option = spelled[-2] if len(spelled) > 1 and not argument.startswith("-") else None
            is_more = option == "--text" or (option in _OF_CONLLU and ".conll" in argument)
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
@click.option(
    "--model",
    type=click.Choice(registry.trainable()),
    help="[default: pcfg; for CoNLL-U, dependency]",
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
    "--encoder",
    metavar="NAME",
    help="neural, dependency: fine-tune this Hugging Face encoder, or folder.",
)
@click.option(
    "--encoder-layers",
    type=click.IntRange(1),
    metavar="N",
    help="neural, dependency: keep only the encoder's lowest layers.  [default: all]",
)
@click.option(
    "--init",
    metavar="MODEL",
    help="neural, dependency: start from this model, such as english-neural-2 or german.",
)
@click.option(
    "--teacher", metavar="MODEL", help="neural, dependency: a model that labels the --text."
)
@click.option(
    "--text",
    metavar="FILE...",
    multiple=True,
    help="neural, dependency: raw text to learn from as well.",
)
@click.option(
    "--most-sentences",
    type=click.IntRange(1),
    metavar="N",
    help="neural, dependency: label only a sample of the --text.",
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
    "--related",
    metavar="FILE.conllu...",
    multiple=True,
    help="dependency: learn from these too, but not their conventions.",
)
@click.option(
    "--dev",
    metavar="FILE.conllu...",
    multiple=True,
    help="dependency: score the model on these.  [default: a few held-out sentences]",
)
@click.option(
    "--epochs",
    type=click.IntRange(1),
    metavar="N",
    help="neural, dependency: passes over the trees.  [default: by their number]",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="neural, dependency: threads.  [default: 2]",
)
@click.option("--no-taggers", is_flag=True, help="Leave out what --close-cells needs.")
@skip_bad_option
@seed_option
@encoding_option
def command(
    files: tuple[str, ...],
    output: str,
    model: str | None,
    seed: int,
    no_taggers: bool,
    skip_bad: bool,
    encoding: str | None,
    **given: Any,
) -> None:
    """Learn a model from treebank FILES in brackets or CoNLL-U, or folders of them."""
    from derpp.models.protocol import TakesTaggers
    from derpp.models.storage import save_model
    from derpp.trees.dependencies import is_conllu
    from derpp.trees.heads import read_heads
    from derpp.trees.reading import read_training_trees

    several = (path for name in ("text", "dependencies", "related", "dev") for path in given[name])
    refuse_overwrite(
        output, [*files, *several, *filter(None, map(given.get, ["heads", "teacher", "init"]))]
    )
    if model in (None, "neural") and is_conllu(files[0], encoding):
        model = "dependency"
    model = model or "pcfg"
    trainer = registry.trainer_of(model)
    known = {field.name for field in fields(trainer.options)}
    given = {name: value for name, value in given.items() if value not in (None, ())}
    heads = read_heads(given.pop("heads")) if "heads" in given.keys() - known else ""
    if foreign := sorted(given.keys() - known):
        raise DerppError(f"--{foreign[0].replace('_', '-')} is not for --model {model}")
    checkpoint = Path(f"{output}.checkpoint")
    offered = {"seed": seed, "checkpoint": checkpoint, "encoding": encoding}
    options = trainer.options(**given, **{name: offered[name] for name in known & offered.keys()})
    train = partial(trainer.train, report=say) if trainer.reports else trainer.train
    if trainer.reads_files:
        if heads or skip_bad:
            raise DerppError(f"--heads and --skip-bad are not for --model {model}")
        made = train(files, options)
        closing = [f"the treebank gave {made!r}"]
    else:
        tagging = not no_taggers and issubclass(registry.KINDS[model].model_class(), TakesTaggers)
        found = read_training_trees(
            files, encoding, skip_bad=skip_bad, needs_tags=trainer.needs_tags
        )
        taggers = {"unwrap": given.get("unwrap", ()), "seed": seed} if tagging else None
        made, closing = _from_trees(found, lambda trees: train(trees, options), heads, taggers)
    save_model(made, output)
    if "checkpoint" in known:
        for path in checkpoint, Path(f"{checkpoint}.labels"):
            path.unlink(missing_ok=True)
    for line in closing:
        say(line)


def _from_trees(
    found: Iterator["Tree"],
    train: Callable[[Iterable["Tree"]], Any],
    heads: str,
    taggers: dict[str, Any] | None,
) -> tuple[Any, list[str]]:
    """A model, and the lines that tell of it. `taggers` are any keywords for `with_taggers`."""
    from derpp.models.languages import language_of
    from derpp.models.taggers import with_taggers
    from derpp.trees.examples import Replay
    from derpp.trees.leaves import SAMPLE, lacks_tags

    sample = [*islice(found, SAMPLE)]
    taggers = None if lacks_tags(sample) else taggers
    trees = Replay(chain(sample, found), keep=bool(taggers))
    made = train(progress(trees.first(), "trees"))
    if heads:
        made = replace(made, language=replace(made.language, heads=heads))
    if taggers:
        made = with_taggers(made, trees.again(), watch=partial(progress, unit="steps"), **taggers)
    closing = [f"{trees.count:,} trees gave {made!r}"]
    if (language := language_of(made)).name != DEFAULT.name:
        closing.append(
            f"the trees do not look like English, so the model's language is {language.name!r}"
        )
    return made, closing
