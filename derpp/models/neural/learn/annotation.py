"""The classifiers of dependencies, morphology and function tags, and the loss that trains them."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn import functional

from derpp.jit.arrays import Ints, Longs
from derpp.models.neural.annotation.lemmas import Lemmas
from derpp.models.neural.annotation.notes import (
    ARC_RANK,
    BUCKETS,
    CONTEXTS,
    DISTANCES,
    FARTHEST,
    FUNCTION_WIDTH,
    MORPHOLOGY,
    RELATION_WIDTH,
)
from derpp.models.neural.annotation.weights import DependencyParser, FunctionTagger
from derpp.models.neural.learn.batches import Labels, Targets
from derpp.models.neural.learn.quantised import (
    dense_of,
    dequantised,
    fixed_point,
    load_dense,
    load_fixed_point,
)
from derpp.models.neural.model import NeuralModel
from derpp.models.neural.spans import Bracketing
from derpp.models.neural.weights import Dense

_BUCKETS = torch.from_numpy(BUCKETS).long()


class DependencyHead(nn.Module):
    """Scores an arc, and its relation, from the notes of its dependent d and its head h.

    score(d, h) = d · h / √ARC_RANK + d[distance] + h[distance]
    p(relation) = softmax(relation(ReLU(d + h + distances[distance])))
    """

    def __init__(self, relations: int, morphologies: int) -> None:
        super().__init__()
        self.features = MORPHOLOGY + morphologies
        self.distances = nn.Parameter(torch.zeros(DISTANCES, RELATION_WIDTH))
        self.relation = nn.Linear(RELATION_WIDTH, relations)

    def loss(self, notes: Tensor, targets: Targets) -> Tensor:
        """The cross-entropy of each word's head, relation and morphology, summed."""
        sentence, word, *wanted = torch.from_numpy(targets.arcs).T
        found = self.logits(notes, targets.lengths[: len(notes)], sentence, word, wanted[0])
        return torch.stack([*map(_cross_entropy, found, wanted)]).sum()

    def logits(
        self, notes: Tensor, lengths: Longs, sentence: Tensor, word: Tensor, head: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """For some words: the logits of their heads, of their relations to `head`, and of their tags.

        Args:
            notes: [sentence, word, feature], for sentences of some `lengths`.
        """
        sizes = [ARC_RANK, DISTANCES] * 2 + [RELATION_WIDTH] * 2 + [self.features - MORPHOLOGY]
        lower, lower_at, upper, upper_at, below, above, logits = torch.split(notes, sizes, -1)
        count = notes.shape[1]
        places = torch.arange(count)
        buckets = _BUCKETS[(places - places[:, None]).clamp(-FARTHEST, FARTHEST) + FARTHEST]
        scores = (lower @ upper.mT).float() * ARC_RANK**-0.5
        scores = scores + lower_at.float().gather(2, buckets.expand_as(scores))
        scores = scores + upper_at.float().gather(2, buckets.T.expand_as(scores)).mT
        is_padding = places >= torch.from_numpy(lengths)[:, None]
        scores = scores.masked_fill(is_padding[:, None, :], -1e4)

        own, heads = sentence * count + word, sentence * count + head
        hidden = _rows(below, own) + _rows(above, heads)
        hidden = hidden + self.distances.index_select(0, buckets[word, head])
        return _rows(scores, own), self.relation(hidden.relu()).float(), _rows(logits, own).float()

    def weights(self) -> tuple[Ints, Dense]:
        """The classifier of relations, as a model file holds it."""
        return fixed_point(self.distances), dense_of(self.relation)

    def load(self, parser: DependencyParser) -> None:
        """Take the weights of a model file."""
        load_fixed_point(self.distances, parser.distances)
        load_dense(self.relation, parser.relation)

    def export(
        self, labels: Labels, examples: Iterable[Bracketing], lemmas: Lemmas
    ) -> DependencyParser:
        """The weights for a model file, with the tags that the examples give each morphology."""
        morphology = labels.morphologies, labels.attested(examples)
        return DependencyParser(labels.relations, *self.weights(), *morphology, lemmas)


class FunctionHead(nn.Module):
    """Classifies a phrase by the notes of three words and by the categories around it.

    p(function tags) = softmax(function(ReLU(first + last + parent's first + contexts)))
    """

    features = 3 * FUNCTION_WIDTH

    def __init__(self, categories: int, functions: int) -> None:
        super().__init__()
        self.contexts = nn.Parameter(0.3 * torch.randn(CONTEXTS, categories + 1, FUNCTION_WIDTH))
        self.function = nn.Linear(FUNCTION_WIDTH, functions)

    def loss(self, notes: Tensor, targets: Targets) -> Tensor:
        """The cross-entropy of each phrase's function tags, summed."""
        sentence, *words, wanted = torch.from_numpy(targets.phrases[:, :-CONTEXTS]).T
        categories = torch.from_numpy(targets.phrases[:, -CONTEXTS:]).T
        parts = zip(torch.split(notes, FUNCTION_WIDTH, -1), words, strict=True)
        terms = [_rows(part, sentence * notes.shape[1] + word) for part, word in parts]
        terms += map(functional.embedding, categories, self.contexts)
        return _cross_entropy(self.function(sum(terms[1:], terms[0]).relu()), wanted)

    def load(self, tagger: FunctionTagger) -> None:
        """Take the weights of a model file."""
        load_fixed_point(self.contexts, tagger.contexts)
        load_dense(self.function, tagger.function)

    def export(self, labels: Labels) -> FunctionTagger:
        """The weights for a model file."""
        return FunctionTagger(labels.functions, fixed_point(self.contexts), dense_of(self.function))


class AnnotationHead(nn.Module):
    """Whichever of the two classifiers the labels call for. It reads `features` notes a word."""

    def __init__(self, labels: Labels) -> None:
        super().__init__()
        self.dependencies = self.functions = None
        if labels.relations:
            self.dependencies = DependencyHead(len(labels.relations), len(labels.morphologies))
        if labels.functions:
            categories = len(labels.tags) + len(labels.phrase_labels)
            self.functions = FunctionHead(categories, len(labels.functions))
        self._heads = [head for head in (self.dependencies, self.functions) if head]
        self.features = sum(head.features for head in self._heads)

    @torch.no_grad()
    def load(self, model: NeuralModel, notes: nn.Linear, saved: Dense) -> None:
        """Take those classifiers that a model has too, and their rows of its layer of notes."""
        (matrix, biases), rows = dequantised(saved), []
        if self.dependencies and model.dependencies:
            self.dependencies.load(model.dependencies)
            rows.append(slice(self.dependencies.features))
        if self.functions and model.functions:
            self.functions.load(model.functions)
            rows.append(slice(-self.functions.features, None))
        for own in rows:
            notes.weight[own], notes.bias[own] = matrix[own], biases[own]

    def loss(self, notes: Tensor, targets: Targets) -> Tensor | int:
        """The loss of both classifiers, given [sentence, word, feature]."""
        parts = torch.split(notes, [head.features for head in self._heads] or [0], -1)
        return sum(head.loss(part, targets) for head, part in zip(self._heads, parts, strict=False))


def _rows(vectors: Tensor, numbers: Tensor) -> Tensor:
    """Some rows of [sentence, word, feature], numbered through all the sentences."""
    return vectors.flatten(0, 1).index_select(0, numbers)


def _cross_entropy(logits: Tensor, wanted: Tensor) -> Tensor:
    return functional.cross_entropy(logits.float(), wanted, reduction="sum")
