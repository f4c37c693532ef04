"""derpp next"""

import click

from derpp.cli.options import (
    encoding_option,
    json_option,
    output_option,
    surprisal_grammar_option,
    table_option,
)
from derpp.errors import DerppError

top_option = click.option(
    "--top",
    type=click.IntRange(0),
    default=10,
    show_default=True,
    metavar="K",
    help="Give the K likeliest words; 0 gives all.",
)


@click.command("next", epilog="Example: derpp next --top 5 The birds")
@click.argument("words", nargs=-1)
@surprisal_grammar_option
@top_option
@click.option(
    "--cache", metavar="DIR", help="Keep a prefix cache in this folder, for later runs too."
)
@json_option
@table_option
@encoding_option
@output_option
def command(
    words: tuple[str, ...],
    grammar: str,
    start: str | None,
    top: int,
    cache: str | None,
    as_json: bool,
    table: str | None,
    encoding: str | None,
    output: str,
) -> None:
    """Give the likeliest words after WORDS, with their probabilities. </s> ends the sentence."""
    from derpp.files.paths import refuse_overwrite
    from derpp.files.writing import write_text
    from derpp.formats.cells import TSV
    from derpp.formats.jsonl import json_line
    from derpp.formats.tables import write_table
    from derpp.models.storage import load
    from derpp.parser import Parser
    from derpp.results.prediction import END

    if table and as_json:
        raise DerppError("give --table or --json, not both")
    refuse_overwrite(output, [grammar])
    with Parser(load(grammar, encoding=encoding, start=start), cache) as parser:
        text = " ".join(words)
        state = parser.state(text if parser.language.name == "terminals" else text.split())
        if not (found := state.next_words(top or None)):
            raise DerppError(f"no word can follow: {state.best().reason}")
        if as_json:
            rows = [{"word": None if word is END else word, "p": p} for word, p in found]
            record = {"tokens": state.tokens, "entropy": state.entropy, "next": rows}
            write_text(output, [json_line(record).rstrip("\n")])
        elif table:
            names, chances = [str(word) for word, _ in found], [p for _, p in found]
            write_table(output, table, {"word": str, "p": float}, [[names, chances]])
        else:
            write_text(output, [f"{TSV.cell(str(word))}\t{p:.6g}" for word, p in found])
