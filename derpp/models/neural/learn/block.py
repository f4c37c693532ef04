"""A block of the small network, in PyTorch: an LSTM and a window over its states."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from derpp.models.neural import weights
from derpp.models.neural.learn.quantised import dense_of, dequantised, load_dense
from derpp.models.neural.weights import Dense


class Block(nn.Module):
    """RMS normalisation, an LSTM, and a ReLU layer over the LSTM's last `window` states.

    With `skips`, that layer also sees the LSTM's input.
    """

    def __init__(
        self, inputs: int, size: tuple[int, int], window: int, backward: bool, skips: bool = False
    ) -> None:
        super().__init__()
        self.window, self.backward, (hidden, outputs) = window, backward, size
        self.lstm = nn.LSTM(inputs, hidden)
        self.mix = nn.Linear(window * hidden, outputs)
        self.skip = nn.Linear(inputs, outputs, bias=False) if skips else None
        with torch.no_grad():
            self.lstm.get_parameter("bias_hh_l0")[hidden : 2 * hidden] = 1  # the forget gate

    def forward(self, steps: Tensor, lengths: Tensor) -> Tensor:
        """Map [step, sentence, feature] to the same; `lengths` counts each sentence's steps."""
        if self.backward:
            steps = _reversed(steps, lengths)
        steps = functional.rms_norm(steps, steps.shape[-1:], eps=1e-6)
        states = functional.pad(self.lstm(steps)[0], (0, 0, 0, 0, self.window - 1, 0))
        windows = torch.cat([states[at : at + len(steps)] for at in range(self.window)], -1)
        mixed = (self.mix(windows) + self.skip(steps) if self.skip else self.mix(windows)).relu()
        return _reversed(mixed, lengths) if self.backward else mixed

    def export(self) -> weights.Block:
        """The weights for a model file."""
        lstm = {name: part.detach().numpy() for name, part in self.lstm.named_parameters()}
        matrix, biases = lstm["weight_ih_l0"], lstm["bias_ih_l0"] + lstm["bias_hh_l0"]
        if self.skip:
            matrix = np.concatenate([matrix, self.skip.weight.detach().numpy()])
            biases = np.pad(biases, (0, self.skip.out_features))
        from_input, from_state = Dense.of(matrix, biases), Dense.of(lstm["weight_hh_l0"])
        return weights.Block(from_input, from_state, dense_of(self.mix), self.backward)

    @staticmethod
    @torch.no_grad()
    def of(saved: weights.Block) -> "Block":
        """A block with the weights that `export` gave."""
        (matrix, biases), gates = dequantised(saved.from_input), 4 * saved.units
        size, window = (saved.units, saved.mix.outputs), saved.mix.inputs // saved.units
        block = Block(saved.from_input.inputs, size, window, saved.backward, len(matrix) > gates)
        recurrent, recurrent_biases = dequantised(saved.from_state)
        lstm = {
            "weight_ih_l0": matrix[:gates],
            "weight_hh_l0": recurrent,
            "bias_ih_l0": biases[:gates],
            "bias_hh_l0": recurrent_biases,
        }
        block.lstm.load_state_dict(lstm)
        load_dense(block.mix, saved.mix)
        if block.skip:
            block.skip.weight.copy_(matrix[gates:])
        return block


def _reversed(steps: Tensor, lengths: Tensor) -> Tensor:
    """Each sentence from its last step to its first, with the padding still at the end."""
    order = (lengths - 1 - torch.arange(len(steps))[:, None]) % len(steps)
    return steps[order, torch.arange(len(lengths))]
