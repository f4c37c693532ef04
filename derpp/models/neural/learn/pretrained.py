"""Fine-tuning a pretrained encoder from Hugging Face."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import tokenizers
import torch
import transformers
from torch import Tensor, nn

from derpp.errors import DerppError
from derpp.models.neural.learn import eight_bits
from derpp.models.neural.learn.annotation import AnnotationHead
from derpp.models.neural.learn.batches import Labels, Targets
from derpp.models.neural.learn.eight_bits import EightBitLinear
from derpp.models.neural.learn.head import Boundaries, SpanHead
from derpp.models.neural.network.encoder import FACTORS, RANK, WIDTH, EncoderNetwork
from derpp.models.neural.network.pieces import Pieces
from derpp.models.neural.weights import Dense, Pretrained

_HEADS = "head.", "annotation.", "sources."  # parts that a model holds by themselves, or not at all
_FROZEN_SHARE = 0.3  # of the encoder's layers, from the lowest, beside its embeddings
_DROPOUT = 0.1
_USUAL_POSITIONS = 514  # for an encoder that states no limit


class TunedEncoder(EncoderNetwork):
    """An `EncoderNetwork` that can be trained and exported. A subclass has the `loss`."""

    shards = 2  # of a batch, which threads may share out
    rates = 1.3e-4, 1e-3  # of the encoder, and of the layers above it

    def train(self, mode: bool = True) -> Self:
        """Leave the encoder's own dropout off, as it draws on one generator for all threads."""
        return super().train(False)

    def dropped(self, words: Tensor, random: np.random.Generator | None) -> Tensor:
        """The vectors of some words under dropout; without `random`, as they are."""
        if not random:
            return words
        kept = random.random(words.shape, np.float32) >= _DROPOUT
        return words * torch.from_numpy(kept) / (1 - _DROPOUT)

    def speed_up(self, sample: Sequence[Sequence[str]]) -> None:
        """Train the encoder with products of bytes, if that pays. `sample` shows their sizes."""
        for name, columns in self._smoothing(sample).items() if eight_bits.pays() else ():
            if name.startswith("encoder."):
                layer: Any = self.get_submodule(name)
                self.set_submodule(name, EightBitLinear(layer, 1 / columns))

    def zero_grad(self, set_to_none: bool = True) -> None:
        """End a step, in which the weights have changed."""
        super().zero_grad(set_to_none)
        for part in self.modules():
            if isinstance(part, EightBitLinear) and part.weight.requires_grad:
                part.forget()

    def length(self, words: Sequence[str]) -> int:
        """What a sentence counts for in a batch."""
        return self.pieces.count(words) + 2

    def batch_size(self, trained: int) -> int:
        """The pieces in a batch, for a run over so many in all."""
        return min(max(int(0.8 * trained**0.5), 256), 1280)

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
        half = len(tuned) // 2  # an optimiser for each thread
        below, above = self.rates
        groups = (tuned[:half], below), (tuned[half:], below), (own, above)
        adam = partial(torch.optim.AdamW, betas=(0.9, 0.98), weight_decay=0.01, fused=True)
        return [adam(parts, rate) for parts, rate in groups if parts]

    @torch.no_grad()
    def export(self, sample: Sequence[Sequence[str]]) -> Pretrained:
        """The weights for a model file, with every matrix in 7 bits, smoothed on `sample`."""
        self.float().eval()
        linear, parts = self._smoothing(sample), dict[str, Any]()
        for name, columns in linear.items():
            layer: Any = self.get_submodule(name)
            rows = self._scaling(name)
            matrix = layer.weight * rows[:, None]
            biases = None if layer.bias is None else (layer.bias * rows).numpy()
            parts[name] = Dense.of((matrix * columns).numpy(), biases)
            parts[name + FACTORS] = (1 / columns).numpy()
        for name, tensor in self.state_dict().items():
            if name.rpartition(".")[0] not in linear and not name.startswith(_HEADS):
                is_table = tensor.ndim > 1 and tensor.is_floating_point()
                parts[name] = (tensor.half() if is_table else tensor).numpy()
        return Pretrained(
            self.pieces.name,
            self.encoder.config.to_json_string(),
            self.pieces.tokenizer.to_str(),
            self.pieces.most,
            tuple(parts),
            tuple(parts.values()),
            *self._widths(),
        )

    @torch.no_grad()
    def _smoothing(self, sample: Sequence[Sequence[str]]) -> dict[str, Tensor]:
        """By the name of each matrix, what its columns are multiplied by before they are rounded.

        A few of a transformer's features are far larger than the rest. So each feature is scaled
        down by how large it gets on `sample`, and its weights up (SmoothQuant, Xiao et al. 2023).
        """
        linear = {
            name: part
            for name, part in self.named_modules()
            if isinstance(part, nn.Linear) and not name.startswith(_HEADS)
        }
        largest = _largest_inputs(linear, lambda: [self([sentence]) for sentence in sample])
        sizes = (layer.weight * self._scaling(name)[:, None] for name, layer in linear.items())
        return {
            name: (largest[name] / matrix.abs().amax(0).clamp(min=1e-5)).sqrt()
            for name, matrix in zip(linear, sizes, strict=True)
        }

    def _scaling(self, layer: str) -> Tensor:
        """What the outputs of a layer are multiplied by in a model file."""
        return torch.ones(1)

    def _widths(self) -> tuple[int, int]:
        """The `features` and the `notes` of the exported network."""
        assert self.notes
        return len(self.notes[-1].get_parameter("bias")), 0


