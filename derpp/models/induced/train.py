"""Grammar induction from text alone: the tensor-decomposed neural PCFG of Yang, Zhao and Tu (2021).

Only `epochs` and `network` import PyTorch.
"""

from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec

from derpp.errors import DerppError
from derpp.models.induced.model import InducedModel
from derpp.models.induced.options import InduceOptions
from derpp.models.induced.text import Text


def require_torch() -> None:
    if not find_spec("torch"):
        raise DerppError("induction needs PyTorch: pip install 'derpp[induce]'")


def induce(
    sentences: Iterable[Sequence[str]],
    options: InduceOptions | None = None,
    *,
    report: Callable[[str], object] = lambda _: None,
    keep: Callable[[InducedModel], object] = lambda _: None,
) -> InducedModel:
    """The model with the lowest perplexity on a twentieth of the text, which is held out.

    `keep` is given each model that is the best so far.
    """
    require_torch()
    from derpp.models.induced.epochs import train

    options = options or InduceOptions()
    return train(Text(sentences, options.vocabulary, options.max_length), options, report, keep)
