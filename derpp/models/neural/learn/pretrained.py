"""A network on a pretrained encoder from Hugging Face. It reads the whole sentence at once."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import torch
import transformers
from torch import Tensor, nn
from torch.nn.utils.rnn import pad_sequence

from derpp.errors import DerppError
from derpp.models.neural.learn.batches import Targets
from derpp.models.neural.learn.head import Boundaries, SpanHead
from derpp.models.neural.learn.pieces import Pieces
from derpp.models.neural.weights import Dense, Pretrained

WIDTH, RANK, HIDDEN = 384, 64, 768
FACTORS = ".factors"  # ends the name of what a matrix's inputs are scaled by

_FROZEN_SHARE = 0.3  # of the encoder's layers, from the lowest, beside its embeddings
_ENCODER_RATE, _HEAD_RATE = 1.3e-4, 1e-3


class PretrainedNetwork(nn.Module):
    """A transformer, then two layers that turn neighbouring words into start and end vectors."""

    shards = 1  # the encoder's dropout draws on one generator, so threads cannot share a batch

    def __init__(self, encoder: Any, pieces: Pieces, tags: int, chains: int) -> None:
        super().__init__()
        if getattr(encoder, "pooler", None) is not None:
            encoder.pooler = None
        self.encoder, self.pieces = encoder, pieces
        size = encoder.config.hidden_size
        self.mix = nn.Linear(2 * size, HIDDEN)
        self.start = nn.Linear(HIDDEN, WIDTH + RANK)
        self.end = nn.Linear(HIDDEN, WIDTH + RANK)
        self.tag = nn.Linear(size, tags)
        self.head = SpanHead(WIDTH, RANK, chains)

    def forward(self, sentences: Sequence[Sequence[str]]) -> Boundaries:
        """Describe each word of some sentences."""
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
        gaps = nn.functional.gelu(self.mix(torch.cat([words[:, :-1], words[:, 1:]], -1)))
        return Boundaries(self.start(gaps[:, :-1]), self.end(gaps[:, 1:]), self.tag(words[:, 1:-1]))

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed. The encoder has its own dropout, so `random` is not used."""
        return self.head.loss(self(sentences), targets)

    def length(self, words: Sequence[str]) -> int:
        """What a sentence counts for in a batch."""
        return self.pieces.count(words) + 2

    def batch_size(self, trained: int) -> int:
        """The pieces in a batch, for a run over so many in all."""
        return min(max(int(0.6 * trained**0.5), 256), 1024)

    def default_epochs(self, words: int) -> int:
        """The passes over so many training words."""
        return 5

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Freeze the embeddings and the lowest layers, and optimise the rest."""
        stacks = (part for part in self.encoder.modules() if isinstance(part, nn.ModuleList))
        layers = next(stacks, nn.ModuleList())
        frozen = [*layers[: int(_FROZEN_SHARE * len(layers))]]
        for part in (
            getattr(self.encoder, "embeddings", self.encoder.get_input_embeddings()),
            *frozen,
        ):
            part.requires_grad_(False).eval()
        tuned = [part for part in self.encoder.parameters() if part.requires_grad]
        own = [part for name, part in self.named_parameters() if not name.startswith("encoder.")]
        groups = [{"params": tuned, "lr": _ENCODER_RATE}, {"params": own, "lr": _HEAD_RATE}]
        return [torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0.01, fused=True)]

    @torch.no_grad()
    def export(self, sample: Sequence[Sequence[str]]) -> Pretrained:
        """The weights for a model file, with every matrix in 7 bits.

        A few of a transformer's features are far larger than the rest. So each feature is scaled
        down by how large it gets on `sample`, and its weights up (SmoothQuant, Xiao et al. 2023).
        """
        self.float().eval()
        linear = {
            name: part
            for name, part in self.named_modules()
            if isinstance(part, nn.Linear) and not name.startswith("head.")
        }
        largest = _largest_inputs(linear, lambda: [self([sentence]) for sentence in sample])
        parts: dict[str, Any] = {}
        for name, layer in linear.items():
            rows = self.head.scaling() if layer in (self.start, self.end) else torch.ones(1)
            matrix = layer.weight * rows[:, None]
            columns = (largest[name] / matrix.abs().amax(0).clamp(min=1e-5)).sqrt()
            biases = None if layer.bias is None else (layer.bias * rows).numpy()
            parts[name] = Dense.of((matrix * columns).numpy(), biases)
            parts[name + FACTORS] = (1 / columns).numpy()
        for name, tensor in self.state_dict().items():
            if name.rpartition(".")[0] not in linear and not name.startswith("head."):
                is_table = tensor.ndim > 1 and tensor.is_floating_point()
                parts[name] = (tensor.half() if is_table else tensor).numpy()
        return Pretrained(
            self.pieces.name,
            self.encoder.config.to_json_string(),
            self.pieces.tokenizer.to_str(),
            self.pieces.most,
            tuple(parts),
            tuple(parts.values()),
            2 * (WIDTH + RANK) + self.tag.out_features,
        )


def load_encoder(name: str, layers: int | None) -> tuple[Any, Pieces]:
    """A Hugging Face encoder and its tokenizer, by name or from a folder.

    Args:
        layers: Keep only so many of the lowest layers.

    Raises:
        DerppError: It cannot be loaded, or it is no text encoder.
    """
    logging: Any = transformers.logging
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
        if config.is_encoder_decoder:
            raise ValueError("it has a decoder too")
        config.num_hidden_layers = min(layers or config.num_hidden_layers, config.num_hidden_layers)
        if hasattr(config, "attention_probs_dropout_prob"):
            config.attention_probs_dropout_prob = 0.0  # it rules out the fast attention kernel
        encoder = transformers.AutoModel.from_pretrained(
            name, config=config, dtype=torch.float32, trust_remote_code=False
        )
        tokenizer: Any = transformers.AutoTokenizer.from_pretrained(
            name, add_prefix_space=True, trust_remote_code=False
        )
        # RoBERTa and its kin leave their first two positions unused.
        most = min(tokenizer.model_max_length, getattr(config, "max_position_embeddings", 514) - 2)
        return encoder, Pieces(name, tokenizer.backend_tokenizer, most)
    except Exception as error:  # the hub, the tokenizer and each model raise their own kinds
        cause = " ".join(str(error).split())[:300]
        raise DerppError(f"the encoder {name} cannot be loaded: {cause}") from None


def _largest_inputs(layers: dict[str, nn.Linear], run: Callable[[], object]) -> dict[str, Tensor]:
    """The largest size that each input of each layer has while `run` runs."""
    largest = {name: torch.full((layer.in_features,), 1e-2) for name, layer in layers.items()}

    def note(name: str, _: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        largest[name] = torch.maximum(largest[name], inputs[0].flatten(0, -2).abs().amax(0))

    hooks = [layer.register_forward_pre_hook(partial(note, name)) for name, layer in layers.items()]
    run()
    for hook in hooks:
        hook.remove()
    return largest