class PretrainedNetwork(TunedEncoder):
    """An encoder with the classifiers of spans and of annotations."""

    annotated = 1.0  # the share of a batch whose annotations are learnt

    def __init__(self, encoder: Any, pieces: Pieces, labels: Labels) -> None:
        annotation = AnnotationHead(labels)
        super().__init__(encoder, pieces, len(labels.tags), annotation.features)
        self.head, self.annotation = SpanHead(WIDTH, RANK, len(labels.chains)), annotation

    def loss(
        self, sentences: Sequence[Sequence[str]], targets: Targets, random: np.random.Generator
    ) -> Tensor:
        """The loss of a batch, summed, under dropout."""
        words = Boundaries(*self(sentences, partial(self.dropped, random=random)))
        return self.head.loss(words, targets) + self.annotation.loss(words.notes, targets)

    def _scaling(self, layer: str) -> Tensor:
        return self.head.scaling() if layer in ("start", "end") else torch.ones(1)

    def _widths(self) -> tuple[int, int]:
        return 2 * (WIDTH + RANK) + self.tag.out_features, self.annotation.features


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
        _keep_lowest(config, layers or config.num_hidden_layers)
        encoder = transformers.AutoModel.from_pretrained(
            name,
            config=config,
            dtype=torch.float32,
            attn_implementation="eager",  # on short sentences, the fused kernel trains far slower
            trust_remote_code=False,
        )
        tokenizer: Any = transformers.AutoTokenizer.from_pretrained(
            name, add_prefix_space=True, trust_remote_code=False
        )
        if len(tokenizer) <= len(tokenizer.all_special_tokens) + 1:
            raise ValueError("its tokenizer knows no words; are the tokenizer's files missing?")
        positions = getattr(config, "max_position_embeddings", None) or -1
        # RoBERTa and its kin leave their first two positions unused.
        most = min(
            tokenizer.model_max_length, (positions if positions > 0 else _USUAL_POSITIONS) - 2
        )
        return encoder, Pieces(name, _with_prefix_space(tokenizer.backend_tokenizer), most)
    except Exception as error:  # the hub, the tokenizer and each model raise their own kinds
        cause = " ".join(str(error).split())[:300]
        raise DerppError(f"the encoder {name} cannot be loaded: {cause}") from None


def _keep_lowest(config: Any, layers: int) -> None:
    """Cut a configuration down to so many layers, with its settings that list each layer."""
    whole = config.num_hidden_layers
    if layers < whole:
        config.num_hidden_layers = layers
        for name, value in vars(config).items():
            if isinstance(value, list) and len(value) == whole and name != "architectures":
                setattr(config, name, value[:layers])


def _with_prefix_space(tokenizer: Any) -> Any:
    """A tokenizer that reads each word as it would after a space.

    Only some classes of transformers pass `add_prefix_space` on to their tokenizer.
    """
    settings = json.loads(tokenizer.to_str())
    steps = [settings["pre_tokenizer"] or {}]
    for step in steps:
        steps += step.get("pretokenizers", [])
    # After a step that splits words, the space would come before each part.
    if first := next((step for step in steps if step.get("type") != "Sequence"), None):
        if first.get("type") == "ByteLevel":
            first["add_prefix_space"] = True
        elif any(step.get("type") == "ByteLevel" for step in steps):
            before = [one for one in [settings["normalizer"]] if one]
            space = {"type": "Prepend", "prepend": " "}
            settings["normalizer"] = {"type": "Sequence", "normalizers": [*before, space]}
            for step in steps:
                step |= {"add_prefix_space": False} if step["type"] == "ByteLevel" else {}
    return tokenizers.Tokenizer.from_str(json.dumps(settings))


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
