"""What the workbench shows of the sentence that someone is typing."""

from itertools import accumulate
from typing import Any

from derpp import limits as input_limits
from derpp.files.lines import lines_with_ends
from derpp.options import DEFAULT_FOR_SURPRISAL
from derpp.parser import Parser
from derpp.results.result import results_of
from derpp.server import limits
from derpp.server.models import Models, segments_in
from derpp.text.document import Segment

_CANDIDATES = 6


def analysis(models: Models, text: str, caret: int, name: str | None) -> dict[str, Any]:
    """The drawings of the sentence at the caret, with its number among the text's."""
    parser = models.parser(models.chosen(name), "functions", "dependencies")
    at, segments = _at_caret(text, caret, parser)
    if not segments:
        return {"sentences": 0}
    (result,) = results_of(parser.analyser.analyse([segments[at]]))
    return {
        "sentences": len(segments),
        "number": at + 1,
        "language": result.language,
        "reason": result.reason,
        "brackets": result.brackets,
        "tree": result.tree and result.tree.to_svg(),
        "arcs": result.heads and result.arcs_to_svg(),
    }


def prediction(models: Models, text: str, caret: int, name: str | None) -> dict[str, Any]:
    """The surprisals in the sentence at the caret, and the likeliest words there.

    They are from the default model for surprisal if that is served and the sentence is English, and else
    from the chosen model if it has a PCFG. Without either, nothing is given.
    """
    parser = models.parser(name := models.chosen(name), "functions", "dependencies")
    at, segments = _at_caret(text, caret, parser)
    if not segments:
        return {}
    language = segments[at].document.language or parser.language.name
    if language == "english" and DEFAULT_FOR_SURPRISAL in models.sources:
        name = DEFAULT_FOR_SURPRISAL
    if not name or models.model(name).pcfg is None:
        return {}
    at, segments = _at_caret(text, caret, parser := models.parser(name))
    if len(segments[at].tokens) > limits.PREDICTED:
        return {}
    found, completion = (
        parser.surprisal(segments[at].sentence()),
        parser.complete(text[:caret], _CANDIDATES),
    )
    return {
        "model": name,
        "words": [*zip(found.tokens, found.surprisals, strict=False)],
        "start": completion.start,
        "candidates": completion.candidates,
    }


def _at_caret(text: str, caret: int, parser: Parser) -> tuple[int, list[Segment]]:
    """The place of the last sentence that starts before the caret, and all of a text's sentences."""
    input_limits.check(len(text), limits.TYPED, "characters of typed text")
    segments = [one for one in segments_in(text, parser) if one.tokens]
    if caret >= len(text.rstrip()):
        return len(segments) - 1, segments
    lines = [0, *accumulate(map(len, lines_with_ends(text)))]
    starts = (
        lines[(one.document.line or 1) - 1] + (one.offsets or [(0, 0)])[0][0] for one in segments
    )
    return max(sum(start < caret for start in starts) - 1, 0), segments
