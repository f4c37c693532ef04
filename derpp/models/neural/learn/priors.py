"""What a pretrained teacher knows of each word, as vectors that a student's embeddings start from."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from derpp.models.neural.network.encoder import EncoderNetwork
from derpp.models.neural.spelling import form

_FEATURES = 384  # principal components that are kept


@torch.no_grad()
def word_priors(teacher: EncoderNetwork, words: Sequence[str], counts: Mapping[str, int]) -> Tensor:
    """A vector for each word of a vocabulary, with features of unit variance.

    A word stands for its commonest token in `counts`, and that for the mean of its pieces'
    embeddings in the teacher's encoder.
    """
    tokens = {form(token): token for token in sorted(counts, key=counts.__getitem__)}
    table = teacher.encoder.get_input_embeddings().weight
    vectors = torch.stack(
        [table[teacher.pieces.of_word(tokens.get(word, word))].mean(0) for word in words]
    )
    vectors -= vectors.mean(0)
    variances, axes = torch.linalg.eigh(vectors.T @ vectors / len(words))
    return vectors @ (axes / variances.clamp(min=1e-8).sqrt())[:, -_FEATURES:]
