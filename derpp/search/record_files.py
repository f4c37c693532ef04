"""The JSON Lines of `derpp parse`, and of any program that writes a `tree` in each object."""

import json
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any

import msgspec

from derpp.errors import DerppError, warn
from derpp.search.blocks import Piece
from derpp.search.brackets import scan
from derpp.search.passages import Record, Wording
from derpp.trees.brackets import SKIP_BAD, parse_brackets
from derpp.trees.reading import Skipped

LEMMAS = "lemmas"

_OF_PARSER = ("logprob", "status", "reused", "reason", "kbest", "upos", "feats", "heads", "deprels")
# Most of a line is lists that only a matched sentence needs, so values are decoded as they are used.
_MEMBERS = msgspec.json.Decoder(dict[str, msgspec.Raw])


def read_records(runs: Iterable[bytes], name: str, skipped: Skipped | None) -> Iterator[Piece]:
    """The records in a file's runs of lines.

    Args:
        skipped: Counts the lines that cannot be read. Without it, such a line is an error.

    Raises:
        DerppError: A line is not JSON, has no `tree`, or has a malformed one.
    """
    done = 0
    for run in runs:
        lines = run.split(b"\n")[:-1]
        numbered = {number: line for number, line in enumerate(lines, done + 1) if line.strip()}
        done += len(lines)
        try:
            records = {number: _record(line) for number, line in numbered.items()}
        except DerppError:
            records = {}
        if not (records and _are_plain([one.tree for one in records.values() if one.tree])):
            records = dict(_one_by_one(numbered, name, skipped))
        for number, record in records.items():
            if not record.tree and record.wording().tokens != []:
                warn("passed over a sentence without a tree", name, number)
        yield Piece.of_records([*records.values()], name)


def field_names(runs: Iterable[bytes]) -> list[str]:
    """What `names_of` gives for the records in some runs of lines. Bad lines are passed over."""

    examples: dict[tuple[str, ...], Record] = {}  # of each list of names
    for run in runs:
        for line in run.split(b"\n")[:-1]:
            try:
                if (names := tuple(_members(line))) not in examples:
                    examples[names] = _record(line)
            except DerppError:
                continue
    return names_of(examples.values())


def names_of(records: Iterable[Record]) -> list[str]:
    """The names of the records' own fields, as they first come; and LEMMAS, if any record has them."""
    names: dict[str, object] = {}
    for record in records:
        names.update(record.fields)
        if record.has_lemmas:
            names[LEMMAS] = None
    return [*names]


def _record(line: bytes) -> Record:
    members = _members(line)
    if not isinstance(tree := _decoded(members.get("tree", 0)), str | None):
        raise DerppError("this record has no 'tree'; to parse its text first, give --input jsonl")
    own = _own_names(tuple(members), isinstance(_decoded(members.get("score")), float))
    fields = {name: _decoded(members[name]) for name in own}
    return Record(tree, fields, partial(_wording, line), LEMMAS in members)


@lru_cache(maxsize=256)
def _own_names(names: tuple[str, ...], has_real_score: bool) -> list[str]:
    """A record's names, less those of its tree, its wording and what `derpp parse` says of its work."""
    others = {"tree", *Wording._fields}
    if "reused" in names:
        others.update(_OF_PARSER)
        if has_real_score and ("reused", "score") in pairwise(names):
            others.add("score")  # a neural model's, and not one of the user's own
    return [name for name in names if name not in others]


def _wording(line: bytes) -> Wording:
    return Wording(*map(_decoded, map(_members(line).get, Wording._fields)))


def _members(line: bytes) -> dict[str, Any]:
    """The members of an object, whose values are for `_decoded`; none for any other JSON."""
    try:
        return _MEMBERS.decode(line)
    except (msgspec.DecodeError, ValueError, RecursionError):
        found = _leniently(line)
        return found if isinstance(found, dict) else {}


def _decoded(value: Any) -> Any:
    try:
        return msgspec.json.decode(value) if type(value) is msgspec.Raw else value
    except (msgspec.DecodeError, ValueError, RecursionError):
        return _leniently(bytes(value))


def _leniently(text: bytes) -> Any:
    """JSON as Python writes it, perhaps with NaN or half a surrogate pair."""
    try:
        return json.loads(text.decode(errors="surrogatepass"))
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", "too deep or too long")
        raise DerppError(
            f"not a line of JSON ({cause}); --skip-bad passes over such lines"
        ) from None


def _are_plain(trees: list[str]) -> bool:
    """Whether each string is one tree that the kernels can read."""
    text = Piece.of_trees([*trees, ""]).text
    if any("\n" in tree or tree[0] != "(" for tree in trees):
        return False
    return scan(text, indented=True) == (len(text) - 1, len(trees), False)


def _one_by_one(
    lines: dict[int, bytes], name: str, skipped: Skipped | None
) -> Iterator[tuple[int, Record]]:
    """The records of the numbered lines that can be read, each with a tree that the kernels can read."""
    for number, line in lines.items():
        try:
            record = _record(line)
            if record.tree and not _are_plain([record.tree]):
                record = record._replace(tree=_reprinted(record.tree))
        except DerppError as error:
            if not skipped:
                raise DerppError(error.cause, name, number) from None
            skipped.add(name, number)
        else:
            yield number, record


def _reprinted(brackets: str) -> str:
    trees = [*parse_brackets([" ".join(brackets.split())], between=lambda *_: None)]
    if len(trees) != 1:
        raise DerppError(f"the field 'tree' must hold one tree in brackets; {SKIP_BAD}")
    return str(trees[0].tree)
