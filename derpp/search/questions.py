"""The tables that answer questions about a corpus: of matches, of clauses and of complexity."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from derpp.formats import inputs
from derpp.formats.tables import Table
from derpp.search import complexity, groups, tables
from derpp.search.blocks import Block
from derpp.search.clause_rows import clauses_in
from derpp.search.corpora import Corpus
from derpp.search.matches import Matches, matches_in
from derpp.search.query import Query
from derpp.search.record_files import LEMMAS


class Answer(NamedTuple):
    """A table, as `write_table` takes it."""

    columns: inputs.Columns
    parts: Iterable[Table]


class Search:
    """A query on a corpus. The pattern runs on the caller's thread, where Ctrl-C can stop it.

    Args:
        context: As for `tables.match_columns`.
    """

    def __init__(self, corpus: Corpus, query: Query, context: int | None = None) -> None:
        self._corpus, self._query = corpus, query
        file = corpus.has_several_files
        self.columns = tables.match_columns(query, corpus.fields, context, file=file)

    def total(self) -> int:
        """The number of matches."""
        return sum(
            self._query.count(block.forest(self._query.is_of_arcs)) for block in self._blocks()
        )

    def runs(self) -> Iterator[Matches]:
        """All the matches, in order."""
        return (run for block in self._blocks() for run in matches_in(block, self._query))

    def answer(self, by: Sequence[str] = ()) -> Answer:
        """A row for each match, or their counts by some columns."""
        if not by:
            kinds = dict.fromkeys(self.columns.shown) | {"start": int, "end": int}
            return Answer(kinds, map(self.columns.table, self.runs()))
        found = ((block, matches_in(block, self._query)) for block in self._blocks())
        titles, table = tables.counted(by, self.columns, found, self._query.is_of_arcs)
        return Answer(titles, [table])

    def _blocks(self) -> Iterator[Block]:
        """The blocks, each made ready on any thread that there is to spare."""
        ready = self._corpus.each_block(lambda block: (block, block.forest(self._query.is_of_arcs)))
        return (block for block, _ in ready)


def clause_columns(corpus: Corpus) -> tables.Columns:
    """The columns of a corpus's table of clauses."""
    return tables.clause_columns(corpus.fields, file=corpus.has_several_files)


def count_clauses(corpus: Corpus) -> int:
    """The number of clauses."""
    return sum(corpus.each_block(lambda block: sum(1 for _ in clauses_in(block))))


def of_clauses(corpus: Corpus, by: Sequence[str] = ()) -> Answer:
    """A row for each clause, or their counts by some columns."""
    columns = clause_columns(corpus)
    blocks = corpus.each_block(lambda block: (block, [[*clauses_in(block)]]))
    if by:
        titles, table = tables.counted(by, columns, blocks, True)
        return Answer(titles, [table])
    kinds = {title: int if title.endswith("_at") else None for title in columns.shown}
    return Answer(kinds, (columns.table(clauses) for _, (clauses,) in blocks))


def group_fields(corpus: Corpus) -> list[str]:
    """The fields by which a corpus's complexity can be measured."""
    return ["id", "file", *(name for name in corpus.fields if name not in ("id", "file", LEMMAS))]


def of_complexity(corpus: Corpus, by: Sequence[str] = ()) -> Answer:
    """The measures of a corpus's body, with a row for each value of some fields; by default of `file`."""
    tables.check_titles(by := [*by] or ["file"], group_fields(corpus))
    if by == ["id"] and corpus.has_several_files:
        by = ["id", "file"]
    tallied = corpus.body().each_block(partial(groups.tallied, by))
    titles = groups.titles(by, corpus.has_arcs)
    columns: inputs.Columns = dict.fromkeys(titles) | dict.fromkeys(titles[len(by) :], float)
    rows = groups.measured(by, tallied, corpus)
    return Answer(columns | dict.fromkeys(complexity.COUNTS, int), rows)
