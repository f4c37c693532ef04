"""The records of `derpp parse`, and of any program that gives each a `tree`, in JSON Lines or Parquet."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, TypeAlias

from derpp.errors import DerppError, warn
from derpp.formats.inputs import Source
from derpp.formats.jsonl import members_of, value_of
from derpp.formats.records import OPTIONAL
from derpp.results.columns import WORD_COLUMNS
from derpp.search.brackets import scan
from derpp.search.passages import ARC_FIELDS, Piece, Record, Wording, word_lines
from derpp.trees.brackets import SKIP_BAD, parse_brackets
from derpp.trees.reading import Skipped

Row: TypeAlias = str | dict[str, Any]  # a line of JSON, or a row of Parquet

LEMMAS = "lemmas"

_OF_PARSER = ("logprob", "status", "reused", "reason", "kbest", *WORD_COLUMNS)


def parquet_rows(source: Source) -> Iterator[list[Row]]:
    """A Parquet file's rows, in runs.

    Raises:
        DerppError: The file is damaged, or has no trees.
    """
    from derpp.formats import parquet

    with parquet.opened(source) as file:
        if not {"tree", "heads"} & {*(names := file.schema_arrow.names)}:
            cause = "it has no column 'tree'; to parse its text first, give --input parquet"
            raise DerppError(cause, source.name)
        for batch in parquet.batches(file, None):
            rows = (
                zip(names, row, strict=True)
                for row in zip(*map(parquet.values, batch.columns), strict=True)
            )
            yield [
                {name: one for name, one in row if one is not None or name not in OPTIONAL}
                for row in rows
            ]


def read_records(runs: Iterable[list[Row]], name: str, skipped: Skipped | None) -> Iterator[Piece]:
    """The records in a file's runs of rows.

    Args:
        skipped: Counts the rows that cannot be read. Without it, such a row is an error.

    Raises:
        DerppError: A line is not JSON, has no `tree`, or has a malformed one.
    """
    done = 0
    for run in runs:
        numbered = {
            at: row for at, row in enumerate(run, done + 1) if type(row) is not str or row.strip()
        }
        done += len(run)
        try:
            records = {number: _record(row) for number, row in numbered.items()}
        except DerppError:
            records = {}
        if not (records and _are_plain([one.tree for one in records.values() if one.tree])):
            records = dict(_one_by_one(numbered, name, skipped))
        for number, record in records.items():
            if not (record.tree or record.arcs) and record.wording().tokens != []:
                warn("passed over a sentence without a tree", name, number)
        yield Piece.of_records([*records.values()], name)


def field_names(runs: Iterable[list[Row]]) -> list[str]:
    """What `names_of` gives for the records in some runs of rows. Bad rows are passed over."""
    examples: dict[tuple[str, ...], Record] = {}  # of each list of names
    for run in runs:
        for row in run:
            with suppress(DerppError):
                if (names := tuple(_members(row))) not in examples:
                    examples[names] = _record(row)
    return names_of(examples.values())


def names_of(records: Iterable[Record]) -> list[str]:
    """The names of the records' own fields, as they first come; and LEMMAS, if any record has them."""
    names: dict[str, object] = {}
    for record in records:
        names.update(record.fields)
        if record.has_lemmas:
            names[LEMMAS] = None
    return [*names]


def _record(row: Row) -> Record:
    members = _members(row)
    if not isinstance(
        tree := value_of(members.get("tree", None if "heads" in members else 0)), str | None
    ):
        raise DerppError("this record has no 'tree'; to parse its text first, give --input jsonl")
    own = _own_names(tuple(members), isinstance(value_of(members.get("score")), float))
    fields = {name: value_of(members[name]) for name in own}
    has_arcs = "deprels" in members and value_of(members.get("heads")) not in (None, [])
    arcs = partial(_word_lines, row, tree) if has_arcs else None
    return Record(tree, fields, partial(_wording, row), LEMMAS in members, arcs)


def _word_lines(row: Row, tree: str | None) -> str:
    return word_lines(tree, [*map(value_of, map(_members(row).get, ARC_FIELDS))])


@lru_cache(maxsize=256)
def _own_names(names: tuple[str, ...], has_real_score: bool) -> list[str]:
    """A record's names, less those of its tree, its wording and what `derpp parse` says of its work."""
    others = {"tree", *Wording._fields, *ARC_FIELDS * ("deprels" in names)}
    if "reused" in names:
        others.update(_OF_PARSER)
        if has_real_score and ("reused", "score") in pairwise(names):
            others.add("score")  # a neural model's, and not one of the user's own
    return [name for name in names if name not in others]


def _wording(row: Row) -> Wording:
    return Wording(*map(value_of, map(_members(row).get, Wording._fields)))


def _members(row: Row) -> dict[str, Any]:
    try:
        return (members_of(row) or {}) if isinstance(row, str) else row
    except DerppError as error:
        raise DerppError(
            f"not a line of JSON ({error.cause}); --skip-bad passes over such lines"
        ) from None


def _are_plain(trees: list[str]) -> bool:
    """Whether each string is one tree that the kernels can read."""
    text = Piece.of_trees([*trees, ""]).text
    if any("\n" in tree or tree[0] != "(" for tree in trees):
        return False
    return scan(text, indented=True) == (len(text) - 1, len(trees), False)


def _one_by_one(
    rows: dict[int, Row], name: str, skipped: Skipped | None
) -> Iterator[tuple[int, Record]]:
    """The records of the numbered rows that can be read, each with a tree that the kernels can read."""
    for number, row in rows.items():
        try:
            record = _record(row)
            if record.tree and not _are_plain([record.tree]):
                record = record._replace(tree=_reprinted(record.tree))
        except DerppError as error:
            if not skipped:
                raise DerppError(error.cause, name, number) from None
            skipped.add(name, number)
        else:
            yield number, record


def as_plain_tree(brackets: str) -> str | None:
    """A tree that the kernels can read; None if a text holds none."""
    with suppress(DerppError):
        return brackets if _are_plain([brackets]) else _reprinted(brackets)
    return None


def _reprinted(brackets: str) -> str:
    trees = [*parse_brackets([" ".join(brackets.split())], between=lambda *_: None)]
    if len(trees) != 1:
        raise DerppError(f"the field 'tree' must hold one tree in brackets; {SKIP_BAD}")
    return str(trees[0].tree)
