"""What a writer is: it turns the analyses of a batch into one record for each sentence."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from derpp.formats.inputs import Columns
from derpp.results.result import Result, results_of
from derpp.text.sentence import Sentence

if TYPE_CHECKING:
    from derpp.results.analyses import Analyses

# Given the number of a batch's first sentence. A record is text with its line end, or a list of rows.
Records: TypeAlias = Callable[[int, "Analyses"], Sequence[Any]]

FOUND = "found"  # the column of a job's own objects, such as `Surprisals`


class Format(NamedTuple):
    """An output format: how to write records, and the text before and after them all."""

    records: Records
    end: bytes = b"\n"  # stands at the end of each record, and nowhere else
    head: str = ""
    foot: str = ""
    numbered: bool = False  # a record is any number of lines, which each start with its number
    columns: Columns | None = None  # if the records are rows, which are written as Parquet
    rest: Callable[[], Any] | None = None  # gives, at the end, what `records` has held back


def of_results(record: Callable[[int, Sentence, Result], Any]) -> Records:
    """The `Records` of a function that takes a sentence's number, the sentence and its result."""
    return lambda first, analyses: [
        record(number, result.sentence or Sentence(()), result)
        for number, result in enumerate(results_of(analyses), first)
    ]


def of_found(record: Callable[[int, Sentence, Any], Any]) -> Records:
    """The `Records` of a function that takes a sentence's number, the sentence and what was FOUND."""
    return lambda first, analyses: [
        record(first + at, segment.sentence(), analyses.answers[at][FOUND])
        for at, segment in enumerate(analyses.segments)
    ]
