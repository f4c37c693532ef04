"""The tables with which the engine for best trees finds unfinished ones."""

from typing import NamedTuple

from derpp.derive.compile.checks import check_tables, require, words_of
from derpp.derive.compile.tables import Tables
from derpp.derive.decode.backtrace import BacktraceTables, check_backtrace
from derpp.derive.engine import prepare_best
from derpp.grammar.grammar import Grammar
from derpp.grammar.lexicon import Lexicon
from derpp.grammar.unfinished import unfinished


class UnfinishedTables(NamedTuple):
    """All that a `TreeEngine` needs of the grammar of another's unfinished trees."""

    digest: bytes
    labels: tuple[str, ...]  # by their numbers
    tables: Tables
    backtrace: BacktraceTables


def prepare_unfinished(grammar: Grammar) -> UnfinishedTables:
    """The tables for a grammar's unfinished trees. Words keep their numbers, but labels may not."""
    lexicon = Lexicon(unfinished(grammar))
    best = prepare_best(lexicon)
    return UnfinishedTables(lexicon.grammar.digest, (*lexicon.labels,), best.tables, best.backtrace)


def check_unfinished(prepared: UnfinishedTables, grammar: Grammar) -> None:
    """Raise ValueError unless kernels can safely read what `prepare_unfinished` is said to have made."""
    require(type(prepared.digest) is bytes and {*map(type, prepared.labels)} <= {str})
    check_tables(prepared.tables, words_of(grammar), len(prepared.labels))
    check_backtrace(prepared.backtrace, prepared.tables)
