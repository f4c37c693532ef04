"""derpp decompose"""

import click

from derpp.cli.options import (
    encoding_option,
    grammar_option,
    model_output_option,
    rescore_option,
    seed_option,
)
from derpp.console import progress, say
from derpp.files.paths import refuse_overwrite


@click.command(
    "decompose", epilog="Example: derpp decompose -g english-latent --rank 500 -o low.derpp"
)
@grammar_option
@click.option(
    "--method",
    type=click.Choice(["cp", "tucker", "tt"]),
    default="cp",
    show_default=True,
    help="The decomposition: CP, Tucker or tensor train.",
)
@click.option(
    "--rank",
    type=int,
    required=True,
    metavar="R",
    help="For m symbols: 1 to m*m under cp, and otherwise 1 to m.",
)
@model_output_option
@rescore_option
@seed_option
@encoding_option
def command(
    grammar: str,
    start: str | None,
    method: str,
    rank: int,
    output: str,
    no_rescore: bool,
    seed: int,
    encoding: str | None,
) -> None:
    """Approximate a grammar's tensor of binary rules at low rank."""
    from derpp.models.lowrank.train import decompose, quality
    from derpp.models.storage import load, save_model

    refuse_overwrite(output, [grammar])
    whole = load(grammar, encoding=encoding, start=start)
    model = decompose(
        whole, method, rank, seed=seed, rescore=not no_rescore, watch=lambda s: progress(s, "steps")
    )
    save_model(model, output)
    relative, bound = quality(model)
    say(
        f"the reconstruction error is {model.error:.3g}, which is {relative:.1%} of the tensor's norm"
    )
    vacuous = "" if bound < 1 else ", which is vacuous: probabilities sum to at most 1 anyway"
    say(f"the bound on the summed error of all trees of 10 words is {bound:.3g}{vacuous}")
