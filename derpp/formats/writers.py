"""The formats that `derpp parse` writes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from derpp.formats import conllu, pages, phrases, records
from derpp.formats.format import Format, of_results
from derpp.formats.inputs import Layout
from derpp.results.result import Result
from derpp.text.document import Segment
from derpp.text.sentence import Sentence
from derpp.trees.drawing import as_text, visible
from derpp.trees.pretty import pretty
from derpp.trees.tree import Tree

if TYPE_CHECKING:
    from derpp.results.analyses import Analyses


@dataclass(frozen=True)
class OutputOptions:
    """What is written: the `form`, which is a key of WRITERS, and what the parser is asked for."""

    form: str = "ptb"
    table: str = "tsv"  # one of TABLE_FORMS, for phrases
    labels: tuple[str, ...] = ()  # of the phrases to list; by default all
    kbest: bool = False
    functions: bool = False
    dependencies: bool = False


class Writer(NamedTuple):
    """One value of `--format`.

    Attributes:
        make: Gives its `Format`.
        ending: That of a part's name; by default that of the table's form.
        needs: The annotation without which it has nothing to show, if there is one.
        has_dependencies: Whether it can show them.
        has_columns: Whether it needs to know the input's fields beforehand.
        has_reasons: Whether its records say why a sentence has no tree.
        prepared: Gives the sentences to write, from those that are read and the first one's number.
    """

    make: Callable[[OutputOptions, Layout], Format]
    ending: str | None
    needs: str | None = "tree"
    has_dependencies: bool = False
    has_columns: bool = False
    has_reasons: bool = True
    prepared: Callable[[Iterator[Segment], int], Iterator[Segment]] | None = None


def _ptb(options: OutputOptions, _: Layout) -> Format:
    if options.kbest:
        return Format(of_results(_ranked), b"\n\n")
    return Format(lambda _, analyses: [f"{tree or ''}\n" for tree in analyses.brackets()])


def _ranked(number: int, sentence: Sentence, result: Result) -> str:
    rows = [f"{one.logprob:.6f}\t{one.brackets}" for one in result.kbest or ()]
    return "\n".join(rows or [f"\t{result.brackets or ''}"]) + "\n\n"


def _shown(show: Callable[[Tree], str], number: int, sentence: Sentence, result: Result) -> str:
    remark = [f"# {result.status}: {visible(result.reason)}"] if result.reason else []
    trees = [show(result.tree)] if result.tree else []
    if result.kbest:
        trees = [f"# {one.logprob:.6f}\n{show(one.tree)}" for one in result.kbest if one.tree]
    return "\n".join(remark + trees) + "\n\n"


def _drawn(show: Callable[[Tree], str], *_: object) -> Format:
    return Format(of_results(partial(_shown, show)), b"\n\n")


def _html(*_: object) -> Format:
    return Format(of_results(pages.trees), head=pages.TREES_HEAD, foot=pages.FOOT)


def _jsonl(options: OutputOptions, _: Layout) -> Format:
    return records.jsonl(dependencies=options.dependencies)


def _parquet(options: OutputOptions, layout: Layout) -> Format:
    return records.parquet(layout, dependencies=options.dependencies, kbest=options.kbest)


def _phrases(options: OutputOptions, layout: Layout) -> Format:
    annotated = options.functions or options.dependencies
    return phrases.table(
        options.table, options.labels, layout, rank=options.kbest, annotated=annotated
    )


def _conllu(_: OutputOptions, layout: Layout) -> Format:
    from derpp.results.conllu import conllu_records

    def lines(_: int, analyses: "Analyses") -> list[str]:
        documents = [segment.document for segment in analyses.segments] if layout.file else []
        sources = [one.file and one.line and f"{visible(one.file)}:{one.line}" for one in documents]
        return conllu_records(analyses, [source or None for source in sources])

    return Format(lines, b"\n\n")


WRITERS = {
    "ptb": Writer(_ptb, "ptb", has_reasons=False),
    "jsonl": Writer(_jsonl, "jsonl", None, has_dependencies=True),
    "pretty": Writer(partial(_drawn, as_text), "txt"),
    "indented": Writer(partial(_drawn, pretty), "ptb"),
    "html": Writer(_html, "html", has_dependencies=True),
    "conllu": Writer(
        _conllu, "conllu", "dependencies", True, has_reasons=False, prepared=conllu.named
    ),
    "parquet": Writer(_parquet, "parquet", None, has_dependencies=True, has_columns=True),
    "phrases": Writer(_phrases, None, has_dependencies=True, has_columns=True, has_reasons=False),
}
