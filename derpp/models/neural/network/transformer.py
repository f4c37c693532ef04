"""A fine-tuned transformer at parsing time: PyTorch runs it, with derpp's 7-bit matrix products."""

import json
import threading
from collections import defaultdict
from typing import Any

import numpy as np
import tokenizers
import torch
import transformers
from numpy.typing import NDArray
from torch import Tensor, nn

from derpp.errors import DerppError
from derpp.models.neural.network.dense import Singles, applied
from derpp.models.neural.network.encoder import FACTORS, EncoderNetwork
from derpp.models.neural.network.packing import pack
from derpp.models.neural.network.pieces import Pieces
from derpp.models.neural.network.reader import Described, Reading
from derpp.models.neural.weights import FEATURE_LIMIT, FEATURE_UNIT, Dense, Pretrained

_BATCH_PIECES = 400  # more would push a batch's activations out of the processor's cache


class _Linear(nn.Module):
    """A 7-bit `nn.Linear`. Each row is rounded by itself, so batching changes no result."""

    def __init__(self, dense: Dense, factors: Singles) -> None:
        super().__init__()
        if factors.shape != (dense.inputs,):
            raise ValueError("a matrix does not fit its factors")
        self._packed, self._factors = pack(dense), np.array(factors, np.float32)

    def forward(self, values: Tensor) -> Tensor:
        rows = values.float().reshape(-1, values.shape[-1]).contiguous().numpy()
        result = applied(self._packed, self._factors, rows)
        return torch.from_numpy(result).reshape(*values.shape[:-1], result.shape[1])


class TransformerReader:
    """A `Reader` for a pretrained encoder. It has no state, as it needs the whole sentence."""

    initial = np.zeros(0, np.uint32)

    def __init__(self, weights: Pretrained, tags: int) -> None:
        try:
            self._network = rebuilt(weights, tags)
        except Exception as error:  # the tokenizer raises plain Exceptions
            cause = " ".join(str(error).split())[:300]
            raise DerppError(
                f"the model's encoder, {weights.name}, cannot be built: {cause}"
            ) from None
        self.features, self._threads = weights.features, torch.get_num_threads()
        self._notes, self._lock = weights.notes, threading.Lock()
        self._tokens: list[str] = []  # a token's spelling is its place here
        self._spellings: dict[str, int] = {}

    def spelling(self, token: str) -> int:
        with self._lock:
            if token not in self._spellings:
                self._spellings[token] = len(self._tokens)
                self._tokens.append(token)
            return self._spellings[token]

    def describe(
        self,
        reading: Reading,
        out: NDArray[np.int16] | None = None,
        *,
        trace: bool = False,
        notes: bool = False,
    ) -> Described:
        tokens = [self._tokens[code] for code in reading.spellings.tolist()]
        # Padding would change how attention rounds, so only sentences of equal pieces go together.
        batches = defaultdict[int, list[list[slice]]](list)
        for start, end in reading.spans.tolist():
            pieces = self._network.pieces.count(tokens[start:end])
            if not (group := batches[pieces]) or len(group[-1]) * pieces >= _BATCH_PIECES:
                group.append([])
            group[-1].append(slice(start, end))
        features = np.empty((len(tokens), self.features + self._notes), np.int16)
        torch.set_num_threads(1)  # the parser's jobs are the threads
        try:
            for batch in (batch for group in batches.values() for batch in group):
                with torch.inference_mode():
                    words = torch.cat(self._network([tokens[place] for place in batch]), -1)
                fixed = words.mul(FEATURE_UNIT).nan_to_num().clamp(-FEATURE_LIMIT, FEATURE_LIMIT)
                for place, rows in zip(batch, fixed.round().numpy(), strict=True):
                    features[place] = rows[: place.stop - place.start]
        finally:
            torch.set_num_threads(self._threads)
        out = np.empty((len(tokens), self.features), np.int16) if out is None else out
        for start, end in reading.spans.tolist():
            out[start:end] = features[start:end, : self.features]
        return Described(out, notes=features[:, self.features :].copy() if notes else None)


def rebuilt(weights: Pretrained, tags: int) -> EncoderNetwork:
    """The network of a model file, without its classifiers."""
    # These settings could name code to fetch and run, and a model file must run none.
    unsafe = ("implementation", "auto_map")
    settings = {k: v for k, v in json.loads(weights.config).items() if not k.endswith(unsafe)}
    config = transformers.AutoConfig.for_model(**settings)
    builder: Any = transformers.AutoModel
    encoder = builder.from_config(config, trust_remote_code=False)
    tokenizer = tokenizers.Tokenizer.from_str(weights.tokenizer)
    pieces = Pieces(weights.name, tokenizer, weights.most_pieces)
    network = EncoderNetwork(encoder, pieces, tags, weights.notes if tags else weights.features)
    parts: dict[str, Any] = dict(zip(weights.names, weights.parts, strict=True))
    for name, part in list(parts.items()):
        if isinstance(part, Dense):
            network.set_submodule(name, _Linear(parts.pop(name), parts.pop(name + FACTORS)))
    network.load_state_dict({name: torch.tensor(array) for name, array in parts.items()})
    return network.float().eval()
