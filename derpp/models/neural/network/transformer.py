"""A fine-tuned transformer at parsing time: PyTorch runs it, with derpp's 7-bit matrix products."""

import json
import threading
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import tokenizers
import torch
import transformers
from torch import Tensor, nn
from xxhash import xxh32_intdigest

from derpp.errors import DerppError
from derpp.jit.arrays import Indices, Ints, Longs
from derpp.models.neural.learn.pieces import Pieces
from derpp.models.neural.learn.pretrained import FACTORS, PretrainedNetwork
from derpp.models.neural.network.dense import Singles, applied, pack
from derpp.models.neural.network.reader import Described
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
        rows = values.float().reshape(-1, self._packed.inputs).contiguous().numpy()
        result = applied(self._packed, self._factors, rows)
        return torch.from_numpy(result).reshape(*values.shape[:-1], self._packed.outputs)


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
        self._tokens: dict[int, str] = {}  # by spelling
        self._lock = threading.Lock()

    def spelling(self, token: str) -> int:
        code = xxh32_intdigest(token.encode(errors="surrogatepass")) >> 1
        with self._lock:
            while self._tokens.setdefault(code, token) != token:
                code = (code + 1) % (1 << 31)
        return code

    def describe(
        self, spellings: Ints, starts: Longs, state: Indices | None = None, trace: bool = False
    ) -> Described:
        tokens = [self._tokens[code] for code in spellings.tolist()]
        # Padding would change how attention rounds, so only sentences of equal pieces go together.
        batches = defaultdict[int, list[list[slice]]](list)
        for start, end in pairwise(starts.tolist()):
            pieces = self._network.pieces.count(tokens[start:end])
            if not (group := batches[pieces]) or len(group[-1]) * pieces >= _BATCH_PIECES:
                group.append([])
            group[-1].append(slice(start, end))
        features = np.empty((len(tokens), self.features), np.int16)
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
        return Described(features)


def rebuilt(weights: Pretrained, tags: int) -> PretrainedNetwork:
    """The network of a model file, without its span classifier."""
    # These settings could name code to fetch and run, and a model file must run none.
    unsafe = ("implementation", "auto_map")
    settings = {k: v for k, v in json.loads(weights.config).items() if not k.endswith(unsafe)}
    config = transformers.AutoConfig.for_model(**settings)
    builder: Any = transformers.AutoModel
    encoder = builder.from_config(config, trust_remote_code=False)
    tokenizer = tokenizers.Tokenizer.from_str(weights.tokenizer)
    network = PretrainedNetwork(
        encoder, Pieces(weights.name, tokenizer, weights.most_pieces), tags, 1
    )
    del network.head  # the engine has its own
    parts: dict[str, Any] = dict(zip(weights.names, weights.parts, strict=True))
    for name, part in list(parts.items()):
        if isinstance(part, Dense):
            network.set_submodule(name, _Linear(parts.pop(name), parts.pop(name + FACTORS)))
    network.load_state_dict({name: torch.tensor(array) for name, array in parts.items()})
    return network.float().eval()
