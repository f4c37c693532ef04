"""The columns of a table of matches or of clauses, and counts of its rows."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple, TypeAlias

from derpp.errors import DerppError, listing, quoted
from derpp.formats.inputs import unused_name
from derpp.formats.tables import Table
from derpp.search.blocks import Block
from derpp.search.clause_rows import TITLES, Clause
from derpp.search.matches import Matches
from derpp.search.query import Query
from derpp.search.record_files import LEMMAS

Column: TypeAlias = Callable[[Any], Sequence[Any]]  # of `Matches`, or of a list of `Clause`s

COUNT, WORDS, RATE = "count", "words", "per_million"

_LISTED = 40  # columns in a message


class Columns(NamedTuple):
    """A table's columns.

    Attributes:
        shown: Those of its rows.
        further: Others by which the rows can be counted.
        of_text: For each title of a field of the text, the field's name.
    """

    shown: dict[str, Column]
    further: dict[str, Column]
    of_text: dict[str, str]

    def table(self, found: Any) -> Table:
        """The values of the `shown` columns."""
        return [column(found) for column in self.shown.values()]

    def with_fields(self, fields: Sequence[str], column: Callable[[str, Any], Any]) -> "Columns":
        """The same with a column for each field. One that is a column's already gets `input_`."""
        shown, of_text = {**self.shown}, {"id": "id", "file": "file"}
        for name in fields:
            if name not in ("id", "file", LEMMAS):
                shown[title := unused_name(name, [*shown, COUNT])] = partial(column, name)
                of_text[title] = name
        return Columns(shown, self.further, of_text)


def clause_columns(fields: Sequence[str], *, file: bool) -> Columns:
    """The columns of the table of clauses. The arguments are as for `match_columns`."""

    def own(name: str, clauses: Sequence[Clause]) -> list[Any]:
        return [*map(attrgetter(name), clauses)]

    shown: dict[str, Column] = {name: partial(own, name) for name in TITLES}
    further: dict[str, Column] = {"file": partial(own, "file")}
    return Columns(shown | further if file or "file" in fields else shown, further, {}).with_fields(
        fields, lambda name, clauses: [one.fields.get(name) for one in clauses]
    )


def match_columns(
    query: Query, fields: Sequence[str], context: int | None, *, file: bool
) -> Columns:
    """The columns of the table of matches. A name that is a column's already gets `node_` before it.

    Args:
        fields: What `record_files.field_names` gives.
        context: The number of tokens in `left` and `right`, if they are wanted.
        file: Whether the table names each sentence's file.
    """
    shown: dict[str, Column] = {"id": attrgetter("sentences.id")}
    shown |= {name: attrgetter(name) for name in ("label", "start", "end", "text", "head")}
    last: dict[str, Column] = {}
    if context is not None:
        last |= {
            side: partial(getattr(Matches, side), tokens=context) for side in ("left", "right")
        }
    further: dict[str, Column] = {"file": attrgetter("sentences.file")}
    if file or "file" in fields:
        last["file"] = further["file"]
    parts = {"": "text", "_head": "head"} | ({"_lemma": "lemma"} if LEMMAS in fields else {})
    if query.is_of_arcs:
        parts = {"": "text", "_lemma": "lemma", "_phrase": "phrase"}
        further["phrase"] = attrgetter("phrase")
        further |= {name: methodcaller("column", name) for name in ("upos", "xpos", "feats")}
    if "_lemma" in parts:
        further["lemma"] = attrgetter("lemma")
    for name in query.names:
        title = name
        while any(title + ending in {*shown, *last, COUNT} for ending in parts):
            title = f"node_{title}"
        shown |= {title + ending: partial(_named, name, part) for ending, part in parts.items()}
        further[f"{title}_label"] = partial(_named, name, "label")
    return Columns(shown | last, further, {}).with_fields(fields, _field)


def _named(name: str, part: str, matches: Matches) -> Sequence[Any]:
    return getattr(matches.named[name], part)


def _field(name: str, matches: Matches) -> Sequence[Any]:
    return [fields.get(name) for fields in matches.sentences.fields]


def check_titles(wanted: Iterable[str], known: Iterable[str]) -> None:
    """Raise a DerppError, which lists the known columns, if one that is wanted is not among them."""
    titles = [*known]
    if missing := [title for title in wanted if title not in titles]:
        advice = "; it needs --context" * (missing[0] in ("left", "right"))
        advice += "; lemmas come from `derpp parse --dependencies`" * missing[0].endswith("lemma")
        cause = f"--by names no column {quoted(missing[0])}{advice}"
        raise DerppError(f"{cause}; the columns are {listing(titles, _LISTED)}")


def keys(table: Table) -> Iterator[tuple[Any, ...]]:
    """The rows, with each value that is no string or whole number as its `Json`, so that they hash."""
    plain = (str, int, type(None))
    hashable = ([one if type(one) in plain else Json.of(one) for one in column] for column in table)
    return zip(*hashable, strict=True)


class Json(tuple[str]):
    """A value of a user's field, kept as its JSON. Python would take 1, 1.0 and true for one key."""

    @staticmethod
    def of(value: Any) -> "Json":
        """The key for a value."""
        return Json([json.dumps(value, ensure_ascii=False, sort_keys=True)])


def values(rows: Iterable[Sequence[Any]]) -> Table:
    """The table of some rows that may hold `keys`."""
    columns = zip(*rows, strict=True)
    return [
        [json.loads(one[0]) if type(one) is Json else one for one in column] for column in columns
    ]


def of_sentences(names: Sequence[str], block: Block) -> Table:
    """The values of some fields, among which may be `id` and `file`, for all of a block's sentences."""
    sentences = range(len(block.records))
    fields = block.fields(sentences) if {*names} - {"id", "file"} else []
    own = {"id": block.ids, "file": block.files}
    return [
        own[name](sentences) if name in own else [one.get(name) for one in fields] for name in names
    ]


def counted(
    by: Sequence[str], columns: Columns, found: Iterable[tuple[Block, Iterable[Any]]], of_arcs: bool
) -> tuple[dict[str, type | None], Table]:
    """The titles and the table of the counts by some columns. The commonest are first, then the earliest.

    If any column is a field of the text, each row has the words of the text with its values, and a rate.

    Args:
        found: Each block, with its runs of matches or of clauses.
    """
    known = columns.shown | {
        title: one for title, one in columns.further.items() if title not in columns.shown
    }
    check_titles(by, known)
    places = [at for at, title in enumerate(by) if title in columns.of_text]
    counts, words = Counter[tuple[Any, ...]](), Counter[tuple[Any, ...]]()
    for block, runs in found:
        for run in runs:
            counts.update(keys([known[title](run) for title in by]))
        if places:
            groups = keys(of_sentences([columns.of_text[by[at]] for at in places], block))
            for key, size in zip(groups, block.token_counts(of_arcs).tolist(), strict=True):
                words[key] += size
    titles: dict[str, type | None] = {**dict.fromkeys(by), COUNT: int}
    if not places:
        return titles, values((*key, count) for key, count in counts.most_common())
    rows = (
        (key, count, words[tuple(key[at] for at in places)]) for key, count in counts.most_common()
    )
    titles |= {unused_name(WORDS, titles): int, unused_name(RATE, titles): float}
    return titles, values(
        (*key, count, size, round(1e6 * count / size, 2) if size else None)
        for key, count, size in rows
    )
