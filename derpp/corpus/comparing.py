"""The accuracy and speed of each decoder and rank on one grammar."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from derpp.errors import DerppError, warn
from derpp.grammar.lexicon import Lexicon
from derpp.models.lowrank.train import check_rank, decompose
from derpp.models.protocol import Model, as_pcfg
from derpp.parser import Parser
from derpp.results.result import Result
from derpp.tensor.form import TensorForm
from derpp.trees.parseval import evaluate
from derpp.trees.tree import Tree

_SAMPLE = 200  # sentences on which marginals are compared
_TURN = 20  # sentences that each parser takes in turn, so that a busy spell slows all alike


@dataclass(frozen=True)
class Row:
    """One decoder's line in the table of `derpp compare`."""

    method: str  # viterbi, exact, or a decomposition
    rank: int | None
    f1: float
    agreement: float  # F1 against the derivative parser's trees
    marginal_error: float | None  # absolute error, summed over labelled spans, per word
    sentences_per_second: float
    fallbacks: int  # sentences whose status was not ok


def compare(
    model: Model, gold: Sequence[Tree], methods: Iterable[str], ranks: Sequence[int], seed: int = 0
) -> list[Row]:
    """Score and time Viterbi, exact MBR, and MBR under each method and rank.

    The `gold` trees must be cleaned. A rank that does not suit a method is left out, with a warning.
    """
    grammar, sentences = as_pcfg(model), [tree.leaves() for tree in gold]
    if not sentences:
        raise DerppError("no gold trees to compare on")
    models: dict[tuple[str, int | None], Model] = {
        ("viterbi", None): grammar,
        ("exact", None): grammar,
    }
    for method, rank in _usable(TensorForm(Lexicon(grammar)), methods, ranks):
        models[method, rank] = decompose(grammar, method, rank, seed=seed)
    longest = max(map(len, sentences))
    parsers = {
        name: Parser(
            one, memory=0, max_length=longest, decode="viterbi" if name[0] == "viterbi" else "mbr"
        )
        for name, one in models.items()
    }
    seconds, results = dict.fromkeys(parsers, 0.0), {name: list[Result]() for name in parsers}
    for parser in parsers.values():
        parser.parse(max(sentences, key=len))
    for at in range(0, len(sentences), _TURN):
        for name, parser in parsers.items():
            start = time.perf_counter()
            results[name] += map(parser.parse, sentences[at : at + _TURN])
            seconds[name] += time.perf_counter() - start

    sample = sentences[:: -(-len(sentences) // _SAMPLE)]
    exact = _posteriors(parsers["exact", None], sample)
    best = [r.tree for r in results["viterbi", None]]
    rows = []
    for name, parser in parsers.items():
        trees, error = [result.tree for result in results[name]], None
        if name[0] != "viterbi":
            found = _posteriors(parser, sample)
            error = sum(
                abs(found.get(span, 0) - exact.get(span, 0)) for span in found.keys() | exact.keys()
            )
            error /= sum(map(len, sample))
        f1 = evaluate(zip(gold, trees, strict=True)).f1
        agreement = evaluate((a, b) for a, b in zip(best, trees, strict=True) if a).f1
        failed = sum(result.status != "ok" for result in results[name])
        rows.append(Row(*name, f1, agreement, error, len(sentences) / seconds[name], failed))
    return rows


def _usable(
    form: TensorForm, methods: Iterable[str], ranks: Sequence[int]
) -> list[tuple[str, int]]:
    usable = []
    for method in methods:
        for rank in ranks:
            try:
                check_rank(form, method, rank)
                usable.append((method, rank))
            except DerppError as error:
                warn(f"left out: {error}")
    if ranks and not usable:
        raise DerppError("no rank suits this grammar")
    return usable


def _posteriors(parser: Parser, sentences: Sequence[list[str]]) -> dict[tuple[object, ...], float]:
    spans = (
        (n, span)
        for n, words in enumerate(sentences)
        for span in parser.marginals(words, 1e-3).spans
    )
    return {(n, *span[:3]): span.p for n, span in spans}
