"""derpp grammar info, export and derive"""

from dataclasses import asdict

import click

from derpp.cli.common import report
from derpp.cli.options import encoding_option, grammar_option, json_option, output_option
from derpp.errors import DerppError

named_argument = click.argument("named", metavar="[GRAMMAR]", required=False)


@click.group("grammar", epilog="Example: derpp grammar info english")
def command() -> None:
    """Check, convert or derive a grammar."""


@command.command(epilog="Example: derpp grammar info mine.pcfg")
@named_argument
@grammar_option
@json_option
@encoding_option
@output_option
def info(
    named: str | None,
    grammar: str,
    start: str | None,
    as_json: bool,
    encoding: str | None,
    output: str,
) -> None:
    """Show a grammar's size, recursion and useless symbols."""
    from derpp.files.paths import refuse_overwrite
    from derpp.grammar.analysis import analyse
    from derpp.models.storage import load_pcfg

    refuse_overwrite(output, [named or grammar])
    report(
        asdict(analyse(load_pcfg(named or grammar, encoding=encoding, start=start))),
        as_json,
        output,
    )


@command.command(epilog="Example: derpp grammar export mine.pcfg -o mine.rules")
@named_argument
@grammar_option
@encoding_option
@output_option
def export(
    named: str | None, grammar: str, start: str | None, encoding: str | None, output: str
) -> None:
    """Write a grammar in NLTK's notation, or to a .rules (BitPar), .dot or .derpp file."""
    from derpp.files.paths import refuse_overwrite
    from derpp.models.storage import load, save

    refuse_overwrite(output, [named or grammar])
    save(load(named or grammar, encoding=encoding, start=start), output)


@command.command(epilog="Example: derpp grammar derive -g mine.pcfg Birds")
@click.argument("words", nargs=-1)
@grammar_option
@encoding_option
@output_option
def derive(
    words: tuple[str, ...], grammar: str, start: str | None, encoding: str | None, output: str
) -> None:
    """Write the derivative by WORDS: the grammar of all that may follow them."""
    from derpp.files.paths import refuse_overwrite
    from derpp.models.storage import load, save
    from derpp.parser import Parser

    refuse_overwrite(output, [grammar])
    state = Parser(load(grammar, encoding=encoding, start=start)).state(" ".join(words).split())
    if not state.viable:
        raise DerppError(f"the derivative is empty: {state.best().reason}")
    save(state.grammar(), output)
