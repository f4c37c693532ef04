"""A corpus in memory, and the pages of its answers. This runs in the corpus's own process."""

import os
import pickle
import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, chdir, contextmanager, redirect_stderr, suppress
from functools import lru_cache
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple
from warnings import catch_warnings

import numpy as np

from derpp import limits as input_limits
from derpp.corpus.job import RunOptions
from derpp.errors import DerppError, DerppWarning, PassedOver
from derpp.formats.cells import as_text
from derpp.formats.inputs import InputOptions
from derpp.formats.kinds import sources_of
from derpp.formats.tables import write_table
from derpp.models.protocol import Model
from derpp.models.storage import load
from derpp.options import DEFAULT_FOR_TREES
from derpp.search import questions
from derpp.search.blocks import Block, batches
from derpp.search.concordance import CONTEXT
from derpp.search.corpora import Corpus, opened_corpus
from derpp.search.matches import Matches
from derpp.search.passages import Piece
from derpp.search.query import Query
from derpp.server import limits

PAGE = 25  # rows
_BLOCK = 16 << 20  # bytes, as in a `Treebank`
_NOTES = 20  # that are shown


class Order(NamedTuple):
    """What is to be loaded."""

    folder: str  # in which the names of the files are relative
    files: tuple[str, ...]
    grammar: str | None  # as for -g
    text: tuple[str, ...] | None  # as for --text
    cache: str | None
    jobs: int


class Question(NamedTuple):
    """A table that is asked for, by the name of its command."""

    kind: str
    pattern: str = ""
    by: tuple[str, ...] = ()


@contextmanager
def _listening() -> Iterator[dict[str, list[str]]]:
    """Gather what a command would say: the files that are `passed_over`, and other `notes`."""
    heard: dict[str, list[str]] = {}
    with catch_warnings(record=True, action="always", category=DerppWarning) as caught:
        with redirect_stderr(said := StringIO()):
            yield heard
        own = [one.message for one in caught or () if isinstance(one.message, DerppWarning)]
    lines = (line.removeprefix("derpp: ") for line in said.getvalue().splitlines())
    notes = [str(one) for one in own if not isinstance(one, PassedOver)]
    notes += [line for line in lines if "for this processor" not in line]
    heard["passed_over"] = [str(one) for one in own if isinstance(one, PassedOver)]
    heard["notes"] = [*dict.fromkeys(notes)][:_NOTES]


def read_corpus(
    order: Order, store: str, report: Callable[[dict[str, Any]], None]
) -> dict[str, Any]:
    """Move to the folder of some files, parse them, keep them in the file `store`, and describe them.

    A faulty file is passed over.

    Args:
        report: Is told of the progress.
    """
    home, cache = Path.cwd(), order.cache and str(Path(order.cache).resolve())

    def model() -> Model:
        with chdir(home):
            return load(order.grammar or DEFAULT_FOR_TREES)

    def opened(files: tuple[str, ...]) -> AbstractContextManager[Corpus]:
        options, wanted = InputOptions(text=order.text), ["functions", "dependencies"]
        run = RunOptions(files, options, cache=cache, jobs=order.jobs, choose=not order.grammar)
        sources = [one._replace(is_listed=True) for one in sources_of(files, options)]
        return opened_corpus(run, sources, model, with_fields=True, wanted=wanted)

    os.chdir(order.folder)
    with _listening() as heard, opened(order.files) as corpus:
        pieces = [*_watched(corpus.pieces, corpus.files, report)]
    if not (sentences := sum(piece.sentences for piece in pieces)):
        causes = heard["passed_over"] or heard["notes"]
        raise DerppError("\n".join(["no sentence could be read", *causes[:_NOTES]]))
    unread = corpus.passed_over - {name for piece in pieces for name in _files_of(piece)}
    # A command stops at a faulty file that it is given by name, so the corpus is as if without those.
    if (files := tuple(one for one in order.files if one not in unread)) != order.files:
        with _listening(), opened(files) as corpus:
            order = order._replace(files=files)
            corpus.passed_over.update(unread)
    with Path(store).open("wb") as file:
        pickle.dump((corpus._replace(pieces=pieces, jobs=1), order), file)
    return {"sentences": sentences, "files": len({*corpus.files} - unread), **heard}


def _files_of(piece: Piece) -> set[str]:
    """The files that a piece's sentences name, or else the one that it was read from."""
    return {str(one.fields.get("file", piece.file)) for one in piece.records or ()} or {
        str(piece.file)
    }


def _watched(
    pieces: Iterable[Piece], files: Sequence[str], report: Callable[[dict[str, Any]], None]
) -> Iterator[Piece]:
    sentences, begun = 0, set[str]()
    for piece in pieces:
        input_limits.check(sentences := sentences + piece.sentences, limits.SENTENCES, "sentences")
        begun |= _files_of(piece)
        report({"sentences": sentences, "begun": min(len(begun), len(files)), "files": len(files)})
        yield piece


