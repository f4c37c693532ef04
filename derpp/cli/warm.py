"""derpp warm"""

import warnings
from typing import Any

import click

from derpp.cli.options import (
    BY_LANGUAGE,
    files_argument,
    grammar_option_with,
    input_options,
    jobs_option,
    max_length_option,
    max_size_option,
    model_in,
    run_in,
    search_options,
)
from derpp.console import progress, say
from derpp.errors import DerppWarning, warn
from derpp.options import DEFAULT_FOR_SURPRISAL, DEFAULT_FOR_TREES


@click.command("warm", epilog="Example: derpp warm --cache stimuli.cache --prefixes stimuli.txt")
@files_argument
@click.option("--cache", metavar="DIR", required=True, help="The cache to fill.")
@grammar_option_with(None, f"{BY_LANGUAGE}; with --surprisal, {DEFAULT_FOR_SURPRISAL}")
@input_options
@click.option("--prefixes", is_flag=True, help="Take each line as a prefix of later sentences.")
@click.option("--surprisal", is_flag=True, help="Store sums, for surprisal and completion.")
@max_size_option
@jobs_option
@search_options
@max_length_option
def command(prefixes: bool, surprisal: bool, jobs: int, **given: Any) -> None:
    """Fill a cache from FILES. If it is cut off, run it again: it skips what is stored."""
    from derpp.corpus.driver import read_input, sources_for
    from derpp.corpus.languages import make_parser

    if given["grammar"] is None and (surprisal or prefixes):
        given["grammar"] = DEFAULT_FOR_SURPRISAL if surprisal else DEFAULT_FOR_TREES
    if prefixes and given["kind"] == "text":
        given["kind"] = "lines"
    run, grammar = run_in(given), model_in(given)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DerppWarning)  # warming raises the same fault as an error
        parser = make_parser(grammar, **run.keywords)
    with parser:
        sources = sources_for(parser, run)
        if prefixes:  # each line of text is one
            sources = [one._replace(kind="lines") if one.kind == "text" else one for one in sources]
        sentences = progress(read_input(parser, run, sources, has_columns=False)[0], "sentences")
        done = parser.warm(
            sentences, prefixes=prefixes, surprisal=surprisal, jobs=jobs, watch=progress
        )
    if done.full:
        warn("not all of it fits; see --max-size", given["cache"])
    held = f"{done.results:,} results and {done.layers:,} layers"
    held = f"{done.prefixes:,} compact prefixes, {held}" if done.prefixes else held
    say(f"read {done.sentences:,}; the cache holds {held} of them, about {done.size / 1e6:,.1f} MB")
    if done.prepared:
        say(f"it also holds the model's prepared tables, about {done.prepared / 1e6:,.1f} MB")
    if done.layers:
        share = f"{done.saving / done.work:.0%} of the work of those words"
        say(
            f"its layers should save about {share}, or {done.saving:.2g} s, on each use of them all"
        )
    if done.results:
        say("each of its results saves all the work of its sentence")
