import pytest


@pytest.mark.torch
def test_outputs_and_gradients_are_those_of_floating_point_within_rounding():
    import torch

    from derpp.models.neural.learn.eight_bits import EightBitLinear

    torch.manual_seed(0)
    layer, inputs, above = torch.nn.Linear(48, 40), torch.randn(3, 7, 48), torch.randn(3, 7, 40)
    inputs[..., 5] *= 30  # an outlier, as transformers have
    factors = 1 / inputs.abs().amax((0, 1)).sqrt()
    found = []
    for one in layer, EightBitLinear(layer, factors):
        outputs = one(inputs.requires_grad_())
        found.append([outputs, *torch.autograd.grad(outputs, [inputs, *one.parameters()], above)])
    for exact, rounded in zip(*found, strict=True):
        assert (exact - rounded).norm() < 0.04 * exact.norm()