class Answerer:
    """Answers questions about the corpus that `read_corpus` kept in a file."""

    def __init__(self, store: str) -> None:
        with Path(store).open("rb") as file:
            corpus, self._order = pickle.load(file)  # which this server wrote, in its own folder
        blocks = [*map(Block, batches(corpus.pieces, _BLOCK))]
        self._corpus: Corpus = corpus._replace(held=blocks)
        self._search, self._table = lru_cache(1)(self._searched), lru_cache(3)(self._tabulated)
        # Each kind of pattern makes its arrays and loads its kernels now, so that no query waits for it.
        for block in blocks:
            block.prepare()
        for pattern in "NP=a < __", "{upos:VERB;lemma:be;tag:VB;word:is} >obj {}=a", "{} > {}":
            with _listening(), suppress(DerppError):
                self.page(Question("search", pattern), 1)

    def page(self, question: Question, number: int) -> dict[str, Any]:
        """A page of a table, from 1, with the columns that it can be counted by and its command."""
        largest = None  # of any counts
        rows: list[Sequence[Any]]
        if question.kind == "search" and not question.by:
            search, runs, notes = self._search(question.pattern)
            titles, total = [*search.columns.shown], sum(map(len, runs))
            first = _first_row(number, total)
            parts = map(search.columns.table, _slices(runs, first, PAGE))
            rows = [row for part in parts for row in zip(*part, strict=True)]
        else:
            titles, every, notes = self._table(question)
            first = _first_row(number, total := len(every))
            rows = every[first : first + PAGE]
            largest = every[0][len(question.by)] if every and question.by else None
        return {
            "titles": titles,
            "rows": [[*map(as_text, row)] for row in rows],
            "first": first,
            "total": total,
            "size": PAGE,
            "largest": largest,
            "choices": [title for title in self._choices(question) if _can_be_named(title)],
            "notes": notes,
            "command": self._command(question),
        }

    def find(self, pattern: str) -> None:
        """Find a pattern's matches, which later questions use."""
        self._search(pattern)

    def drawing(self, pattern: str, number: int) -> str:
        """The sentence of a pattern's match with a number, from 0, as SVG."""
        if not (match := next(_slices(self._search(pattern)[1], number, 1), None)):
            raise DerppError("there is no such match; search again")
        # The page's security policy allows no style attribute.
        return re.sub('^(<svg [^>]*) style="[^"]*"', r"\1", match.picture(0))

    def write(self, question: Question, path: str) -> None:
        """Write a whole table to a file, as CSV."""
        with _listening():
            write_table(path, "csv", *self._answer(question))

    def _searched(self, pattern: str) -> tuple[questions.Search, list[Matches], list[str]]:
        with _listening() as heard:
            search = questions.Search(self._corpus, query := Query(pattern), CONTEXT)
            runs = [*search.runs()]
            query.warn_of_unseen()
        return search, runs, heard["notes"]

    def _tabulated(self, question: Question) -> tuple[list[str], list[Sequence[Any]], list[str]]:
        columns, parts = self._answer(question)
        notes = self._search(question.pattern)[2] if question.kind == "search" else []
        return [*columns], [row for part in parts for row in zip(*part, strict=True)], notes

    def _answer(self, question: Question) -> questions.Answer:
        if question.kind == "search":
            return self._search(question.pattern)[0].answer(question.by)
        of_kind = questions.of_clauses if question.kind == "clauses" else questions.of_complexity
        return of_kind(self._corpus, question.by)

    def _choices(self, question: Question) -> list[str]:
        if question.kind == "complexity":
            return questions.group_fields(self._corpus)
        is_search = question.kind == "search"
        columns = (
            self._search(question.pattern)[0].columns
            if is_search
            else questions.clause_columns(self._corpus)
        )
        return [*dict.fromkeys([*columns.shown, *columns.further])]

    def _command(self, question: Question) -> str:
        """The command that writes the same table, for a POSIX shell."""
        order, flags = self._order, list[str]()
        if is_search := question.kind == "search":
            if not question.by or {"left", "right"} & {*question.by}:
                flags += "--context", str(CONTEXT)
            flags += ["--functions"] * ("functions" in self._corpus.annotations)
        for flag, value in ("--by", question.by), ("--text", order.text), ("-g", order.grammar):
            flags += [flag, value if isinstance(value, str) else ",".join(value)] if value else []
        flags += "--table", "csv"
        given = [question.pattern] * is_search + [*order.files]
        words = [*flags, "--", *given] if any(one[:1] == "-" for one in given) else [*given, *flags]
        return shlex.join(["derpp", question.kind, *words])


def _can_be_named(title: str) -> bool:
    """Whether --by can name a column."""
    return bool(title) and title == title.strip() and "," not in title


def _first_row(page: int, rows: int) -> int:
    """The first row of a page, or of the last if there are not so many."""
    return PAGE * max(min(page - 1, (rows - 1) // PAGE), 0)


def _slices(runs: Iterable[Matches], first: int, count: int) -> Iterator[Matches]:
    """So many matches from the `first` on."""
    for run in runs:
        if rows := range(max(first, 0), min(first + count, len(run))):
            yield run.only(np.array(rows))
        first -= len(run)
