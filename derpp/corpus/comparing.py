"""The accuracy and speed of each decoder and rank on one grammar."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from derpp.errors import DerppError, warn
from derpp.grammar.lexicon import Lexicon
from derpp.models.lowrank.train import check_rank, decompose, suitable_ranks
from derpp.models.protocol import Model, as_pcfg
from derpp.parser import Parser
from derpp.results.result import Result
from derpp.tensor.form import TensorForm
from derpp.trees.parseval import evaluate
from derpp.trees.tree import Tree

_SAMPLE = 200  # sentences on which marginals are compared
_TURN = 20  # sentences that each parser takes in turn, so that a busy spell slows all alike

Name = tuple[str, int | None]  # a method and its rank
_VITERBI, _EXACT = ("viterbi", None), ("exact", None)


@dataclass(frozen=True)
class Plan:
    """The decompositions that `compare` tries."""

    methods: Sequence[str]
    ranks: Sequence[int] | None  # None gives each method some that suit the grammar
    seed: int
    rescore: bool
    patience: float  # the seconds after which one that is slower than exact MBR is left out


@dataclass(frozen=True)
class Row:
    """One decoder's line in the table of `derpp compare`."""

    method: str  # viterbi, exact, or a decomposition
    rank: int | None
    f1: float
    agreement: float  # F1 against the derivative parser's trees
    marginal_error: float | None  # absolute error, summed over labelled spans, per word
    sentences_per_second: float  # of processor time, start-up apart
    fallbacks: int  # sentences whose status was not ok


def compare(model: Model, gold: Sequence[Tree], plan: Plan) -> list[Row]:
    """Score and time Viterbi, exact MBR, and MBR under each method and rank of a plan.

    The `gold` trees must be cleaned. A rank that does not suit a method, or at which it cannot
    finish in time, is left out with a warning.
    """
    grammar, sentences = as_pcfg(model), [tree.leaves() for tree in gold]
    if not sentences:
        raise DerppError("no gold trees to compare on")
    make = partial(Parser, memory=0, max_length=max(map(len, sentences)))
    parsers: dict[Name, Parser] = {
        _VITERBI: make(grammar, decode="viterbi"),
        _EXACT: make(grammar, decode="mbr"),
    }
    for method, rank in _usable(TensorForm(Lexicon(grammar)), plan.methods, plan.ranks):
        low = decompose(grammar, method, rank, seed=plan.seed, rescore=plan.rescore)
        parsers[method, rank] = make(low)
    sample = sentences[:: -(-len(sentences) // _SAMPLE)]
    exact = _posteriors(parsers[_EXACT], sample)  # first, as it compiles what a fallback needs
    seconds, results = _race(parsers, sentences, plan.patience)

    best = [r.tree for r in results[_VITERBI]]
    rows = []
    for name, answers in results.items():
        trees, error = [result.tree for result in answers], None
        if name != _VITERBI:
            found = exact if name == _EXACT else _posteriors(parsers.pop(name), sample)
            error = sum(
                abs(found.get(span, 0) - exact.get(span, 0)) for span in found.keys() | exact.keys()
            )
            error /= sum(map(len, sample))
        f1 = evaluate(zip(gold, trees, strict=True)).f1
        agreement = evaluate((a, b) for a, b in zip(best, trees, strict=True) if a).f1
        failed = sum(result.status != "ok" for result in answers)
        rows.append(Row(*name, f1, agreement, error, len(sentences) / seconds[name], failed))
    return rows


def _usable(
    form: TensorForm, methods: Iterable[str], ranks: Sequence[int] | None
) -> list[tuple[str, int]]:
    usable = []
    for method in methods:
        for rank in suitable_ranks(form, method) if ranks is None else ranks:
            try:
                check_rank(form, method, rank)
                usable.append((method, rank))
            except DerppError as error:
                warn(f"left out: {error}")
    if (ranks is None or ranks) and not usable:
        raise DerppError("no rank suits this grammar")
    return usable


def _race(
    parsers: Mapping[Name, Parser], sentences: Sequence[list[str]], patience: float
) -> tuple[dict[Name, float], dict[Name, list[Result]]]:
    """The seconds of each parser, and the results of those that finish. They take turns."""
    seconds = dict.fromkeys(parsers, 1e-9)  # never 0, though a coarse clock may not tick
    results = {name: list[Result]() for name in parsers}
    for parser in parsers.values():
        parser.parse(max(sentences, key=len))
    for at in range(0, len(sentences), _TURN):
        for name, found in [*results.items()]:
            for words in sentences[at : at + _TURN]:
                start = time.thread_time()
                found.append(parsers[name].parse(words))
                seconds[name] += time.thread_time() - start
                if name[1] and seconds[name] > max(patience, seconds[_EXACT]):
                    del results[name]
                    break
    if slow := [f"{name[0]} of rank {name[1]}" for name in parsers if name not in results]:
        warn(
            f"left out: {', '.join(slow)}; slower than exact MBR, and not finished in {patience} s, "
            "which --patience raises"
        )
    return seconds, results


def _posteriors(parser: Parser, sentences: Sequence[list[str]]) -> dict[tuple[object, ...], float]:
    spans = (
        (n, span)
        for n, words in enumerate(sentences)
        for span in parser.marginals(words, 1e-3).spans
    )
    return {(n, *span[:3]): span.p for n, span in spans}
