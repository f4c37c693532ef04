"""Grammar induction from text alone: the tensor-decomposed neural PCFG of Yang, Zhao and Tu (2021).

Only `epochs` and `network` import PyTorch.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

from derpp.errors import DerppError, lacking
from derpp.errors.arguments import function, items, optional
from derpp.models.induced.model import InducedModel
from derpp.models.induced.options import InduceOptions
from derpp.models.induced.text import Text
from derpp.text.learning import WordCounts
from derpp.text.sentence import Sentence, checked


def require_torch() -> None:
    """Raise a DerppError that says what to install, unless PyTorch is installed."""
    if not find_spec("torch"):
        raise lacking("induction needs PyTorch", "induce")


def induce(
    sentences: Iterable[Sequence[str] | Sentence],
    options: InduceOptions | None = None,
    *,
    report: Callable[[str], object] = lambda _: None,
    keep: Callable[[InducedModel], object] = lambda _: None,
) -> InducedModel:
    """Induce a grammar from text alone. Training needs PyTorch; parsing with the model does not.

    Args:
        sentences: Lists of tokens, or `Sentence`s. One in twenty is held out.
        options: The grammar's size and the training settings; by default `InduceOptions()`.
        report: Is called with a line of progress after each epoch.
        keep: Is called with each model that is the best so far.

    Returns:
        The model of the epoch with the lowest held-out perplexity.

    Raises:
        DerppError: PyTorch is missing, fewer than 40 sentences are usable, the device or checkpoint
            cannot be used, or the loss is not a number.

    >>> options = InduceOptions(nonterminals=2, preterminals=2, rank=2, dimension=4, epochs=1)
    >>> induce([["birds", "fly"]] * 40, options)
    <InducedModel: 2 nonterminals, 2 preterminals, rank 2, 3 words>
    """
    require_torch()
    options = optional(options, InduceOptions, "options") or InduceOptions()
    report, keep = function(report, "report"), function(keep, "keep")
    if isinstance(sentences, str):
        raise DerppError("expected many sentences, not one string")
    usable, counts = [*map(_tokens, items(sentences, "sentences"))], WordCounts()
    text = Text(usable, options.vocabulary, options.max_length)
    while usable:
        counts.add(usable.pop())
    finished = partial(replace, language=counts.language())
    from derpp.models.induced.epochs import train

    return finished(train(text, options, report, lambda best: keep(finished(best))))


def _tokens(given: Sequence[str] | Sentence) -> tuple[str, ...]:
    sentence = given if isinstance(given, Sentence) else Sentence(tuple(items(given, "a sentence")))
    return checked(sentence).tokens
