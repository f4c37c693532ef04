"""A network on a pretrained encoder from Hugging Face. It reads the whole sentence at once."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from derpp.models.neural.network.pieces import Pieces

WIDTH, RANK, HIDDEN = 384, 64, 768
FACTORS = ".factors"  # ends the name of what a matrix's inputs are scaled by


class EncoderNetwork(nn.Module):
    """A transformer, then two layers that turn neighbouring words into start and end vectors.

    Two more layers give each word its `notes`, if there are any. With no `tags`, there are only notes.
    """

    def __init__(self, encoder: Any, pieces: Pieces, tags: int, notes: int) -> None:
        super().__init__()
        if getattr(encoder, "pooler", None) is not None:
            encoder.pooler = None
        self.encoder, self.pieces = encoder, pieces
        size = encoder.config.hidden_size
        self.has_spans = tags > 0
        if self.has_spans:
            self.mix = nn.Linear(2 * size, HIDDEN)
            self.start = nn.Linear(HIDDEN, WIDTH + RANK)
            self.end = nn.Linear(HIDDEN, WIDTH + RANK)
            self.tag = nn.Linear(size, tags)
        else:
            pieces.drop_bare_spaces()
        self.notes = None
        if notes:
            self.notes = nn.Sequential(nn.Linear(size, HIDDEN), nn.GELU(), nn.Linear(HIDDEN, notes))

    def forward(
        self, sentences: Sequence[Sequence[str]], dropout: Callable[[Tensor], Tensor] | None = None
    ) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Each word's start vector, end vector, tag logits and notes, as [sentence, word, feature]."""
        encoded = [self.pieces.encode(sentence) for sentence in sentences]
        runs = [torch.tensor(run) for sentence in encoded for run in sentence.runs]
        mask = pad_sequence([torch.ones_like(run) for run in runs], batch_first=True)
        padding = getattr(self.encoder.config, "pad_token_id", None) or 0
        ids = pad_sequence(runs, batch_first=True, padding_value=padding)
        states = self.encoder(input_ids=ids, attention_mask=mask).last_hidden_state

        places = pad_sequence([torch.tensor(one.places) for one in encoded], batch_first=True)
        first_runs = torch.tensor([0, *accumulate(len(one.runs) for one in encoded[:-1])])
        run = places[..., 0] + first_runs[:, None]
        words = (states[run, places[..., 1]] + states[run, places[..., 2]]) / 2
        words = dropout(words) if dropout else words
        own = words[:, 1:-1]
        notes = self.notes(own) if self.notes else own[..., :0]
        if not self.has_spans:
            return own[..., :0], own[..., :0], own[..., :0], notes
        gaps = nn.functional.gelu(self.mix(torch.cat([words[:, :-1], words[:, 1:]], -1)))
        return self.start(gaps[:, :-1]), self.end(gaps[:, 1:]), self.tag(own), notes
