"""derpp induce"""

from pathlib import Path
from typing import Any

import click

from derpp.cli.options import (
    files_argument,
    input_options,
    model_output_option,
    run_in,
    seed_option,
)
from derpp.console import say
from derpp.files.paths import refuse_overwrite
from derpp.formats.readers import read_files

_NUMBERS = {
    "nonterminals": "The number of phrasal symbols.  [default: 45]",
    "preterminals": "The number of part-of-speech symbols.  [default: 90]",
    "rank": "The rank of the CP decomposition.  [default: 128]",
    "dimension": "The size of embeddings and hidden layers.  [default: 256]",
    "vocabulary": "Keep the N commonest words.  [default: 5000]",
    "max_length": "Leave out sentences of more than N words.  [default: 30]",
    "epochs": "The most passes over the text.  [default: 6]",
    "batch": "Sentences in each training step.  [default: 16]",
}


def _number_options(command: Any) -> Any:
    for name, text in reversed(_NUMBERS.items()):
        option = click.option(f"--{name.replace('_', '-')}", type=int, metavar="N", help=text)
        command = option(command)
    return command


@click.command("induce", epilog="Example: derpp induce --input tokens text.txt -o induced.derpp")
@files_argument
@model_output_option
@input_options
@_number_options
@click.option("--rate", type=float, help="Adam's learning rate.  [default: 0.001]")
@click.option(
    "--lean",
    type=float,
    help="The initial bias to right branching; a negative one is to left branching.  [default: 1.5]",
)
@click.option("--device", metavar="NAME", help="The PyTorch device, such as cuda.  [default: cpu]")
@seed_option
def command(output: str, **given: Any) -> None:
    """Induce a grammar from the text of FILES. Run the same command again to resume."""
    from derpp.models.induced.options import InduceOptions
    from derpp.models.induced.train import induce, require_torch
    from derpp.models.storage import save_model

    require_torch()
    refuse_overwrite(output, given["files"])
    chosen = {
        name: given[name]
        for name in (*_NUMBERS, "rate", "lean", "device", "seed")
        if given[name] is not None
    }
    options = InduceOptions(checkpoint=(checkpoint := Path(f"{output}.checkpoint")), **chosen)
    sentences = (
        one.tokens for one in read_files(given["files"], run_in(given).input) if not one.fault
    )
    saved = False

    def keep(best: Any) -> None:
        nonlocal saved
        save_model(best, output)
        saved = True

    model = induce(sentences, options, report=say, keep=keep)
    if not saved:  # the best epoch was before this run resumed
        keep(model)
    checkpoint.unlink(missing_ok=True)
    say(f"{model!r} {model.about}")
