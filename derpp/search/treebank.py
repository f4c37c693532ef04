"""Trees that are held in memory for many searches."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice, repeat
from typing import Any, TypeAlias

from derpp.errors.arguments import items, wrong
from derpp.files.paths import PathLike, expand
from derpp.formats import inputs
from derpp.results.result import Result
from derpp.search import complexity
from derpp.search.blocks import Block, batches
from derpp.search.clause_rows import Clause, clauses_in
from derpp.search.match import Match
from derpp.search.matches import matches_in
from derpp.search.passages import Piece
from derpp.search.query import Query
from derpp.search.sources import from_results, read_parsed
from derpp.trees.tree import Tree, is_nltk_tree

Source: TypeAlias = PathLike | Tree | Result

_BLOCK = 16 << 20  # bytes; the larger the block, the fewer words are tested twice
_TREES = 1000  # in a piece


class Treebank:
    """Parsed sentences in memory, to be searched with Tregex or Semgrex patterns. `len` gives their number.

    Args:
        *sources: Files or folders of brackets, CoNLL-U or the records of `derpp parse`; `Tree`s,
            also NLTK's; or a parser's `Result`s. Each may stand alone, or in a list or another iterable.
        encoding: The files' text encoding; by default it is detected.
        skip_bad: Pass over trees and records that cannot be read, and count them in one warning.

    Raises:
        DerppError: A source is of another type, or a file is missing, malformed or raw text.

    >>> import derpp
    >>> parser = derpp.Parser(derpp.load("english-neural-2"))
    >>> treebank = Treebank(parser.parse_stream(["Nobody on board slept.", "We saw the ferry."]))
    >>> treebank.count("NP"), [match.text for match in treebank.search("NP < PP")]
    (5, ['Nobody on board'])
    """

    def __init__(
        self,
        *sources: Source | Iterable[Source],
        encoding: str | None = None,
        skip_bad: bool = False,
    ) -> None:
        each = chain.from_iterable(map(_listed, sources))
        self._blocks = [*map(Block, batches(_pieces(each, encoding, skip_bad), _BLOCK))]
        for block in self._blocks:
            block.prepare()

    def __len__(self) -> int:
        return sum(len(block.records) for block in self._blocks)

    def __repr__(self) -> str:
        return f"<Treebank of {len(self):,} sentence{'s' * (len(self) != 1)}>"

    def search(self, pattern: str) -> Iterator[Match]:
        """Find the nodes that a pattern matches. A label that no tree has gets a warning.

        Args:
            pattern: A pattern in Tregex's or Semgrex's language, which docs/search.md describes.

        Returns:
            An iterator with one `Match` for each such node: tree by tree, and each node before those
            below it, or each word in its sentence's order.

        Raises:
            DerppError: The pattern is faulty, or is Semgrex's and a sentence has no dependencies.
        """
        query = Query(pattern)

        def runs() -> Iterator[Iterator[Match]]:
            for block in self._blocks:
                for found in matches_in(block, query):
                    yield map(Match, repeat(found), range(len(found.nodes)))
            query.warn_of_unseen()

        return chain.from_iterable(runs())

    def count(self, pattern: str) -> int:
        """Count the nodes that a pattern matches. A label that no tree has gets a warning.

        Args:
            pattern: A pattern in Tregex's or Semgrex's language, which docs/search.md describes.

        Returns:
            The number of matches that `search` gives.

        Raises:
            DerppError: The pattern is faulty, or is Semgrex's and a sentence has no dependencies.
        """
        query = Query(pattern)
        total = sum(query.count(block.forest(query.is_of_arcs)) for block in self._blocks)
        query.warn_of_unseen()
        return total

    def clauses(self) -> Iterator[Clause]:
        """List who did what to whom, as `derpp clauses` does.

        Returns:
            An iterator with a `Clause` for each verb and each combination of its arguments.

        Raises:
            DerppError: A sentence has no dependencies.
        """
        return chain.from_iterable(map(clauses_in, self._blocks))

    def complexity(self) -> dict[str, float | None]:
        """The columns of `derpp complexity` for the whole treebank, with None for an empty cell."""
        sums = complexity.total(map(complexity.tallies, self._blocks))
        return complexity.measures(sums, has_arcs=any(block.arcs.size for block in self._blocks))


def _listed(source: Any) -> Iterable[Any]:
    return [source] if _kind(source) else items(source, "a source")


def _kind(source: object) -> type | None:
    if isinstance(source, str | bytes | os.PathLike):
        return os.PathLike
    if isinstance(source, Tree) or is_nltk_tree(source):
        return Tree
    return Result if isinstance(source, Result) else None


def _pieces(sources: Iterable[Any], encoding: str | None, skip_bad: bool) -> Iterator[Piece]:
    for kind, run in groupby(sources, _kind):
        if kind is os.PathLike:
            yield from read_parsed(map(inputs.Source.whole, expand(run)), encoding, skip_bad)
        elif kind is Result:
            yield from from_results(run)
        elif kind is Tree:
            trees = (one if isinstance(one, Tree) else Tree.from_nltk(one) for one in run)
            while printed := [*map(str, islice(trees, _TREES))]:
                yield Piece.of_trees(printed)
        else:
            raise wrong(next(run), "a source", "a path, a derpp.Tree or a derpp.Result")
