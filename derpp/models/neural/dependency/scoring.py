"""How well a dependency model parses the raw text of sentences that it was not trained on."""

from collections.abc import Iterator, Sequence

from derpp.models.neural.dependency.backend import DependencyTrees
from derpp.models.neural.dependency.model import DependencyModel
from derpp.models.neural.dependency.treebanks import as_written
from derpp.results.columns import items_of
from derpp.text.document import Document
from derpp.text.sentence import Sentence
from derpp.text.splitting import split_paragraph
from derpp.threads.gate import Gate
from derpp.trees.attachment import score
from derpp.trees.dependencies import DependencyTree

_PARAGRAPH = 50  # sentences that are joined
_COLUMNS = "lemmas", "upos", "xpos", "feats", "heads", "deprels"


def paragraphs_of(trees: Sequence[DependencyTree]) -> Iterator[str]:
    """The text of some sentences, with so many joined that their ends must be found."""
    texts = [as_written(tree)[0] + " " * (not tree.glued[-1]) for tree in trees]
    return (
        "".join(texts[at : at + _PARAGRAPH]).rstrip() for at in range(0, len(texts), _PARAGRAPH)
    )


def score_from_text(model: DependencyModel, gold: Sequence[DependencyTree]) -> dict[str, float]:
    """The `score` of a model on the `paragraphs_of` some sentences."""
    backend, language, found = DependencyTrees(model, None), model.language, []
    segments = [
        one for text in paragraphs_of(gold) for one in split_paragraph(language, Document(text))
    ]
    sentences = [Sentence(language.rules.spelled(segment)) for segment in segments]
    for segment, sentence, answer in zip(
        segments, sentences, backend.answer_all(sentences, Gate()), strict=True
    ):
        shown = backend.shown(sentence, answer or {})
        columns = (items_of(shown[name], backend.labels.get(name)) for name in _COLUMNS)
        found.append(DependencyTree._make([segment.tokens, *columns, segment.multiwords, (), None]))
    return score(gold, found)
