"""The columns of a table of matches, and counts of its rows."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, TypeAlias

from derpp.errors import DerppError, listing, quoted
from derpp.formats.inputs import unused_name
from derpp.formats.tables import Table
from derpp.search.matches import Matches
from derpp.search.record_files import LEMMAS

Column: TypeAlias = Callable[[Matches], Sequence[Any]]

COUNT = "count"

_LISTED = 40  # columns in a message


def match_columns(
    names: Sequence[str], fields: Sequence[str], context: int | None, *, file: bool
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The columns of the table of matches, and further ones by which matches can be counted.

    Args:
        names: The pattern's names. One that is a column's already gets `node_` before it.
        fields: What `record_files.field_names` gives. One that is a column's already gets `input_`.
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
    if LEMMAS in fields:
        further["lemma"] = attrgetter("lemma")
    for name in names:
        title = name
        while any(title + ending in {*shown, *last, COUNT} for ending in parts):
            title = f"node_{title}"
        shown |= {title + ending: partial(_named, name, part) for ending, part in parts.items()}
        further[f"{title}_label"] = partial(_named, name, "label")
    shown |= last
    for name in fields:
        if name not in ("id", "file", LEMMAS):
            shown[unused_name(name, [*shown, COUNT])] = partial(_field, name)
    return shown, further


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


def counted(tables: Iterable[Table]) -> Table:
    """The distinct rows of some tables, each with its count. The commonest are first, then the earliest."""
    counts = Counter[tuple[Any, ...]]()
    for table in tables:
        counts.update(keys(table))
    return values((*key, count) for key, count in counts.most_common())
