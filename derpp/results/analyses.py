"""The analyses of a batch of sentences, on their way from a model to a writer."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import NamedTuple

from derpp.results.columns import Answer, LabelSets, items_of
from derpp.results.phrases import Phrasing
from derpp.text.document import Segment
from derpp.trees.linearised import brackets, field_of, filled


class Analyses(NamedTuple):
    """Some sentences, each with its answer. `results_of` makes objects of them.

    Attributes:
        labels: What the numbers in the answers' columns stand for.
        language: As in `Result`.
    """

    segments: Sequence[Segment]
    answers: Sequence[Answer]
    labels: LabelSets = MappingProxyType({})
    phrasing: Phrasing = Phrasing()
    language: str | None = None

    def brackets(self) -> list[str | None]:
        """Each sentence's tree as one line of brackets, or None if it has no tree."""
        fields = self.labels["tree"].mapped(field_of) if self.labels else ()
        lines: list[str | None] = []
        for segment, answer in zip(self.segments, self.answers, strict=True):
            if type(tree := answer.get("tree")) is bytes:
                lines.append(filled(items_of(tree, fields), segment.tokens))
            else:
                lines.append(tree and brackets(tree, segment.tokens))
        return lines
